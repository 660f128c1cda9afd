"""Each quantitative claim of the paper, beside the product's value. Pairs are benchmark / proposed method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.calibration import plant
from orchestrator.config.loading import from_table
from orchestrator.config.parameters import PRINTED_AUXILIARIES
from orchestrator.report.wording import Indicator
from orchestrator.results import Results
from orchestrator.validation.reasons import REASONS

PAIR = ("independent", "coordinated")
# In the order of the paper's tables, with the scale of its units and the reason if the product differs.
COLUMNS = (
    ("Hydrogen (kNm³)", "hydrogen_nm3", 1e-3, "series"),
    ("Energy efficiency (%)", "energy_efficiency_fitted", 100, "efficiency"),
    ("Exergy efficiency (%)", "exergy_efficiency_fitted", 100, "exergy"),
    ("LCOH (CNY/kg)", "lcoh_per_kg_fitted", 1, "lcoh"),
    ("Cold starts, benchmark", "cold_starts", 1, "cooling"),
    ("All starts", "starts", 1, "series"),
    ("Mechanical damage (10⁻²)", "mechanical_damage", 100, "series"),
    ("Voltage degradation (mV/year)", "voltage_degradation_v", 1e3, "cooling"),
)
PRINTED: dict[str, tuple[Any, ...]] = {
    "week": ((1008.7, 1025.1), (65.763, 66.695), (52.15, 56.43), (34.038, 33.391),
             73, 206, (0.120, 0.076), (22.438, 5.356)),
    "spring": ((7145.47, 7249.27), (65.53, 66.49), (48.29, 52.31), (34.656, 33.471),
               1249, 1249, (0.629, 0.445), (24.98, 2.498)),
    "summer": ((7103.31, 7187.33), (65.78, 66.56), (50.54, 53.63), (34.444, 33.454),
               1146, 1270, (0.541, 0.384), (23.168, 2.54)),
    "autumn": ((6126.76, 6225.05), (65.52, 66.57), (49.22, 53.51), (34.853, 33.537),
               985, 1020, (0.486, 0.299), (19.77, 2.04)),
    "winter": ((6793.47, 6915.57), (65.38, 66.55), (46.78, 52.85), (34.694, 33.741),
               1208, 1253, (0.592, 0.387), (24.25, 2.506)),
    "year": ((27169.01, 27577.22), (65.55, 66.54), (48.63, 52.96), (34.657, 33.541),
             4588, 4792, (2.251, 1.518), (23.042, 2.396)),
}  # fmt: skip
GAIN_REASONS = {"hydrogen_nm3": "gain", "energy_efficiency_fitted": "gain", "mechanical_damage": "damage"}
AFTER_A_NIGHT = ("cooling", "damage")  # these arguments hold for PV; on wind, all depends on the calms
DESTRUCTION = {  # kW, and the reason
    "stacks": (11415.2, "cell"), "lye mixing": (982.6, "recovery"), "separators": (187.9, "recovery"),
    "BHE": (294.9, "recovery"), "CWHE": (210.9, "recovery"), "cooling water": (225.2, "recovery"),
    "boiler": (72.59, "recovery"), "pumps": (97.3, "pumps"), "other": (285.2, "recovery"),
}  # fmt: skip


@dataclass(frozen=True)
class Claim:
    text: str
    paper: float | Sequence[float]
    product: float | Sequence[float]
    reason: str  # if they differ

    @property
    def verdict(self) -> str:
        tolerance = 0.015 if "efficiency (%)" in self.text else 0.1
        agrees = np.allclose(np.array(self.product, dtype=float), self.paper, rtol=tolerance, atol=0)
        return "agrees" if agrees else f"{REASONS[self.reason][0]} ({self.reason})"


def _totals(results: Results, season: str = "") -> list[dict[str, Any]]:
    strategies = [results.summary["strategies"][name] for name in PAIR]
    chosen = [own["seasons"][season] if season else own["total"] for own in strategies]
    return [own | {"starts": own["cold_starts"] + own["hot_starts"]} for own in chosen]


def _table_row(period: str, totals: list[dict[str, Any]], gains: bool) -> Iterator[Claim]:
    def valid(reason: str) -> str:
        return "series" if period == "week" and reason in AFTER_A_NIGHT else reason

    for (text, key, scale, reason), printed in zip(COLUMNS, PRINTED[period]):
        pair = [np.nan if own[key] is None else scale * own[key] for own in totals]
        yield Claim(text, printed, pair if isinstance(printed, tuple) else pair[0], valid(reason))
        if key == "cold_starts":
            yield Claim("Cold starts, proposed", 0, pair[1], "preheat")
        elif gains and isinstance(printed, tuple):
            in_points = text.endswith("(%)")
            change = Indicator("", change="points" if in_points else "%").change_from
            values = [(change(*own) or 0.0) / (100 if in_points else 1) for own in (printed, pair)]
            yield Claim(
                f"Its change ({'points' if in_points else '%'})",
                values[0],
                values[1],
                valid(GAIN_REASONS.get(key, reason)),
            )


def _at(results: Results, strategy: str, signal: str, seconds: float) -> float:
    frame = results.timeseries(strategy, ["time_s", signal])
    return float(np.interp(seconds, frame["time_s"], frame[signal]))


def _single_stack(results: Results) -> Iterator[Claim]:
    start = results.summary["provenance"]["config"]["schedule"][0]["start"] - 15
    durations = [own["startup_duration_s"] for own in _totals(results)]
    cold, warm = (_at(results, name, "group1.T_stack[1]", start) for name in PAIR)
    yield Claim("Start-up duration (s)", (7000, 2500), durations, "warm-up")
    yield Claim("Its change (%)", -64.3, 100 * (durations[1] / durations[0] - 1), "preheat")
    yield Claim("Stack warmer at its start by (K)", 27, warm - cold, "preheat")
    yield Claim(
        "Inlet's rise in 2,400 s of preheating (K)",
        45,
        _at(results, PAIR[1], "group1.T_lye_in", start) - 278,
        "preheat",
    )


def _daily_cycle(results: Results) -> Iterator[Claim]:
    before, after = (_at(results, PAIR[1], "group3.T_lye_in", time) for time in (22000, 27000))
    hall = results.timeseries(PAIR[1], ["time_s", "building.T_air"]).set_index("time_s")["building.T_air"]
    yield Claim("Group 3's inlet rises from 22,000 to 27,000 s by (K)", 35, after - before, "preheat")
    yield Claim("The hall is warmest at (s)", 30000, hall.idxmax(), "series")
    yield Claim("Hall above its set point at 60,000 s by (K)", 0, hall[60000] - 278, "series")


def _snapshot(results: Results) -> Iterator[Claim]:
    own = results.summary["strategies"][PAIR[1]]["snapshot"]
    supplied, energy, reused = own["electricity_kw"], own["energy_kw"], own["reused_kw"]
    stacks = supplied["stacks"] + supplied["standby"]
    yield Claim("Stack power (kW)", 30133.2, stacks, "series")
    yield Claim("Boiler power (kW)", 119.39, supplied["boiler"], "recovery")
    yield Claim("Stack efficiency (%)", 69.67, 100 * energy["hydrogen"] / stacks, "cell")
    yield Claim("Heat to cooling water (kW)", 4428.61, energy["cooling water"], "recovery")
    yield Claim("Heat to the hall (kW)", 788.67, own["heat_to_hall_kw"], "recovery")
    yield Claim("Heat reused (kW)", 3921.42, reused["within_groups_heat"] + reused["between_groups_heat"], "recovery")
    yield Claim("Exergy efficiency (%)", 54.62, 100 * own["exergy_kw"]["hydrogen"] / sum(supplied.values()), "recovery")
    yield Claim(
        "Exergy reused within / between groups (kW)",
        (348, 482),
        [reused[f"{x}_groups_exergy"] for x in ("within", "between")],
        "reuse",
    )
    for process, (printed, reason) in DESTRUCTION.items():
        yield Claim(f"Exergy destroyed: {process} (kW)", printed, own["destruction_kw"][process], reason)


def _fits(year: Results) -> Iterator[Claim]:
    config = from_table({}, "the paper's plant")
    yield Claim(
        "N_min of the four groups",
        plant.PRINTED_THRESHOLDS,
        plant.thresholds(config).fragment["controller"]["N_min"],
        "thresholds",
    )
    yield Claim("A1 / A2", (205.31, 17.85), list(plant.hydrogen_line(config).fragment["scheduler"].values()), "line")
    for season, fit in plant.auxiliaries(year, PAIR[1]).fragment["auxiliaries"].items():
        printed, own = (
            np.multiply(row, (1e3, 1, 1e3, 1)).tolist() for row in (PRINTED_AUXILIARIES[season], [*fit.values()])
        )
        yield Claim(f"Pumps in {season}: slope (10⁻³) / intercept (kW)", printed[:2], own[:2], "pumps")
        yield Claim(f"Boiler in {season}: slope (10⁻³) / intercept (kW)", printed[2:], own[2:], "boiler")


def _first_day(results: Results) -> Claim:
    damage = [1e4 * results.days(name)["mechanical_damage"].iloc[0] for name in PAIR]
    return Claim("Mechanical damage on the first day (10⁻⁴)", (1.54, 0.8), damage, "series")


def claims(studies: Mapping[str, Results]) -> dict[str, list[Claim]]:
    """By the title of the study."""
    year, week = studies["annual"], studies["weekly_wind"]
    seasons = year.summary["strategies"][PAIR[0]]["seasons"]
    return {
        "Single stack": list(_single_stack(studies["single_stack"])),
        "Daily cycle": list(_daily_cycle(studies["daily_cycle"])),
        "Snapshot at 22,000 s": list(_snapshot(studies["snapshot"])),
        "Offline fits": list(_fits(year)),
        "Wind week": [*_table_row("week", _totals(week), True), _first_day(week)],
        "Year": list(_table_row("year", _totals(year), True)),
        **{name.capitalize(): list(_table_row(name, _totals(year, name), False)) for name in seasons},
    }
