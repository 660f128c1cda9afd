"""Charts of the recorded time series."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fmus.declaration import PlantSize
from orchestrator.errors import InputError
from orchestrator.report.figures import (
    COLOURS,
    GREY,
    Figure,
    Trace,
    axis,
    binned,
    downsample,
    packed,
    stacked,
    translucent,
)
from orchestrator.report.window import Window
from orchestrator.results import Results

MOST_POINTS = 5900  # of a line in the charts by group; this keeps a year of three strategies under 10 MB
MOST_GROUPS = 4
STATES = {"idle": "#eef0f3", "standby": "#E6B800", "production": "#374151"}
MODES = {
    "bypass": "#eef0f3",
    "recovery": "#374151",
    "preheat": "#CC79A7",
    "intra-group standby": "#E6B800",
    "inter-group standby": "#6b3fa0",
}
FORTNIGHT = pd.Timedelta(days=14)
TIME = axis("Date and time", type="date")
Blocks = Iterator[np.ndarray]


class Timelines:
    def __init__(self, results: Results, window: Window) -> None:
        config = results.summary["provenance"]["config"]
        self.window, self.strategies = window, list(results.summary["strategies"])
        self.size = PlantSize(config["plant"]["groups"], config["plant"]["stacks_per_group"])
        self.limits = config["stack"] | config["controller"]
        self.groups = np.unique(np.linspace(1, self.size.groups, MOST_GROUPS).round().astype(int)).tolist()

    def close_up(self) -> dict[str, Any]:
        """A time axis that opens on a fortnight, because a year of daily cycles is a blur."""
        if self.window.last - self.window.first < 2 * FORTNIGHT:
            return TIME
        buttons = [{"count": 14, "step": "day", "label": "14 days"}, {"step": "all", "label": "whole run"}]
        selector = {"buttons": buttons, "x": 0.74, "xanchor": "right", "y": 1, "yanchor": "bottom"}
        return TIME | {
            "range": [(self.window.first + n * FORTNIGHT).isoformat() for n in (1, 2)],
            "rangeselector": selector,
        }

    def _positions(self, spacing: float, centred: bool = False) -> dict[str, Any]:
        step = self.window.interval * spacing
        return {"x0": (self.window.first + pd.Timedelta(seconds=step / 2 * centred)).isoformat(), "dx": 1000 * step}

    def line(self, name: str, values: Blocks, most: int = MOST_POINTS, colour: str = "", **style: Any) -> Trace:
        points, spacing = downsample(values, len(self.window), most)
        look = {
            "color": colour or COLOURS.get(name, GREY),
            "width": 2.6 if name == self.strategies[0] else 1.2,
        } | style  # the first shows from under the others
        mode = "lines" if len(points) > 1 else "markers"
        return {"name": name, "mode": mode, "y": packed(points), "line": look, **self._positions(spacing)}

    def level(self, name: str, value: float) -> Trace:
        ends = [self.window.first.isoformat(), self.window.last.isoformat()]
        return {
            "name": name,
            "mode": "lines",
            "x": ends,
            "y": [value] * 2,
            "line": {"color": "#111", "width": 1, "dash": "dot"},
        }

    def power(self) -> Figure:
        available = self.window.signal(self.strategies[0], "P_renewable", 1e-6)
        top = [self.line("available", available, 2 * MOST_POINTS, "#c3c8d0") | {"fill": "tozeroy"}]
        boiler = []
        for name in self.strategies:
            stacks, heating = (self.window.signal(name, own, 1e-6) for own in ("P_stacks", "P_boiler"))
            top.append(self.line(name, stacks, 2 * MOST_POINTS))
            boiler.append(self.line(name, heating))
        panels = [(axis("Stack power (MW)"), top), (axis("Boiler power (MW)"), boiler)]
        return stacked("Available and used power", "", panels, self.close_up(), 200)

    def _codes(
        self, title: str, caption: str, what: str, rows: int, codes: Mapping[str, Blocks], colours: dict[str, str]
    ) -> Figure:
        count, panels = len(colours), []
        scale = [[(i + edge) / count, colour] for i, colour in enumerate(colours.values()) for edge in (0, 1)]
        width = math.ceil(len(self.window) / min(MOST_POINTS, 16 * MOST_POINTS // rows))
        for name, values in codes.items():
            z = packed(np.hstack([bins.max(axis=2).round() for bins in binned(values, width)]), "u1")
            heatmap = {"type": "heatmap", "z": z, "y0": 1, "zmin": -0.5, "zmax": count - 0.5, "colorscale": scale}
            heatmap |= {"showscale": False, "hoverinfo": "x+y", **self._positions(width, centred=True)}
            y = axis(f"{name}<br>{what} (number)", dtick=math.ceil(rows / 5), range=[rows + 0.5, 0.5])
            y["title"]["font"] = {"color": COLOURS[name]}
            panels.append((y, [heatmap]))
        for label, colour in colours.items():
            marker = {"color": colour, "symbol": "square", "size": 12, "line": {"color": GREY, "width": 1}}
            panels[0][1].append({"name": label, "x": [None], "y": [None], "mode": "markers", "marker": marker})
        return stacked(title, caption, panels, self.close_up(), 150)

    def states(self) -> Figure:
        names = [f"state_command[{i}]" for i in range(1, self.size.stacks + 1)]
        codes = {own: self.window.blocks(own, names) for own in self.strategies}
        return self._codes("Stack states", "", "stack", len(names), codes, STATES)

    def _mode_codes(self, strategy: str) -> Blocks:
        names = [f"controller.{port}[{g + 1}]" for port in ("mode", "standby_path") for g in range(self.size.groups)]
        for block in self.window.blocks(strategy, names):
            mode, path = np.split(block, 2)
            yield np.where(path > 0, path + 2, (3 - mode) % 3)

    def modes(self) -> Iterator[Figure]:
        codes = {name: self._mode_codes(name) for name in self.strategies}
        caption = "In recovery a group offers its heat; the branch stays shut while the network's return is warmer."
        with suppress(InputError):  # a swapped controller need not have these ports
            yield self._codes("Exchanger modes", caption, "group", self.size.groups, codes, MODES)

    def by_group(self, title: str, unit: str, pattern: str, scale: float = 1.0, limit: str = "") -> Figure:
        n, panels = self.size.stacks_per_group, []
        for g in self.groups:
            traces, signals = [], [pattern.format(g=g, i=i, k=(g - 1) * n + i) for i in range(1, n + 1)]
            for name in self.strategies:
                high = (scale * block.max(axis=0) for block in self.window.blocks(name, signals))
                low = (scale * block.min(axis=0) for block in self.window.blocks(name, signals))
                band = {"fill": "tonexty", "fillcolor": translucent(COLOURS[name], 0.13)}
                traces += [self.line(name, high), self.line(name, low, width=0.4) | band]
            limits = [self.level("limit", self.limits[limit])] if limit else []
            panels.append((axis(f"Group {g} ({unit})"), traces + limits))
        caption = "The line is the highest stack of a group; the band reaches down to the lowest."
        caption += f" {len(self.groups)} of the {self.size.groups} groups are shown." * (
            len(self.groups) < self.size.groups
        )
        return stacked(title, caption, panels, self.close_up(), 125)

    def inlets(self) -> Figure:
        panels = []
        for g in self.groups:
            signals = {name: self.window.signal(name, f"group{g}.T_lye_in") for name in self.strategies}
            panels.append((axis(f"Group {g} (K)"), [self.line(*own, MOST_POINTS // 2) for own in signals.items()]))
        return stacked("Lye inlet temperatures", "", panels, self.close_up(), 125)

    def hall(self) -> Figure:
        celsius = partial(self.window.signal, offset=-273.15)
        traces = [self.line("outdoors", celsius(self.strategies[0], "T_ambient"))]
        traces += [self.line(name, celsius(name, "building.T_air")) for name in self.strategies]
        traces.append(self.level("set point at the start", self.limits["T_air_set"] - 273.15))
        return stacked("Hall and outdoor temperature", "", [(axis("Air temperature (°C)"), traces)], TIME, 280)

    def figures(self) -> list[Figure]:
        return [
            self.power(),
            self.states(),
            self.by_group("Stack currents", "kA", "controller.I[{k}]", 1e-3),
            self.by_group("Cell voltages", "V", "group{g}.U_cell[{i}]", limit="U_max"),
            self.by_group("Stack temperatures", "K", "group{g}.T_stack[{i}]", limit="T_stack_max"),
            self.inlets(),
            self.by_group("Lye flows", "L/s", "controller.V_flow_lye[{k}]", 1e3),
            *self.modes(),
            self.hall(),
        ]
