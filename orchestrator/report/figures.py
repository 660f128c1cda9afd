"""Plotly figures as plain JSON. Plotly's own classes take longer to import and validate than a short run takes."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = {"independent": "#0072B2", "coordinated": "#D55E00", "optimised": "#009E73"}
GREY = "#6b7280"
Trace = dict[str, Any]


@dataclass
class Figure:
    title: str
    caption: str
    data: list[Trace]
    layout: dict[str, Any] = field(default_factory=dict)


def plain(text: object) -> str:
    """Plotly reads some tags in labels, and % in templates."""
    return escape(str(text), quote=False).replace("%{", "% {")


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({int(colour[1:3], 16)},{int(colour[3:5], 16)},{int(colour[5:], 16)},{opacity})"


def packed(values: np.ndarray, kind: str = "f4") -> dict[str, str]:
    data = base64.b64encode(np.ascontiguousarray(values, dtype=f"<{kind}").tobytes()).decode()
    return {"dtype": kind, "bdata": data, "shape": ",".join(map(str, values.shape))}


def binned(values: np.ndarray, width: int) -> np.ndarray:
    """The last axis split into bins; the last bin is filled up with its last value."""
    padding = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % width)]
    return np.pad(values, padding, mode="edge").reshape(*values.shape[:-1], -1, width)


def downsample(values: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    """At most about `most` points, and their spacing in samples: each bin's lowest and highest, in order of time."""
    if len(values) <= most:
        return values, 1.0
    width = math.ceil(2 * len(values) / most)
    bins = binned(values, width)
    positions = np.sort(np.column_stack([bins.argmin(axis=1), bins.argmax(axis=1)]), axis=1)
    low, high = bins.min(axis=1), bins.max(axis=1)
    rising, falling = high[:-1] <= low[1:], low[:-1] >= high[1:]
    on_a_slope = np.pad((rising[:-1] & rising[1:]) | (falling[:-1] & falling[1:]), 1)
    positions[on_a_slope] = 0, width // 2  # such a bin holds no extreme, and its ends would draw a staircase
    return np.take_along_axis(bins, positions, axis=1).ravel(), width / 2


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title, "standoff": 8}, "automargin": True, "zeroline": False, **more}


def stacked(
    title: str, caption: str, panels: Sequence[tuple[dict[str, Any], list[Trace]]], x: dict[str, Any], height: int
) -> Figure:
    """Panels above one another on one x axis; each is a y axis and its traces. A name is in the legend once."""
    count, data, seen = len(panels), [], set()
    gap = 22 / (height * count)
    layout: dict[str, Any] = {
        "height": 110 + height * count,
        "xaxis": x | {"anchor": f"y{count}" if count > 1 else "y"},
    }
    for number, (y, traces) in enumerate(panels, 1):
        suffix = str(number) if number > 1 else ""
        layout[f"yaxis{suffix}"] = y | {
            "domain": [1 - number / count + gap * (number < count), 1 - (number - 1) / count]
        }
        for trace in traces:
            name = trace.get("name")
            data.append(
                {"legendgroup": name, "showlegend": bool(name) and name not in seen, **trace, "yaxis": f"y{suffix}"}
            )
            seen.add(name)
    return Figure(title, caption, data, layout)


def bars(strategy: str, x: Sequence[Any], y: Sequence[Any], **more: Any) -> Trace:
    return {"type": "bar", "name": strategy, "x": list(x), "y": list(y), "marker": {"color": COLOURS[strategy]}, **more}
