"""The report of a sweep."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from fmus.declaration import PlantSize
from orchestrator.assessment.indicators import INDICATORS
from orchestrator.config.parameters import declared
from orchestrator.report.document import bullets, element, table, write_page
from orchestrator.report.figures import Figure, axis, palette, plain, stacked, translucent
from orchestrator.report.wording import counted
from orchestrator.sweep.analysis import Analysis, level_text
from orchestrator.sweep.plan import AS_IN_BASE

MOST_LISTED = 15
PERCENTILES = (
    "P50 is the median over the weather. Nine weathers in ten do at least as well as P90; few weathers give it only "
    "roughly."
)


def key_label(name: str) -> str:
    """Physical parameters are in SI units; other keys carry their unit in their name."""
    variable = declared(PlantSize()).get(name)
    return f"{name} ({variable.unit})" if variable and variable.unit != "1" else name


class SweepReport:
    def __init__(self, analysis: Analysis, currency: str) -> None:
        self.analysis, self.look = analysis, INDICATORS[analysis.indicator]
        self.label = self.look.title(currency)
        self.by_strategy = {name: designs for name, designs in analysis.designs.groupby("strategy", sort=False)}
        self.colours = palette(sorted(self.by_strategy))

    def best(self) -> str:
        row, analysis = self.analysis.designs.iloc[0], self.analysis
        levels = {name: level_text(row[name]) for name in analysis.design_keys}
        values = [row["strategy"], *(f"{name} = {text}" for name, text in levels.items() if text != AS_IN_BASE)]
        spread = f" at P50 and {self.look.text(row['P90'])} at P90, over {row['weathers']} weathers" * int(
            row["weathers"] > 1
        )
        found = f"{', '.join(values)}. {self.label} is {self.look.text(row['P50'])}{spread}."
        if row["violations"]:
            return f"No case is best, since each breaks a limit. Setting aside {row['violations']}, it would be {found}"
        return f"Best: {found}"

    def ranking(self) -> str:
        keys, designs = self.analysis.design_keys, self.analysis.designs.head(MOST_LISTED).to_dict("records")
        rows = [
            [
                design["strategy"],
                *(level_text(design[name]) for name in keys),
                self.look.text(design["P50"]),
                self.look.text(design["P90"]),
                design["weathers"],
                design["violations"] or "none",
            ]
            for design in designs
        ]
        return table([["Strategy", *map(key_label, keys), "P50", "P90", "Weathers", "Limits broken"], *rows])

    def response(self, name: str) -> Figure:
        traces: list[dict[str, Any]] = []
        for strategy, designs in self.by_strategy.items():
            designs = designs.dropna(subset=name)
            sampled = self.analysis.is_sampled(name)
            points = (
                designs if sampled else designs.drop_duplicates(name).sort_values(name)
            )  # the first of each is the best
            x = [plain(level) if isinstance(level, str | bool) else level for level in points[name].tolist()]
            for column, dash in (("P50", "solid"), ("P90", "dot"))[: 1 + int(designs["weathers"].max() > 1)]:
                y, line = (self.look.scale * points[column]).tolist(), {"color": self.colours[strategy], "dash": dash}
                traces.append(
                    {
                        "name": f"{strategy}, {column}",
                        "x": x,
                        "y": y,
                        "mode": "markers" if sampled else "lines+markers",
                        "line": line,
                    }
                )
        caption = (
            "Every draw." if self.analysis.is_sampled(name) else "At each value, the best choice of the other keys."
        )
        return stacked(
            f"Response to {name}", caption, [(axis(plain(self.label)), traces)], axis(plain(key_label(name))), 260
        )

    def heat_maps(self) -> Iterator[Figure]:
        keys = [name for name in self.analysis.design_keys if not self.analysis.is_sampled(name)][:2]
        for strategy, designs in self.by_strategy.items() if len(keys) == 2 else ():
            grid = (
                designs.drop_duplicates(keys)
                .pivot(index=keys[1], columns=keys[0], values="P50")
                .sort_index()
                .sort_index(axis=1)
            )
            z = (self.look.scale * grid).astype(object).where(grid.notna(), None).to_numpy().tolist()
            x, y = ([plain(level_text(level)) for level in levels] for levels in (grid.columns, grid.index))
            trace = {"type": "heatmap", "x": x, "y": y, "z": z, "texttemplate": f"%{{z:,.{self.look.decimals}f}}"}
            trace |= {
                "colorscale": [[0, "#ffffff"], [1, self.colours[strategy]]],
                "reversescale": not self.analysis.maximises,
            }
            trace["colorbar"] = {"title": {"text": plain(self.label), "side": "right"}}
            axes = {f"{side}axis": axis(plain(key_label(name)), type="category") for side, name in zip("xy", keys)}
            yield Figure(f"P50 by design: {strategy}", "Darker is better.", [trace], {"height": 360, **axes})

    def tornadoes(self) -> Iterator[Figure]:
        rows, scale = self.analysis.rows, self.look.scale
        caption = "From the mean of all cases to each key's lowest and highest mean; the labels are its values there."
        for strategy in self.by_strategy:
            if not (swings := self.analysis.swings(strategy)[::-1]):
                continue
            mean = scale * float(rows.loc[rows["strategy"] == strategy, self.analysis.indicator].mean())
            shared = {"type": "bar", "orientation": "h", "base": mean, "showlegend": False, "textposition": "outside"}
            shared |= {"cliponaxis": False, "y": [plain(key_label(swing.key)) for swing in swings]}
            traces = [
                shared
                | {"x": [scale * value - mean for _, value in ends], "text": [plain(level) for level, _ in ends]}
                | {"marker": {"color": translucent(self.colours[strategy], opacity)}}
                for ends, opacity in (([swing.low for swing in swings], 0.45), ([swing.high for swing in swings], 1.0))
            ]
            low, high = scale * min(swing.low[1] for swing in swings), scale * max(swing.high[1] for swing in swings)
            x = axis(plain(self.label), range=[low - 0.15 * (high - low), high + 0.15 * (high - low)])
            layout = {"height": 130 + 45 * len(swings), "barmode": "overlay", "xaxis": x, "yaxis": axis("Key")}
            yield Figure(f"Tornado: {strategy}", caption, traces, layout)


def write_sweep_report(target: Path, title: str, frame: pd.DataFrame, report: SweepReport) -> None:
    failed = frame[frame["status"] == "failed"]
    data = "Synthetic data" if report.analysis.rows["synthetic"].any() else "Measured data, from files"
    count = f"{counted(frame['case'].nunique(), 'case')}, of which {failed['case'].nunique()} failed."
    causes = [f"Case {row.case}: {row.error}" for row in failed.head(MOST_LISTED).itertuples()]
    blocks: list[str | Figure] = [
        f"<p>{element('span', data, 'badge')} {count}</p>",
        element("h2", report.best()),
        element("p", PERCENTILES, "note"),
        report.ranking(),
        f'<div class="warnings">{bullets(causes)}</div>' if causes else "",
        *map(report.response, report.analysis.design_keys),
        *report.heat_maps(),
        *report.tornadoes(),
    ]
    write_page(target, title, blocks)
