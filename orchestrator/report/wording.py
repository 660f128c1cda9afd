"""Words and numbers that the terminal and the report share."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from fmus.declaration import PlantSize
from orchestrator.config.schema import DAY


class Indicator(NamedTuple):
    label: str
    scale: float = 1.0
    decimals: int = 0
    change: str = ""  # how it is compared with the base: in "%" of it, in "points", or not at all

    def text(self, value: float | None) -> str:
        return "none" if value is None else f"{value * self.scale:,.{self.decimals}f}"

    def change_from(self, base: float | None, value: float | None) -> float | None:
        if value is None or not base or not self.change:
            return None
        return 100 * (value - base) / (abs(base) if self.change == "%" else 1)


INDICATORS = {
    "hydrogen_nm3": Indicator("Hydrogen (kNm³)", 1e-3, 1, "%"),
    "energy_efficiency": Indicator("Energy efficiency, metered (%)", 100, 2, "points"),
    "energy_efficiency_fitted": Indicator("Energy efficiency, fitted (%)", 100, 2, "points"),
    "exergy_efficiency": Indicator("Exergy efficiency (%)", 100, 2, "points"),
    "lcoh_per_kg": Indicator("LCOH ({currency}/kg)", 1, 2, "%"),
    "operating_margin": Indicator("Operating margin (thousand {currency})", 1e-3, 1, "%"),
    "margin_bound": Indicator("Bound on the margin (thousand {currency})", 1e-3, 1),
    "margin_share": Indicator("Share of the bound (%)", 100, 2, "points"),
    "cold_starts": Indicator("Cold starts"),
    "hot_starts": Indicator("Hot starts"),
    "startup_duration_s": Indicator("Mean start-up duration (s)"),
    "mechanical_damage": Indicator("Mechanical damage (10⁻³)", 1e3, 3, "%"),
    "voltage_degradation_v": Indicator("Voltage degradation (mV/year)", 1e3, 2, "%"),
    "stack_mwh": Indicator("Stacks (MWh)", 1, 1),
    "boiler_mwh": Indicator("Boiler (MWh)", 1, 1),
    "pump_mwh": Indicator("Pumps (MWh)", 1, 1),
    "import_mwh": Indicator("Imported (MWh)", 1, 1),
    "curtailed_mwh": Indicator("Curtailed (MWh)", 1, 1),
    "recovered_mwh": Indicator("Heat recovered (MWh)", 1, 1),
    "energy_residual": Indicator("Energy residual (%)", 100, 4),
}


def label(key: str, currency: str) -> str:
    return INDICATORS[key].label.replace("{currency}", currency) if key in INDICATORS else key


def comparison(summary: Mapping[str, Any]) -> list[list[Any]]:
    """A header, then a row per indicator: its label, and each strategy's (value, change from the first)."""
    totals = [own["total"] for own in summary["strategies"].values()]
    rows: list[list[Any]] = [["", *summary["strategies"]]]
    for key, indicator in INDICATORS.items():
        if key not in totals[0]:  # an earlier release's results
            continue
        changes = [None, *(indicator.change_from(totals[0][key], own[key]) for own in totals[1:])]
        unit = "%" if indicator.change == "%" else "pt"
        cells = [(indicator.text(t[key]), "" if x is None else f"({x:+.2f} {unit})") for t, x in zip(totals, changes)]
        rows.append([label(key, summary["provenance"]["config"]["economics"]["currency"]), *cells])
    return rows


def config_table(summary: Mapping[str, Any], strategy: str) -> dict[str, Any]:
    """The resolved config as this strategy ran it."""
    return dict(summary["provenance"]["config"] | departures(summary, strategy).get("config", {}))


def departures(summary: Mapping[str, Any], strategy: str) -> dict[str, Any]:
    """A strategy's part of the provenance, which an earlier release's results lack."""
    return dict(summary["provenance"].get("strategies", {}).get(strategy, {}))


def size_of(config: Mapping[str, Any]) -> PlantSize:
    return PlantSize(config["plant"]["groups"], config["plant"]["stacks_per_group"])


def counted(number: float, noun: str) -> str:
    return f"{number:g} {noun}" + "s" * (number != 1)


def plant_line(size: PlantSize, duration: float, start: datetime) -> str:
    plant = f"{counted(size.groups, 'group')} of {counted(size.stacks_per_group, 'stack')}"
    return f"{plant} for {counted(round(duration / DAY, 2), 'day')} from {start:%Y-%m-%d %H:%M}"


def input_lines(reports: Iterable[Mapping[str, Any]]) -> list[str]:
    lines = []
    for report in reports:
        repairs = [f"{kind}: {count:,}" for kind, count in report.get("repairs", {}).items()]
        lines.append("; ".join([f"{report['key']}: {report['description']}", *report.get("notes", ()), *repairs]))
    return lines
