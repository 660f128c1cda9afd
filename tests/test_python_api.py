"""Configs from dicts, pandas inputs, advice in Python's words, and the notebook."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from support import QUICK, ROOT, config_of, series_file, supply_of

from orchestrator import InputError, Results, load_config, run
from orchestrator.commands import main

HOURS = pd.date_range("2025-03-01", periods=48, freq="h")
POWER = pd.Series(np.linspace(10, 57, 48), HOURS, name="power_mw")


def supply(table, overrides=None):
    return supply_of(load_config(QUICK | table, overrides))


def test_a_dict_is_read_like_a_file_and_left_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "base.toml").write_text("[plant]\ngroups = 2")
    table = {"include": "base.toml", "run": {"days": np.int64(3)}, "battery.energy": "4 MWh", "battery.power": 1e6}
    config = load_config(table, {"plant.stacks_per_group": 3})
    assert (config.size.stacks, config.run.days, "battery" in config.options) == (6, 3, True)
    assert list(table) == ["include", "run", "battery.energy", "battery.power"]
    with pytest.raises(InputError, match=r'config: run\.dayz: unknown key; did you mean "run\.days"'):
        load_config({"run": {"dayz": 1}})


@pytest.mark.parametrize(
    ("table", "overrides"),
    [
        ({"inputs": {"power": POWER}}, None),
        ({"inputs": {"power": {"series": 1000 * POWER.rename(None), "unit": "kW"}}}, None),
        ({"inputs": {"power": [POWER / 4, {"file": POWER, "scale": 0.75}]}}, None),
        ({"inputs": {"power": {"series": POWER.to_frame().assign(other=1), "column": "power_mw"}}}, None),
        ({"inputs": {"power": POWER.to_period("h").astype(object)}}, None),
        ({}, {"inputs.power": POWER.rename(3).tz_localize("Europe/Oslo"), "inputs.power.unit": "MW"}),
    ],
)
def test_a_series_gives_what_its_file_gives(tmp_path, table, overrides):
    from_file = supply_of(
        config_of({"inputs.power": series_file(tmp_path / "p.csv", POWER.values, "h", start=HOURS[0])})
    )
    found = supply(table, overrides)
    assert found.start == from_file.start
    assert found.power == pytest.approx(from_file.power)


def test_every_input_takes_a_series():
    def series(value, unit):
        return {"series": pd.Series(value + np.arange(48) / 1e3, HOURS), "unit": unit}

    prices = {name: series(0.1 * n, "per kWh") for n, name in enumerate(("price", "import_price", "export_price"), 1)}
    others = {"ambient": series(-20, "degC"), "offtake": series(3, "mol/s"), "forecast": series(30, "MW")}
    hall = {"fmu": ROOT / "examples/simple_hall.py", "inputs": {"sun": series(5, "W")}}
    found = supply({"inputs": {"power": POWER, **prices, **others}, "added": {"hall": hall}})
    firsts = [x[0] for x in (found.price, found.import_price, found.export_price, found.ambient, found.demand)]
    assert firsts == pytest.approx([100, 200, 300, 253.15, 3], abs=1e-3)
    assert (found.forecast[0], found.columns["added.hall.inputs.sun"].values[0]) == pytest.approx((30e6, 5), abs=1e-3)
    assert not any(report.get("warnings") for report in found.reports)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"inputs.power": POWER.rename(None)}, r"inputs\.power\.unit"),
        ({"inputs.power": POWER.mask((POWER > 20) & (POWER < 30))}, r"inputs\.power\.gaps: .*the Series"),
        ({"inputs.power": POWER.set_axis(HOURS - HOURS[0])}, "give it a DatetimeIndex"),
        ({"economics.electricity_price": POWER}, r"takes no Series; .* inputs\.price"),
    ],
)
def test_a_series_is_checked_like_a_file(table, words):
    with pytest.raises(InputError, match=words):
        supply(table)


def test_results_keep_their_series_show_in_a_notebook_and_advise_in_python(tmp_path, capsys):
    table = QUICK | {"title": "<b>Mine</b>", "inputs.power": POWER}
    results = run(table, tmp_path)
    kept = pd.read_parquet(next(tmp_path.glob("input-*.parquet")))
    assert kept["power_mw"].tolist() == POWER.tolist()
    assert "&lt;b&gt;Mine" in results._repr_html_()
    assert f"{results.totals().lcoh_lifetime_per_kg.iloc[0]:.2f}" in results._repr_html_()
    assert run(table, tmp_path, resume=True).totals().equals(results.totals())

    with pytest.raises(InputError, match=r"resume=True.*overwrite=True") as taken:
        run(table, tmp_path)
    with pytest.raises(InputError, match=r"(?s)inputs\.power has changed.*overwrite=True") as changed:
        run(table | {"inputs.power": POWER + 1}, tmp_path, resume=True)
    (tmp_path / "summary.json").unlink()
    assert "unfinished" in Results(tmp_path)._repr_html_()
    assert main(["tables", str(tmp_path)]) == 2
    assert "--resume" in capsys.readouterr().err
    with pytest.raises(InputError, match="resume=True") as unfinished:
        Results(tmp_path).totals()
    assert not any(re.search(r"\s--\w", str(error.value)) for error in (taken, changed, unfinished))


def test_the_notebook_is_executed_and_still_gives_its_figures(tmp_path, monkeypatch):
    def tables(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        return [re.findall(r"<td>([-\d.,]+)", x.data["text/html"]) for x in outputs if "text/html" in x.get("data", {})]

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "examples/first_study.ipynb", 4)
    stored = tables(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert stored and all(stored)
    for now, then in zip(tables(notebook), stored, strict=True):
        now, then = ([float(number.replace(",", "")) for number in table] for table in (now, then))
        assert now == pytest.approx(then, rel=0.02, abs=0.02), "execute the notebook again, and save it"
