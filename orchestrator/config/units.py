"""Units by their names, as engineers and Modelica write them."""

import re
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from fmus.models.properties import NORMAL_MOLAR_VOLUME
from fmus.units import BASES, Dimension, dimension_of

_DIMENSIONS = ("[mass]", "[length]", "[time]", "[current]", "[temperature]", "[substance]")  # pint's, for BASES
_SPELLINGS = {"Ohm": "ohm", "Deg": "deg", "℃": "degC", "°C": "degC", "°F": "degF", "deg C": "degC", "%": "percent"}
NORMAL_VOLUME = re.compile(r"Nm\^?[3³]")
_USUAL = ("W", "J", "V", "Pa", "m2", "m3", "m/s", "m3/s", "kg/s", "mol/s", "kg/m3", "W/m2", "W/K", "J/K", "J/kg")


class UnitError(Exception):
    pass


class Conversion(NamedTuple):
    """New value = scale * old value + offset."""

    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, value: Any) -> Any:
        return self.scale * value + self.offset

    def inverse(self) -> "Conversion":
        return Conversion(1 / self.scale, -self.offset / self.scale)

    def then(self, other: "Conversion") -> "Conversion":
        return Conversion(other.scale * self.scale, other(self.offset))


class Unit(NamedTuple):
    name: str
    dimension: Dimension
    to_si: Conversion = Conversion()

    def conversion(self, other: "Unit") -> Conversion:
        if self.dimension != other.dimension:
            raise UnitError(f'its unit "{self.name}" cannot be converted to "{other.name}"')
        return Conversion() if self.to_si == other.to_si else self.to_si.then(other.to_si.inverse())

    def of_a_difference(self) -> "Unit":
        return self._replace(to_si=Conversion(self.to_si.scale))

    def in_si(self) -> "Unit":
        """A pure number, such as one in ppm, keeps its unit."""
        if not any(self.dimension):
            return self
        usual = (name for name in _USUAL if dimension_of(name) == self.dimension)
        spelt = ".".join(base + str(power) * (power != 1) for base, power in zip(BASES, self.dimension) if power)
        return Unit(next(usual, spelt), self.dimension)


@cache
def _registry() -> Any:
    import pint  # slow to import, and needed only for units that are not SI

    registry: Any = pint.UnitRegistry()
    registry.define(f"normal_cubic_metre = {1 / NORMAL_MOLAR_VOLUME} * mol")
    return registry


def _for_pint(name: str) -> str:
    text = NORMAL_VOLUME.sub("normal_cubic_metre", name)
    for spelling, known in _SPELLINGS.items():
        text = text.replace(spelling, known)
    text = re.sub(r"(?<=[A-Za-z])(-?\d+)", r"**\1", text).replace(".", "*")
    if len(text) > 60 or re.search(r"\*\*\W*\d+\W*\*\*|\d{3}", text.replace("^", "**")):
        raise ValueError("pint would work out any power, however large")
    return text


@cache
def unit_named(name: str) -> Unit:
    """Such as m3/h, W/(m2.K) or Nm3/h, which is an amount of gas. Raises UnitError."""
    text = name.strip().strip("[]")
    with suppress(ValueError):
        return Unit(name, dimension_of("1" if text == "-" else text))
    try:
        zero, one = (_registry().Quantity(x, _for_pint(text)).to_base_units() for x in (0.0, 1.0))
    except Exception as error:  # pint's parser raises many kinds
        raise UnitError(f'the unit "{name}" is not known') from error
    dimension = tuple(one.dimensionality[word] for word in _DIMENSIONS)
    return Unit(name, dimension, Conversion(float(f"{one.magnitude - zero.magnitude:.13g}"), zero.magnitude))
