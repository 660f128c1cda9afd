"""Words and numbers that the terminal and the report share."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from fmus.component import UNLIMITED
from fmus.declaration import PlantSize
from orchestrator.assessment.indicators import INDICATORS
from orchestrator.config.schema import DAY


def comparison(summary: Mapping[str, Any]) -> list[list[Any]]:
    """A header, then a row per indicator: its label, and each strategy's (value, change from the first)."""
    totals = [result["total"] for result in summary["strategies"].values()]
    rows: list[list[Any]] = [["", *summary["strategies"]]]
    for key, indicator in INDICATORS.items():
        if indicator.headline and any(key in total for total in totals):
            values = [total.get(key) for total in totals]
            changes = [None, *(indicator.change_from(values[0], value) for value in values[1:])]
            unit = "%" if indicator.change == "%" else "pt"
            cells = [
                (indicator.text(value), "" if x is None else f"({x:+.2f} {unit})") for value, x in zip(values, changes)
            ]
            rows.append([indicator.title(summary["provenance"]["config"]["economics"]["currency"]), *cells])
    return rows


def _lasting(seconds: float) -> str:
    if seconds >= 3600:
        return f"{seconds / 3600:,.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:g} s"


def violation_line(broken: Mapping[str, Any]) -> str:
    is_temperature = broken["limit"] in ("stack_temperature", "freezing")
    unit, zero = ("°C", 273.15) if is_temperature else (broken["unit"], 0.0)
    extreme, bound = (f"{broken[key] - zero:.4g} {unit}" for key in ("extreme", "bound"))
    first = f"{datetime.fromisoformat(broken['first_time']):%Y-%m-%d %H:%M}"
    return (
        f"{broken['label']}: {extreme} against a limit of {bound}, for {_lasting(broken['duration_s'])} in all, "
        f"first at {first} ({broken['first_in']})."
    )


def violation_lines(summary: Mapping[str, Any]) -> list[str]:
    strategies = summary["strategies"].items()
    return [
        f"{name} broke a limit. {violation_line(broken)}"
        for name, result in strategies
        for broken in result.get("violations", ())
    ]


def user_fmu_lines(fmus: Mapping[str, Any]) -> list[str]:
    """From a provenance's table of FMUs."""
    users = {name: fmu for name, fmu in fmus.items() if fmu["swapped"] or fmu.get("added")}
    return [
        f"{name} is {'replaced by' if fmu['swapped'] else 'added, from'} {fmu['file']}" for name, fmu in users.items()
    ]


def _power_limit(watts: float) -> str:
    return "any amount" if watts >= UNLIMITED else f"up to {watts / 1e6:g} MW" if watts else "nothing"


def site_lines(config: Mapping[str, Any]) -> Iterator[str]:
    """From a resolved config."""
    if battery := config.get("battery"):
        yield f"Battery: {battery['energy'] / 3.6e9:g} MWh and {battery['power'] / 1e6:g} MW"
    if (tank := config.get("storage")) and tank["capacity"]:
        is_compressed = tank["pressure"] > config["cell"]["pressure"]
        filled = f"compressed to {tank['pressure'] / 1e5:g} bar" if is_compressed else "with no compressor"
        yield f"Tank: {tank['capacity'] / 1e3:g} t, {filled}"
    if offtake := config.get("offtake"):
        rate = f"{3600 * offtake['rate']:g} kg/h" if offtake["rate"] else "a series"
        yield f"Offtake: {rate}" + f", down to {offtake['min_load']:.0%} of it" * bool(offtake["min_load"])
    if grid := config.get("grid"):
        yield f"Grid: buys {_power_limit(grid['import_limit'])}, sells {_power_limit(grid['export_limit'])}"
    if heat := config.get("heat_sales"):
        pump = f", with a heat pump for {heat['heat_pump'] / 1e6:g} MW" * bool(heat["heat_pump"])
        yield f"Heat sales: up to {heat['demand'] / 1e6:g} MW at {heat['supply_temperature'] - 273.15:g} °C{pump}"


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
