"""The report of a run, made from its saved results alone."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from orchestrator.config.schema import DAY
from orchestrator.report import comparisons, sankeys, site
from orchestrator.report.document import bullets, element, strategy_name, table, write_page
from orchestrator.report.figures import Figure, Palette, palette
from orchestrator.report.timelines import Timelines
from orchestrator.report.window import Window
from orchestrator.report.wording import (
    comparison,
    departures,
    input_lines,
    plant_line,
    site_lines,
    size_of,
    user_fmu_lines,
    violation_lines,
)
from orchestrator.runs.folder import REPORT
from orchestrator.runs.results import Results

ACCOUNTS = (
    "Metered figures count what the simulated pumps and boiler drew; fitted ones use the seasonal regressions instead. "
    "Changes are from the first strategy. The bound is the most that any strategy could earn, with perfect foresight, "
    "warm stacks and no auxiliaries."
)


def _data_badge(inputs: list[Mapping[str, Any]]) -> str:
    synthetic = [report["key"].split(".")[1] for report in inputs if report["origin"] == "synthetic"]
    if not synthetic:
        modelled = any("modelled from" in report["description"] for report in inputs)
        return "Power modelled from weather files" if modelled else "Measured data, from files"
    if len(synthetic) == len(inputs):
        return "Synthetic data"
    return f"Partly synthetic data: {', '.join(dict.fromkeys(synthetic))}"


def _strategies(summary: Mapping[str, Any], colours: Palette) -> str:
    items = []
    for name in summary["strategies"]:
        if parts := departures(summary, name):
            words = [
                parts["description"],
                *input_lines(parts.get("inputs", ())),
                *user_fmu_lines(parts.get("fmus", {})),
            ]
            items.append(f"<li>{strategy_name(name, colours)}: {element('span', '; '.join(words))}")
    return f"<h3>Strategies</h3><ul>{''.join(items)}</ul>" if items else ""


def _first_screen(summary: Mapping[str, Any], colours: Palette) -> str:
    provenance, strategies = summary["provenance"], summary["strategies"]
    config, days = provenance["config"], next(iter(strategies.values()))["total"]["days"]
    size = size_of(config)
    what = plant_line(size, days * DAY, datetime.fromisoformat(provenance["start"]))
    what += f", {size.stacks * config['stack']['P_max'] / 1e6:g} MW in all, on "
    what += (
        "a scripted schedule." if config["schedule"] else f"a schedule from the {config['forecast']['kind']} forecast."
    )
    swapped = user_fmu_lines(provenance["fmus"])
    inputs = [report for name in strategies for report in departures(summary, name).get("inputs", provenance["inputs"])]
    events = [f"Events: {len(config['events'])}"] if config["events"] else []
    general = [*(f"{name} failed: {cause}" for name, cause in summary["failures"].items()), *summary["warnings"]]
    if days < 360:
        general.append("The run is shorter than a year, so its costs per kg and yearly degradation are extrapolated.")
    warnings = bullets(general) + "".join(
        f"<p>{strategy_name(name, colours)}</p>{bullets(result['warnings'])}"
        for name, result in strategies.items()
        if result["warnings"]
    )
    return (
        f"<p>{element('span', _data_badge(inputs), 'badge')} {element('span', what)}</p>"
        + (f'<div class="violations">{bullets(broken)}</div>' if (broken := violation_lines(summary)) else "")
        + f'<div class="columns"><div>{table(comparison(summary), colours)}</div><div>'
        f"{_strategies(summary, colours)}"
        f"<h3>Inputs</h3>{bullets([*input_lines(provenance['inputs']), *site_lines(config), *swapped, *events])}"
        f'<h3>Warnings</h3><div class="warnings">{warnings if "<li>" in warnings else "None."}</div></div></div>'
        + element("p", ACCOUNTS, "note")
    )


def _in_words(kind: str) -> str:
    return kind.replace("_", " ").capitalize()


def _cash_flows(strategies: Mapping[str, Any], currency: str) -> Iterator[str]:
    lives = {name: result["lifetime"] for name, result in strategies.items() if result.get("lifetime")}
    if lives:
        yield element("h2", "Lifetime cost")
        kinds = dict.fromkeys(kind for life in lives.values() for kind in life["per_kg"])
        rows = [[_in_words(x), *(f"{life['per_kg'].get(x, 0) + 0:,.2f}" for life in lives.values())] for x in kinds]
        yield table([[f"{currency}/kg", *lives], *rows])
    for name, life in lives.items():
        header = ["Year", "Hydrogen (t)", "Voltage rise (mV)", *map(_in_words, life["per_kg"])]
        rows = [
            [
                year["year"],
                f"{year['hydrogen_kg'] / 1e3:,.1f}",
                f"{1e3 * year['voltage_rise_v']:.0f}",
                *(f"{year[kind] / 1e3 + 0:,.0f}" for kind in life["per_kg"]),
            ]
            for year in life["years"]
        ]
        title = element("summary", f"Cash flows of {name}, in thousand {currency}")
        yield f"<details>{title}{table([header, *rows])}</details>"


def write_report(results: Results, target: Path | None = None, first_day: float = 0.0, days: float = math.inf) -> None:
    summary, window = results.summary, Window(results, first_day, days)
    strategies, provenance = summary["strategies"], summary["provenance"]
    snapshots = {name: result["snapshot"] for name, result in strategies.items() if result["snapshot"]}
    hint = "Drag across a chart to zoom, double-click to see all, and click a name to hide it."
    colours = palette(strategies)
    timelines = Timelines(results, window, colours)
    if len(window) > timelines.most_points:
        hint += (
            " Long series are thinned to their highs and lows; `report DIR --from-day N --days M` shows a part in full."
        )
    no_snapshot = element("p", "There is no energy and exergy snapshot: it needs the built-in models.", "note")
    assumed = provenance.get("assumed")
    versions = ", ".join(f"{name} {number}" for name, number in provenance["versions"].items())
    blocks: list[str | Figure] = [
        _first_screen(summary, colours),
        element("p", hint, "note"),
        timelines.power(),
        *site.figures(timelines),
        *timelines.figures(),
        comparisons.damage(results, colours),
        *sankeys.figures(snapshots, colours),
        table(sankeys.table(snapshots), colours) if snapshots else no_snapshot,
        *comparisons.gains(strategies, colours),
        comparisons.seasons(strategies, colours),
        *comparisons.lcoh(strategies, provenance["config"]["economics"]["currency"], colours),
        *_cash_flows(strategies, provenance["config"]["economics"]["currency"]),
        element("h2", "Assumed beyond the data sheet") + bullets(assumed) if assumed else "",
        element("p", f"Made with {versions}. The whole config is in summary.json.", "note"),
    ]
    write_page(target or results.folder / REPORT, summary["title"], blocks)
