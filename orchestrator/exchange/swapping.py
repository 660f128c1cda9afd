"""Check the [components] tables of a config against the FMUs that they name, listing every problem at once."""

import math
from collections.abc import Iterator
from typing import Any

from fmus.declaration import Model
from fmus.models import components, wiring
from orchestrator.config.schema import MASTER_STEP, Config, Replacement
from orchestrator.cosim.component import Binding, Component
from orchestrator.cosim.units import declared_unit
from orchestrator.errors import InputError, quoted, refuse_if_any, suggestion
from orchestrator.exchange import ports
from orchestrator.exchange.foreign import Foreign, open_model


def settable(foreign: Foreign) -> dict[str, Any]:
    """The variables that take a start value."""
    variables = foreign.variables.items()
    return {name: v for name, v in variables if v.start is not None and v.variability != "constant"}


def _parameter_problems(foreign: Foreign, given: dict[str, Any]) -> Iterator[str]:
    known = settable(foreign)
    for name, value in given.items():
        if (variable := known.get(name)) is None:
            yield f'parameters: {foreign.path.name} has no parameter "{name}"; {suggestion(name, known)}'
        elif (variable.type == "String") != isinstance(value, str) or (
            variable.type.lstrip("U").startswith(("Int", "Enum")) and value != round(value)
        ):
            yield f"parameters.{name}: {value!r} is not of type {variable.type}; correct it"
        elif not isinstance(value, str):
            low, high = float(variable.min or -math.inf), float(variable.max or math.inf)
            if not low <= value <= high:
                yield f"parameters.{name}: {value:g} is outside the FMU's range; choose {low:g} to {high:g}"


def _bind_ports(
    foreign: Foreign, model: Model, entry: Replacement, problems: list[str]
) -> dict[str, dict[str, Binding]]:
    bound: dict[str, dict[str, Binding]] = {"input": {}, "output": {}}
    ours = ports.ports_of(model)
    names = dict.fromkeys(name for port in ours for name in (port.name.partition("[")[0], port.name))
    for table, given in (("ports", entry.ports), ("units", entry.units)):
        problems += [
            f'{table}: there is no port "{own}"; {suggestion(own, names)}' for own in given if own not in names
        ]
    for port in ours:
        name = ports.lookup(entry.ports, port.name, keep_index=True)
        if name or not port.optional or port.name in ports.candidates(foreign, port):
            try:
                unit = ports.lookup(entry.units, port.name, keep_index=False)
                bound[port.kind][port.name] = ports.bind(foreign, port, name or port.name, unit)
            except ValueError as error:
                problems.append(f"ports.{port.name}: {error}")
    fed = [binding.variable for binding in bound["input"].values()]
    problems += [f'ports: two ports feed "{name}"; give each its own input' for name in fed if fed.count(name) > 1]
    return bound


def _remarks(foreign: Foreign, part: Component, entry: Replacement, model: Model, config: Config) -> Iterator[str]:
    name, bindings = foreign.path.name, part.inputs | part.outputs
    units = {port.name: port.unit for port in ports.ports_of(model)}
    bare = [
        own.variable
        for port, own in bindings.items()
        if units[port] != "1"
        and not (declared_unit(foreign.variables[own.variable]) or ports.lookup(entry.units, port, False))
    ]
    if bare:
        yield f"{name} declares no unit for {quoted(bare, 4)}; SI is assumed, unless you set units."
    used = {own.variable for own in bindings.values()} | part.parameters.keys()
    if loose := [v.name for v in foreign.variables.values() if v.causality == "input" and v.name not in used]:
        yield f"{name}: nothing feeds {quoted(loose, 4)}, so it keeps its start value."
    if not part.saves_state:
        yield f"{name} cannot save its state, so there are no checkpoints: an interrupted run starts over."
    own_section = {"AweGroup": "group"}.get(model.name, model.name.lower())
    changed = [
        f"{v.section}.{v.name}"
        for v in model.of_kind("parameter")
        if v.section == own_section and v.name != "N_min" and config.parameters[v.name] != v.default
    ]
    if changed:
        yield f"{name} does not receive {quoted(changed, 4)}; set its own parameters in its [components] table."


def _replacement(config: Config, entry: Replacement, model: Model, uses: int) -> tuple[Component, list[str], list[str]]:
    """The component, its problems and remarks on it."""
    foreign, problems = open_model(entry.fmu, entry.check_xml), []
    interface, exchange = foreign.interface(entry.interface)
    if interface is None:
        problems.append(
            f"interface: {foreign.path.name} has no {entry.interface or 'usable'} interface; export it with one"
        )
    elif missing := foreign.missing_binary(interface):
        problems.append(f"fmu: {foreign.path.name} {missing}")
    if interface and interface.canBeInstantiatedOnlyOncePerProcess and uses > 1:
        problems.append(
            f"fmu: {foreign.path.name} allows one instance per process and is used {uses} times; use it for one group "
            "only, or export it with many instances allowed"
        )
    ratio = max(own := (entry.step or MASTER_STEP) / MASTER_STEP, 1 / own)
    if abs(ratio - round(ratio)) > 1e-9 * ratio:
        problems.append(f"step: {entry.step:g} s neither divides 15 s nor is a multiple of it; try 1, 5, 30 or 60")
    bound = _bind_ports(foreign, model, entry, problems)
    problems += _parameter_problems(foreign, entry.parameters)
    saves = bool(interface and interface.canGetAndSetFMUstate and interface.canSerializeFMUstate)
    tunable = {name: v.variability == "tunable" for name, v in settable(foreign).items()}
    part = Component(
        foreign.path,
        bound["input"],
        bound["output"],
        entry.parameters,
        entry.step,
        exchange,
        entry.tolerance,
        saves,
        tunable,
    )
    return part, problems, list(_remarks(foreign, part, entry, model, config))


def bind_replacements(config: Config) -> tuple[dict[str, Component], list[str]]:
    """The swapped instances, and warnings. A table for one group goes before the table for all."""
    roles, parts, problems, warnings = wiring.instances(config.size), dict[str, Component](), [], []
    tables = {name: name if name in config.components else role for name, role in roles.items()}
    files = [config.components[table].fmu for table in tables.values() if table in config.components]
    for table, entry in config.components.items():
        place = f"{config.name}: components.{table}"
        if table not in (known := [*dict.fromkeys(roles.values()), *roles]):
            problems.append(f"{place}: there is no such component; {suggestion(table, known)}")
            continue
        model = components(config.size)[roles.get(table, table)]
        try:
            part, own_problems, remarks = _replacement(config, entry, model, files.count(entry.fmu))
        except InputError as error:
            problems.append(f"{place}.fmu: {error}")
            continue
        problems += [f"{place}.{problem}" for problem in own_problems]
        warnings += remarks
        parts |= {name: part for name, own in tables.items() if own == table}
    refuse_if_any(problems)
    return parts, list(dict.fromkeys(warnings))
