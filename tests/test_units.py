"""Units by name and by definition."""

import pytest

from fmus.units import dimension_of
from orchestrator.config.units import Conversion, Unit, UnitError, unit_named
from orchestrator.cosim.units import resolved


@pytest.mark.parametrize(
    ("unit", "wanted", "expected"),
    [
        ("degC", "K", (1, 273.15)),
        ("degF", "K", (5 / 9, 255.372222)),
        ("kW", "W", (1e3, 0)),
        ("m3/h", "m3/s", (1 / 3600, 0)),
        ("l/min", "m3/s", (1 / 6e4, 0)),
        ("bar", "Pa", (1e5, 0)),
        ("%", "1", (0.01, 0)),
        ("Nm³/h", "mol/s", (1 / 3600 / 0.022414, 0)),
        ("kW/(m2.K)", "W/(m2.K)", (1e3, 0)),
        ("mOhm/kPa", "Ohm/Pa", (1e-6, 0)),
    ],
)
def test_units_by_name(unit, wanted, expected):
    assert unit_named(unit).conversion(unit_named(wanted)) == pytest.approx(expected)


def test_a_difference_takes_no_offset_and_other_dimensions_are_refused():
    assert unit_named("degC").of_a_difference().conversion(unit_named("K")) == (1, 0)
    with pytest.raises(UnitError):
        unit_named("J").conversion(unit_named("K"))


@pytest.mark.parametrize(
    ("name", "base", "defined", "expected"),
    [
        ("PS", "W", (735.5, 0), (735.5, 0)),
        ("degC", "K", (1, 0), (1, 273.15)),  # as OpenModelica writes it
        ("kW", "1", (1, 0), (1e3, 0)),  # an empty BaseUnit
        ("Nm3/h", "m3/s", (1 / 3600, 0), (1 / 3600 / 0.022414, 0)),
        ("widgets", "1", (1, 0), (1, 0)),
    ],
)
def test_a_definition_counts_unless_it_says_nothing(name, base, defined, expected):
    assert resolved(name, {name: Unit(name, dimension_of(base), Conversion(*defined))}).to_si == pytest.approx(expected)
