"""The quantities that files hold: their units, usual headers and possible values."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from fmus.models.properties import HYDROGEN_MOLAR_MASS, NORMAL_MOLAR_VOLUME
from orchestrator.config import units
from orchestrator.config.sources import Source
from orchestrator.errors import quoted
from orchestrator.inputs.table import Place, Table, find_column, folded


@dataclass(frozen=True)
class Quantity:
    name: str
    units: dict[str, tuple[float, float]]  # scale and offset to SI
    header: str  # a pattern of the usual headers
    holds: bool  # a mean over the interval, rather than a value at an instant
    possible: tuple[float, float]  # in SI
    frozen_hours: float  # a value unchanged for this long is a frozen sensor; 0 for no check
    usual_unit: str | None = None


_POWERS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9, "万kW": 1e7}
ENERGIES = {"Wh": 1.0, "kWh": 1e3, "MWh": 1e6}  # per row
POWER = Quantity(
    "power",
    {unit: (scale, 0.0) for unit, scale in (_POWERS | ENERGIES).items()},
    "power|功率|出力",
    True,
    (-1e11, 1e11),
    6,
)
TEMPERATURE = Quantity(
    "temp_air",
    {"K": (1.0, 0.0), "degC": (1.0, 273.15), "degF": (5 / 9, 273.15 - 32 * 5 / 9)},
    "temp|ambient|温度|气温",
    False,
    (183.15, 333.15),
    24,
)
_PRICES = {"per MWh": 1.0, "per kWh": 1e3, "cents per kWh": 10.0, "cents per MWh": 0.01}
PRICE = Quantity("price", {unit: (scale, 0.0) for unit, scale in _PRICES.items()}, "price|电价", True, (-1e7, 1e7), 0)
_KILOGRAMS = {"kg/s": 1.0, "kg/h": 1 / 3600, "kg/d": 1 / 86400, "t/h": 1 / 3.6, "t/d": 1 / 86.4}  # a second
_MOLES = {unit: flow / HYDROGEN_MOLAR_MASS for unit, flow in _KILOGRAMS.items()}
_MOLES |= {"Nm3/h": 1 / NORMAL_MOLAR_VOLUME / 3600, "mol/s": 1.0}
DEMAND = Quantity(
    "demand", {unit: (scale, 0.0) for unit, scale in _MOLES.items()}, "demand|offtake|hydrogen|h2", True, (0, 5e4), 0
)
_CENTS = r"(?:(?<![a-z])(?:c|ct|cts|p|gbp?x|pence|rp|[oöø]re|fen)|cents?|¢|分)[\s_]*(?:/|per)?[\s_]*[km]wh"
_CURRENCIES = {"€": "EUR", "£": "GBP", "元": "CNY", "RMB": "CNY"}
WIND_SPEED = Quantity(
    "wind_speed",
    {"m/s": (1.0, 0.0), "km/h": (1 / 3.6, 0.0), "knots": (1852 / 3600, 0.0)},
    "windspeed|风速",
    True,
    (0, 75),
    12,
)
GHI, DNI, DHI = (
    Quantity(name, {"W/m2": (1.0, 0.0), "kW/m2": (1e3, 0.0)}, f"^{name}|{words}", True, (-20, 1600), 6, "W/m2")
    for name, words in (("ghi", "globalhorizontal|总辐"), ("dni", "directnormal"), ("dhi", "diffusehorizontal"))
)
WEATHER = {"K": (TEMPERATURE,), "m/s": (WIND_SPEED,), "W/m2": (GHI, DNI, DHI)}  # by their SI unit
NO_UNIT = "no unit"
_SPELLINGS = {
    "degC": "c °c ºc ˚c oc celsius 摄氏度",
    "degF": "f °f ºf fahrenheit",
    "K": "kelvin",
    "kW": "千瓦",
    "MW": "兆瓦",
    "万kW": "万千瓦",
    "kg/d": "kg/day",
    "t/d": "t/day tpd",
    "m/s": "ms mps",
    "W/m2": "w/m^2 wm2",
}


def unit_named(text: str, quantity: Quantity) -> str | None:
    """The quantity's unit that this text spells, if any."""
    plain = folded(text)
    if quantity is PRICE and (per := re.search(r"([km]wh)[)\]]?$", plain)):
        plain = "cents" * bool(re.search(_CENTS, unicodedata.normalize("NFKC", text).casefold())) + "per" + per[1]
    return next((u for u in quantity.units if plain in (folded(u), *map(folded, _SPELLINGS.get(u, "").split()))), None)


