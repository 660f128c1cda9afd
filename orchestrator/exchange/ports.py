"""Match the ports that a component must have with the variables of a user's FMU."""

from collections.abc import Mapping

from fmus.declaration import Model, Variable
from orchestrator.cosim import units
from orchestrator.cosim.component import Binding
from orchestrator.errors import suggestion
from orchestrator.exchange.foreign import Foreign

CAUSALITIES = {"input": ("input",), "output": ("output", "local")}
NOT_NUMBERS = ("String", "Binary", "Clock")


def ports_of(model: Model) -> list[Variable]:
    return [v for v in model.scalars if v.kind in CAUSALITIES]


def lookup(table: Mapping[str, str], port: str, keep_index: bool) -> str | None:
    """The entry for a port, or for the whole array that it is part of."""
    array, bracket, index = port.partition("[")
    if port in table or array not in table:
        return table.get(port)
    return table[array] + (bracket + index) * keep_index


def candidates(foreign: Foreign, port: Variable) -> list[str]:
    variables = foreign.variables.values()
    return [v.name for v in variables if v.causality in CAUSALITIES[port.kind] and v.type not in NOT_NUMBERS]


def bind(foreign: Foreign, port: Variable, name: str, given_unit: str | None = None) -> Binding:
    """Raises ValueError with the cause and the mend."""
    variable = foreign.variables.get(name)
    if variable is None:
        raise ValueError(
            f'{foreign.path.name} has no {port.kind} "{name}"; {suggestion(name, candidates(foreign, port))}'
        )
    if variable.causality not in CAUSALITIES[port.kind] or variable.type in NOT_NUMBERS:
        what = variable.type if variable.type in NOT_NUMBERS else variable.causality
        raise ValueError(f'"{name}" in {foreign.path.name} is of kind {what}; name a numeric {port.kind}')
    declared = units.declared_unit(variable)
    difference = port.difference or units.is_difference(variable)
    try:
        conversion = units.conversion(given_unit or declared, port.unit, foreign.description, difference)
    except units.UnitError as error:
        raise ValueError(f'"{name}" in {foreign.path.name}: {error}; name another variable, or set units') from None
    return Binding(name, conversion, port.mean)


def likely_match(foreign: Foreign, port: Variable, taken: set[str]) -> str | None:
    """A guess for `inspect`: of the free variables with a fitting unit, the one most alike in name and description."""
    from difflib import SequenceMatcher

    def likeness(name: str) -> float:
        variable = foreign.variables[name]
        pairs = (name, port.name), (variable.description or "", port.description), (name, port.description)
        return max(SequenceMatcher(None, a.lower(), b.lower()).ratio() for a, b in pairs)

    def fits(name: str) -> bool:
        try:
            return bool(bind(foreign, port, name))
        except ValueError:
            return False

    free = [name for name in candidates(foreign, port) if name not in taken]
    for name in sorted(free[:2000], key=likeness, reverse=True):
        has_unit = bool(units.declared_unit(foreign.variables[name]))
        if likeness(name) >= (0.7 if port.optional else 0.0 if has_unit else 0.5) and fits(name):
            return name
    return None
