"""The report of a run, made from its saved results alone."""

import math
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from fmus.declaration import PlantSize
from orchestrator.config.schema import DAY
from orchestrator.report import comparisons, sankeys
from orchestrator.report.document import bullets, element, strategy_name, table, write_page
from orchestrator.report.figures import Figure
from orchestrator.report.timelines import MOST_POINTS, Timelines
from orchestrator.report.window import Window
from orchestrator.report.wording import comparison, input_lines, plant_line
from orchestrator.results import Results

ACCOUNTS = (
    "Metered figures count what the simulated pumps and boiler drew; fitted ones use the seasonal regressions instead. "
    "Changes are from the first strategy."
)


def _data_badge(inputs: list[Mapping[str, Any]]) -> str:
    synthetic = [own["key"].split(".")[1] for own in inputs if own["origin"] == "synthetic"]
    if not synthetic:
        modelled = any("modelled from" in own["description"] for own in inputs)
        return "Power modelled from weather files" if modelled else "Measured data, from files"
    return "Synthetic data" if len(synthetic) == len(inputs) else f"Partly synthetic data: {', '.join(synthetic)}"


def _first_screen(summary: Mapping[str, Any]) -> str:
    provenance, strategies = summary["provenance"], summary["strategies"]
    config, days = provenance["config"], next(iter(strategies.values()))["total"]["days"]
    size = PlantSize(config["plant"]["groups"], config["plant"]["stacks_per_group"])
    what = plant_line(size, days * DAY, datetime.fromisoformat(provenance["start"]))
    what += f", {size.stacks * config['stack']['P_max'] / 1e6:g} MW in all, on "
    what += (
        "a scripted schedule." if config["schedule"] else f"a schedule from the {config['forecast']['kind']} forecast."
    )
    swapped = [f"{name} is replaced by {own['file']}" for name, own in provenance["fmus"].items() if own["swapped"]]
    events = [f"Events: {len(config['events'])}"] if config["events"] else []
    general = [*(f"{name} failed: {cause}" for name, cause in summary["failures"].items()), *summary["warnings"]]
    if days < 360:
        general.append("The run is shorter than a year, so its LCOH and yearly degradation are extrapolated.")
    warnings = bullets(general) + "".join(
        f"<p>{strategy_name(name)}</p>{bullets(own['warnings'])}" for name, own in strategies.items() if own["warnings"]
    )
    return (
        f"<p>{element('span', _data_badge(provenance['inputs']), 'badge')} {element('span', what)}</p>"
        f'<div class="columns"><div>{table(comparison(summary))}</div><div>'
        f"<h3>Inputs</h3>{bullets([*input_lines(provenance['inputs']), *swapped, *events])}"
        f'<h3>Warnings</h3><div class="warnings">{warnings if "<li>" in warnings else "None."}</div></div></div>'
        + element("p", ACCOUNTS, "note")
    )


def write_report(results: Results, target: Path, first_day: float = 0.0, days: float = math.inf) -> None:
    summary, window = results.summary, Window(results, first_day, days)
    strategies, provenance = summary["strategies"], summary["provenance"]
    snapshots = {name: own["snapshot"] for name, own in strategies.items() if own["snapshot"]}
    hint = "Drag across a chart to zoom, double-click to see all, and click a name to hide it."
    if len(window) > MOST_POINTS:
        hint += (
            " Long series are thinned to their highs and lows; `report DIR --from-day N --days M` shows a part in full."
        )
    no_snapshot = element("p", "There is no energy and exergy snapshot: it needs the built-in models.", "note")
    versions = ", ".join(f"{name} {number}" for name, number in provenance["versions"].items())
    blocks: list[str | Figure] = [
        _first_screen(summary),
        element("p", hint, "note"),
        *Timelines(results, window).figures(),
        comparisons.damage(results),
        *sankeys.figures(snapshots),
        table(sankeys.table(snapshots)) if snapshots else no_snapshot,
        *comparisons.gains(strategies),
        comparisons.seasons(strategies),
        *comparisons.lcoh(strategies, provenance["config"]["economics"]["currency"]),
        element("p", f"Made with {versions}. The whole config is in summary.json.", "note"),
    ]
    write_page(target, summary["title"], blocks)