def unit_in_header(header: str, quantity: Quantity) -> str | None:
    text = unicodedata.normalize("NFKC", header).strip()
    if quantity is PRICE and (unit := unit_named(text, quantity)):
        return unit
    tails = [*re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)[::-1], *re.findall(r"[ _/,]([^ _,]+)$", text)]
    return next((unit for tail in (*tails, re.split("[ _/,]", text)[-1]) if (unit := unit_named(tail, quantity))), None)


def currency_in(text: str) -> str | None:
    """The currency that a header or unit such as "EUR/MWh" names."""
    named = re.search(rf"((?<![A-Za-z])[A-Z]{{3}}|{'|'.join(_CURRENCIES)})[ _]*(/|per)[ _]*[kM]Wh", text)
    return _CURRENCIES.get(named[1], named[1]) if named else None


def configured_unit(unit: str, quantity: Quantity, place: Place) -> str:
    if known := unit_named(unit, quantity):
        return known
    raise place.error("unit", f'"{unit}" is not a unit for this input; use one of {quoted(quantity.units)}')


def usual_columns(table: Table, quantity: Quantity) -> list[str]:
    if quantity.name in table.known:
        return [table.known[quantity.name][0]]
    return [str(name) for name in table.cells.columns if re.search(quantity.header, folded(name))]


def choose_column(table: Table, source: Source, quantity: Quantity, place: Place) -> tuple[str, str]:
    """The column and its unit, from the config, the format or the header."""
    candidates = [source.column] if source.column else usual_columns(table, quantity)
    if len(candidates) != 1:
        if quantity is POWER and "ghi" in table.known:
            raise place.error("model", f'{place.file} holds weather, not power; set model to "pv" or "wind"')
        names = quoted(table.cells.columns)
        raise place.error("column", f"{place.file} has {names}; name the one that holds the {quantity.name}")
    column = find_column(table, candidates[0], place, "column")
    stated = dict(table.known.values()).get(column)
    stated = stated if stated in quantity.units else unit_in_header(column, quantity)
    if source.unit is None:
        if unit := stated or quantity.usual_unit:
            return column, unit
        raise place.error("unit", f'"{column}" in {place.file} names no unit; set one of {quoted(quantity.units)}')
    unit = configured_unit(source.unit, quantity, place)
    if stated and stated != unit:
        raise place.error("unit", f'is "{unit}", but "{column}" in {place.file} is in {stated}; correct or remove it')
    return column, unit


def _unit_of_any(header: str, source: Source, place: Place) -> units.Unit | None:
    """From the config or, failing that, from brackets at the end of the header."""
    in_header = re.search(r"[(\[](.+)[)\]]$", unicodedata.normalize("NFKC", header).strip())
    if name := source.unit or (in_header[1] if in_header else None):
        usual = (unit for kinds in (*WEATHER.values(), (POWER,)) if (unit := unit_named(name, kinds[0])))
        with suppress(units.UnitError):
            return units.unit_named(next(usual, name))
    if source.unit:
        raise place.error("unit", f'"{source.unit}" is not known; write it as in Modelica, such as "kW" or "m3/h"')
    return None


def of_any_column(table: Table, source: Source, place: Place) -> tuple[str, Quantity, str | None]:
    """The column that the source names, what it holds, and the unit in which its values will be."""
    if source.column is None:
        raise place.error("column", f"is missing; {place.file} has {quoted([*table.known, *table.cells.columns])}")
    column = (
        table.known[source.column][0]
        if source.column in table.known
        else find_column(table, source.column, place, "column")
    )
    for si_name, kinds in WEATHER.items():
        for quantity in kinds:
            if table.known.get(quantity.name, ("",))[0] == column:
                return column, quantity, si_name
    unit = _unit_of_any(column, source, place)
    for kind in (TEMPERATURE, POWER) if unit is None else ():  # such as load_kw; "temp_c" too, but not "zone_c"
        if (name := unit_in_header(column, kind)) in ("W", "kW", "MW") or (
            name and re.search(kind.header, folded(column))
        ):
            unit = units.unit_named(str(name)) if name not in ENERGIES and str(name).isascii() else None
    si = unit.in_si() if unit else None
    conversion = unit.conversion(si) if unit and si else units.Conversion()
    label = unit.name if unit else NO_UNIT
    holds = si is None or si.name != "K"
    quantity = Quantity("value", {label: conversion}, "", holds, (-1e30, 1e30), 0, label)
    return column, quantity, si.name if si else None
