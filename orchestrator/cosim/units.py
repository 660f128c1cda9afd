"""Conversion from the unit that an FMU declares to the SI unit that the master carries."""

import re
from functools import cache
from typing import Any, NamedTuple

_BASES = {"kg": "mass", "m": "length", "s": "time", "A": "current", "K": "temperature", "mol": "substance"}
_SPELLINGS = {"Ohm": "ohm", "Deg": "deg", "°C": "degC", "°F": "degF", "deg C": "degC", "%": "percent"}


class Conversion(NamedTuple):
    """SI value = scale * the FMU's value + offset."""

    scale: float = 1.0
    offset: float = 0.0


class UnitError(Exception):
    pass


@cache
def _registry() -> Any:
    import pint  # slow to import, and needed only when units differ

    return pint.UnitRegistry()


def _from_name(name: str) -> tuple[dict[str, float], Conversion]:
    """Dimension and conversion of a unit written as in Modelica, such as m3/h or W/(m2.K)."""
    text = "1" if name.strip() in ("-", "1") else name.strip()
    for spelling, known in _SPELLINGS.items():
        text = text.replace(spelling, known)
    text = re.sub(r"(?<=[A-Za-z])(-?\d+)", r"**\1", text).replace(".", "*")
    try:
        if len(text) > 60 or re.search(r"\*\*\W*\d+\W*\*\*|\d{3}", text.replace("^", "**")):
            raise ValueError(text)
        zero, one = (_registry().Quantity(x, text).to_base_units() for x in (0.0, 1.0))
    except Exception as error:  # pint's parser raises many kinds
        raise UnitError(f'the unit "{name}" is neither defined by the FMU nor known') from error
    dimension = {key.strip("[]"): power for key, power in one.dimensionality.items()}
    return dimension, Conversion(float(f"{one.magnitude - zero.magnitude:.13g}"), zero.magnitude)


def _from_definition(base: Any) -> tuple[dict[str, float], Conversion]:
    dimension = {word: getattr(base, symbol) for symbol, word in _BASES.items() if getattr(base, symbol)}
    return dimension, Conversion(base.factor, base.offset)


def declared_unit(variable: Any) -> str | None:
    unit: str | None = variable.unit or (variable.declaredType.unit if variable.declaredType else None)
    return unit


def is_difference(variable: Any) -> bool:
    return any(
        getattr(owner, "relativeQuantity", None) in (True, "true") for owner in (variable, variable.declaredType)
    )


def conversion(unit: str | None, wanted: str, description: Any, difference: bool = False) -> Conversion:
    """From `unit`, as the FMU defines or else as it names it, to the SI unit `wanted`. No unit is taken as SI."""
    if not unit or unit == wanted:
        return Conversion()
    base = next((own.baseUnit for own in description.unitDefinitions if own.name == unit), None)
    dimension, converted = _from_definition(base) if base else _from_name(unit)
    if base and not dimension and converted == Conversion() and wanted != "1":
        dimension, converted = _from_name(unit)  # an empty <BaseUnit/> is how some tools leave a unit undefined
    if dimension != _from_name(wanted)[0]:
        raise UnitError(f'its unit "{unit}" cannot be converted to "{wanted}"')
    return Conversion(converted.scale, 0.0 if difference else converted.offset)
