"""What a sizing found: as stored, as a table, in words and as a page."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from orchestrator.config.schema import DAY
from orchestrator.report.document import bullets, element, table, write_page
from orchestrator.report.figures import GREY, Figure, axis, plain, stacked
from orchestrator.report.wording import counted, input_lines
from orchestrator.sizing.linear import LinearAnswer, first_year_cost
from orchestrator.sizing.search import Search, Trial
from orchestrator.sizing.simulations import Simulations

COLUMNS = {"linear": "Linear programme", "linear_simulated": "Its design, simulated", "best": "Best simulated"}
COLOURS = {"linear_simulated": "#D55E00", "best": "#009E73"}
Findings = Mapping[str, Any]


def findings(linear: LinearAnswer, search: Search, simulations: Simulations) -> dict[str, Any]:
    study = search.study
    labels = [size.label for size in study.sizes]

    def simulated(trial: Trial) -> dict[str, Any]:
        total = simulations.total(trial.design)
        return {
            "sizes": dict(zip(labels, trial.design)),
            "reliability": trial.reliability,
            "first_year_cost_per_kg": first_year_cost(study, trial.design, total) if total else None,
            "lcoh_lifetime_per_kg": total.get("lcoh_lifetime_per_kg"),
            "violations": list(trial.violations),
        }

    return {
        "title": study.given.title,
        "currency": study.config.economics.currency,
        "strategy": study.strategy.name,
        "days": study.supply.duration / DAY,
        "inputs": input_lines(study.supply.reports),
        "target": study.settings.reliability,
        "meets_target": search.meets_target(search.best),
        "kept": {size.label: size.kept_because for size in study.sizes if size.kept_because},
        "linear": {
            "sizes": dict(zip(labels, linear.design)),
            "reliability": linear.reliability,
            "first_year_cost_per_kg": linear.cost,
        },
        "linear_simulated": simulated(search.trials[linear.design]),
        "best": simulated(search.best) | {"overrides": study.overrides(search.best.design)},
        "designs": [simulated(trial) for trial in search.trials.values()],
    }


def comparison(found: Findings) -> list[list[str]]:
    answers, per_kg = [found[name] for name in COLUMNS], f"({found['currency']}/kg)"

    def row(label: str, key: str, scale: float = 1.0) -> list[str]:
        return [label, *("" if x.get(key) is None else f"{scale * x[key]:,.2f}" for x in answers)]

    sizes = [label for label, amount in found["best"]["sizes"].items() if amount or label not in found["kept"]]
    return [
        ["", *COLUMNS.values()],
        *([label, *(f"{answer['sizes'][label]:,.4g}" for answer in answers)] for label in sizes),
        row("Reliability (%)", "reliability", 100),
        row(f"First year's cost {per_kg}", "first_year_cost_per_kg"),
        row(f"Lifetime cost {per_kg}", "lcoh_lifetime_per_kg"),
    ]


def verdict(found: Findings) -> Iterator[str]:
    linear, simulated, best = (found[name] for name in COLUMNS)
    if not found["meets_target"]:
        yield (
            f"No simulated design delivered {found['target']:.2%}; the nearest is shown. Raise sizing.rounds or, if a "
            "grid could fill the gaps, offtake.shortfall_price."
        )
    if best["violations"]:
        yield f"Every design that did as well broke a limit; this one broke {', '.join(best['violations'])}."
    promised, delivered = linear["reliability"], simulated["reliability"]
    yield f"The linear programme promised {promised:.2%} of the demand, and its design delivered {delivered:.2%}."
    if found["meets_target"] and linear["first_year_cost_per_kg"] > 0:
        change = best["first_year_cost_per_kg"] / linear["first_year_cost_per_kg"] - 1
        yield (
            f"Delivering {found['target']:.2%} takes {abs(change):.1%} {'more' if change >= 0 else 'less'} per kg than "
            "it promised, before ageing and replacement."
        )


def notes(found: Findings) -> Iterator[str]:
    yield from (f"Not sized: {label}, since {reason}." for label, reason in found["kept"].items())
    designs, days = counted(len(found["designs"]), "design"), counted(round(found["days"], 2), "day")
    yield f"{designs} ran under {found['strategy']}, each for {days}."
    if found["days"] < 360:
        yield "That is less than a year, so the sizes fit these days alone."


def _chart(found: Findings) -> Figure:
    def points(name: str, designs: list[Findings], **marker: Any) -> dict[str, Any]:
        return {
            "name": name,
            "mode": "markers",
            "x": [100 * design["reliability"] for design in designs],
            "y": [design["lcoh_lifetime_per_kg"] for design in designs],
            "text": ["<br>".join(plain(f"{k}: {x:g}") for k, x in design["sizes"].items()) for design in designs],
            "marker": marker,
        }

    traces = [points("Simulated", [x for x in found["designs"] if not x["violations"]], color=GREY, size=7)]
    traces += [points("Broke a limit", [x for x in found["designs"] if x["violations"]], color=GREY, symbol="x")]
    traces += [points(COLUMNS[name], [found[name]], color=colour, size=13) for name, colour in COLOURS.items()]
    y = axis(plain(f"Lifetime cost ({found['currency']}/kg)"))
    figure = stacked("All designs", "The dotted line is the target.", [(y, traces)], axis("Reliability (%)"), 340)
    across = {"x0": 100 * found["target"], "x1": 100 * found["target"], "y0": 0, "y1": 1, "yref": "paper"}
    figure.layout["shapes"] = [{"type": "line", "line": {"dash": "dot", "width": 1}, **across}]
    return figure


def write_sizing_report(target: Path, found: Findings) -> None:
    blocks = element("p", " ".join(verdict(found))), table(comparison(found)), _chart(found)
    write_page(target, found["title"], [*blocks, element("h2", "Basis"), bullets([*notes(found), *found["inputs"]])])
