"""A self-contained HTML page. All text passes through here, and is escaped."""

import importlib.util
import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from orchestrator.report.figures import Figure, Palette
from orchestrator.runs.storage import write_text

HERE = Path(__file__).parent
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def element(tag: str, text: object, kind: str = "") -> str:
    return f"<{tag}" + (f' class="{kind}"' if kind else "") + f">{escape(str(text))}</{tag}>"


def strategy_name(text: str, colours: Palette) -> str:
    return f'<b style="color:{colours[text]}">{escape(text)}</b>' if text in colours else escape(text)


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(element("li", item) for item in items) + "</ul>"


def table(rows: Sequence[Sequence[Any]], colours: Palette | None = None) -> str:
    """The first row is the header. A cell is text, or text with a remark."""

    def cell(content: Any) -> str:
        text, remark = content if isinstance(content, tuple) else (content, "")
        return f"<td>{escape(str(text))}" + (f" {element('small', remark)}" if remark else "")

    head = "".join(f"<th>{strategy_name(str(text), colours or {})}" for text in rows[0])
    return (
        f'<div class="wide"><table><tr>{head}'
        + "".join("<tr>" + "".join(map(cell, row)) for row in rows[1:])
        + "</table></div>"
    )


def _plotly() -> str:
    spec = importlib.util.find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(name="plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def write_page(target: Path, title: str, blocks: Iterable[str | Figure]) -> None:
    """`blocks` are figures, and HTML made by the functions above."""
    body, figures = [], []
    for block in blocks:
        if isinstance(block, Figure):
            caption = element("p", block.caption, "note") if block.caption else ""
            chart = f'<div class="chart" style="height:{block.layout["height"]}px"></div>'
            body.append(f"<section>{element('h2', block.title)}{caption}{chart}</section>")
            figures.append({"data": block.data, "layout": block.layout})
        else:
            body.append(block)
    data = json.dumps(figures, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    style, script = ((HERE / name).read_text(encoding="utf-8") for name in ("page.css", "page.js"))
    write_text(
        target,
        f'<!doctype html><html lang="en"><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"{element('title', title)}<style>{style}</style><main>{element('h1', title)}{''.join(body)}</main>"
        f'<script type="application/json" id="figures">{data}</script>'
        f"<script>{_plotly()}</script><script>{script}</script></html>",
    )
