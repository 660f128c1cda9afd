"""The report, in a real browser."""

import numpy as np
import pandas as pd
import pytest
from browser import needs_chromium, opened
from hypothesis import given
from hypothesis import strategies as st
from support import ALL, cli, config_of

import orchestrator
from orchestrator.report.figures import downsample, palette

MARKUP = "</script><img src=x onerror=\"document.title='run'\"><b>"
LAYOUTS = "[...document.querySelectorAll('.chart')].map(chart => chart.layout)"
TRACES = "[...document.querySelectorAll('.chart')].flatMap(c => c.data).map(t => [t.name, (t.line || t.marker)?.color])"


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    times = pd.date_range("2021-02-10", periods=30 * 24, freq="h")
    power = np.maximum(-80 * np.cos(np.arange(len(times)) / 24 * 2 * np.pi), 0)
    power[12] = -99
    pd.DataFrame({"time": times, MARKUP: power}).to_csv(folder / "<i>p.csv", index=False)
    table = {
        "inputs.power": {"file": str(folder / "<i>p.csv"), "column": MARKUP, "unit": "MW"},
        "inputs.ambient": {"constant": -30, "unit": "degC"},
    }
    config = config_of(table, {"title": MARKUP, "economics.currency": MARKUP, "run.days": 30, "run.strategies": ALL})
    return orchestrator.run(config, folder / "out").folder


@needs_chromium
def test_the_page_draws_offline_and_users_text_stays_text(month):
    with opened(month / "report.html") as page:
        assert page.title() == page.inner_text("h1") == MARKUP
        assert page.locator("main img, main i").count() == 0
        first_screen = page.inner_text(".columns")
        for words in ("<i>p.csv", "sentinel values: 1", "below its set point", "were imported", "demand peaked", *ALL):
            assert words in first_screen
        assert "coordinated broke a limit. Most hydrogen in oxygen" in page.inner_text(".violations")
        assert page.locator(".violations").bounding_box()["y"] < page.locator(".columns").bounding_box()["y"]
        assert page.inner_text(".badge") == "Partly synthetic data: ambient"
        assert page.locator(".chart").count() == 18
        titles = [
            axis["title"]["text"] for layout in page.evaluate(LAYOUTS) for key, axis in layout.items() if "axis" in key
        ]
        assert [title for title in titles if "(" not in title and title != "Date and time"] == []
        assert {(name, colour) for name, colour in page.evaluate(TRACES) if name in ALL} == set(palette(ALL).items())

        chart = page.locator(".chart").first
        chart.scroll_into_view_if_needed()
        box, before = chart.locator(".nsewdrag").first.bounding_box(), page.evaluate(LAYOUTS)[0]["xaxis"]["range"]
        page.mouse.move(box["x"] + 200, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 500, box["y"] + 50, steps=3)
        page.mouse.up()
        page.wait_for_timeout(500)
        after = page.evaluate(LAYOUTS)[0]["xaxis"]["range"]
        assert before[0] < after[0] < after[1] < before[1]


def test_it_is_rebuilt_from_saved_results(month):
    first = (month / "report.html").read_bytes()
    (month / "report.html").unlink()
    cli("report", month)
    assert (month / "report.html").read_bytes() == first
    assert "--from-day" in cli("report", month, "--from-day", 99, status=2)[1]


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=400), st.integers(4, 50), st.integers(1, 60))
def test_thinning_keeps_the_extremes_however_the_series_is_cut(values, most, blocks):
    points, _ = downsample(np.array_split(values, blocks), len(values), most)
    assert points.tolist() == downsample([np.array(values)], len(values), most)[0].tolist()
    assert (points.min(), points.max()) == (min(values), max(values))
    assert len(points) <= most + 1
