"""The validation as Markdown, which reads as well in a terminal."""

from collections.abc import Mapping, Sequence

import numpy as np

from orchestrator.report.wording import INDICATORS, Indicator
from orchestrator.results import Results
from orchestrator.validation.claims import PAIR, claims
from orchestrator.validation.reasons import REASONS
from orchestrator.validation.studies import STUDIES

CHANGES = {
    "hydrogen_nm3": "Hydrogen (%)",
    "energy_efficiency": "Efficiency, metered (points)",
    "energy_efficiency_fitted": "Fitted (points)",
    "lcoh_per_kg": "LCOH, metered (%)",
    "lcoh_per_kg_fitted": "Fitted (%)",
    "mechanical_damage": "Damage (%)",
}


def markdown(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "|".join("-" * (width + 2) for width in widths) + "|", *lines[1:]])


def _numbers(values: float | Sequence[float]) -> str:
    return " / ".join(
        f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.4g}" if abs(x) >= 10 else f"{x:.3g}" for x in np.atleast_1d(values)
    )


def sensitivity(studies: Mapping[str, Results]) -> str:
    rows = [["Variant", *CHANGES.values(), "Cold starts", "Boiler (MWh)"]]
    for name in ("annual", *(name for name in studies if name not in STUDIES)):
        base, own = (studies[name].summary["strategies"][strategy]["total"] for strategy in PAIR)
        changes = [INDICATORS.get(key, Indicator("", change="%")).change_from(base[key], own[key]) for key in CHANGES]
        pairs = [f"{base[key]:,.0f} / {own[key]:,.0f}" for key in ("cold_starts", "boiler_mwh")]
        rows.append(
            [name.replace("annual", "defaults"), *("none" if x is None else f"{x:+.2f}" for x in changes), *pairs]
        )
    return markdown(rows)


def validation_text(studies: Mapping[str, Results]) -> str:
    week, year = (
        studies[name].summary["provenance"]["inputs"][0]["description"].split(" (")[0]
        for name in ("weekly_wind", "annual")
    )
    days = studies["annual"].totals()["days"].iloc[0]
    parts = [
        f"The week runs on {week}. The year has {days:.0f} days of {year}. The other studies use synthetic constant "
        "power and air. Pairs are `independent` / `coordinated`, in the paper's fitted account. A row agrees if it is "
        "within 10 %, or for an efficiency within 1.5 % of its value.",
        "## Sensitivity of the comparison\n\nChanges are from `independent` to `coordinated`.",
        sensitivity(studies),
    ]
    for title, own in claims(studies).items():
        rows = [[claim.text, _numbers(claim.paper), _numbers(claim.product), claim.verdict] for claim in own]
        parts += [f"## {title}", markdown([["Claim", "Paper", "Product", "Verdict"], *rows])]
    parts += [
        "## Reasons",
        "\n".join(
            f"- **{name}.** {text}".replace(" * ", " \N{MULTIPLICATION SIGN} ") for name, (_, text) in REASONS.items()
        ),
    ]
    return "\n\n".join(parts) + "\n"
