"""The indicators of any set of ledger rows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from fmus.models.properties import HYDROGEN_HHV, NORMAL_MOLAR_VOLUME
from fmus.models.ptus import UNLIMITED
from orchestrator.assessment.economics import KG_PER_NM3, Equipment, lcoh_parts
from orchestrator.config.schema import DAY, SEASONS, YEAR_DAYS, Config, Degradation
from orchestrator.config.strategies import Strategy

HYDROGEN_EXERGY = 236.09e3  # J/mol
PERIOD_DAYS = 14
_IN_BOTH_ACCOUNTS = "energy_efficiency exergy_efficiency lcoh_per_kg operating_margin electricity_cost"
_OTHERS = """hydrogen_nm3 cold_starts hot_starts stops startups_completed startup_duration_s mechanical_damage
voltage_degradation_v renewable_mwh stack_mwh boiler_mwh pump_mwh boiler_fitted_mwh pump_fitted_mwh import_mwh
stack_import_mwh curtailed_mwh recovered_mwh recovered_exergy_mwh energy_residual stack_temperature_max_k
cell_voltage_max_v current_ramp_max_a_per_s air_temperature_min_k hall_cold_hours boiler_max_mw head_required_max_m
days solver_fallbacks margin_bound margin_share"""
NAMES = (*(name + account for name in _IN_BOTH_ACCOUNTS.split() for account in ("", "_fitted")), *_OTHERS.split())
Row = Mapping[str, Any]


def combined(rows: Sequence[Row]) -> dict[str, Any]:
    """Extremes of the extremes, and sums of the rest."""
    totals = {}
    for name in rows[0]:
        if name not in ("time", "time_s", "season"):
            values = [row[name] for row in rows]
            add = sum if isinstance(values[0], int) else math.fsum
            totals[name] = max(values) if "_max_" in name else min(values) if "_min_" in name else add(values)
    return totals


def voltage_degradation(settings: Degradation, cold: float, hot: float, stacks: int, days: float) -> float:
    """Yearly rise of the cell voltage, as the mean over the stacks [V]."""
    return (cold * settings.cold_start_v + hot * settings.hot_start_v) / stacks * YEAR_DAYS / days


def equipment_of(config: Config, strategy: Strategy, renewable_watts: float, boiler_peak_mw: float) -> Equipment:
    rating = config.parameters["P_boiler_max"]
    coupled = strategy.has_exchanger and config.parameters["A_bhe"] > 0
    boiler = rating / 1e3 if rating < UNLIMITED else boiler_peak_mw * 1e3
    couplings = config.size.plant_scale * coupled
    return Equipment(config.parameters["P_max"] / 1e3, config.size.stacks, couplings, renewable_watts / 1e3, boiler)


def indicators(rows: Sequence[Row], config: Config, equipment: Equipment) -> dict[str, Any]:
    """A ratio with nothing below the line, such as the LCOH of no hydrogen, is None."""
    t, economics = combined(rows), config.economics
    per_year, hydrogen = YEAR_DAYS / t["days"], t["hydrogen_nm3"]
    volts = voltage_degradation(config.degradation, t["cold_starts"], t["hot_starts"], config.size.stacks, t["days"])
    switching = (t["cold_starts"] + t["hot_starts"]) * economics.start_cost + t["stops"] * economics.stop_cost
    found: dict[str, Any] = {"voltage_degradation_v": volts}
    for account in ("", "_fitted"):
        joules = 3.6e9 * (t["stack_mwh"] + t[f"pump{account}_mwh"] + t[f"boiler{account}_mwh"])
        moles_per_joule = hydrogen / NORMAL_MOLAR_VOLUME / joules if joules else 0.0
        cost, parts = t[f"electricity_cost{account}"], None
        if hydrogen > 0:
            yearly = hydrogen * KG_PER_NM3 * per_year, cost * per_year
            parts = lcoh_parts(economics, equipment, *yearly, volts, config.degradation.conversion_kg_per_kwh)
        found |= {
            f"energy_efficiency{account}": moles_per_joule * HYDROGEN_HHV,
            f"exergy_efficiency{account}": moles_per_joule * HYDROGEN_EXERGY,
            f"operating_margin{account}": hydrogen * economics.hydrogen_price - cost - switching,
            f"lcoh_per_kg{account}": sum(parts.values()) if parts else None,
        }
        if not account:
            found |= {"lcoh_parts": parts, "energy_residual": abs(t.pop("imbalance_mwh")) * 3.6e9 / max(joules, 1.0)}
    seconds = t.pop("startup_seconds")
    found["startup_duration_s"] = seconds / t["startups_completed"] if t["startups_completed"] else None
    return dict(sorted((t | found).items()))


def assess(rows: Sequence[Row], config: Config, strategy: Strategy, renewable_watts: float) -> dict[str, Any]:
    """Indicators in total, by season and for each 14 days."""
    equipment = equipment_of(config, strategy, renewable_watts, max(row["boiler_max_mw"] for row in rows))
    seasons = {name: own for name in SEASONS if (own := [row for row in rows if row["season"] == name])}
    periods: dict[int, list[Row]] = {}
    for row in rows:
        periods.setdefault(row["time_s"] // (PERIOD_DAYS * DAY), []).append(row)
    return {
        "total": indicators(rows, config, equipment),
        "seasons": {name: indicators(own, config, equipment) for name, own in seasons.items()},
        "periods": [{"start": own[0]["time"], **indicators(own, config, equipment)} for own in periods.values()],
    }
