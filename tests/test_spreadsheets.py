"""Results as CSV and Excel, and saved runs side by side."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from support import ROOT, SITE, WIND, series_file, simulate, total

from orchestrator import Results
from orchestrator.assessment.indicators import INDICATORS
from orchestrator.commands import main
from orchestrator.spreadsheets import workbook

TITLE, LONG = '=HYPERLINK("x";"Søren")\x07', "a-strategy-with-a-long-name-number"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    strategies = {f"{LONG}1": {"base": "tuned"}, f"{LONG}2": {"base": "tuned", "set": {"battery.power": "5 MW"}}}
    keys = {"title": TITLE, "economics.currency": "@EUR", "strategies": strategies, "run.strategies": [*strategies]}
    folder = simulate(tmp_path_factory.mktemp("site"), WIND, SITE, keys).folder
    assert main(["tables", str(folder)]) == 0
    return Results(folder)


def test_csv_files_hold_the_stored_numbers_with_units(saved):
    folder, name = saved.folder / "results-csv", f"{LONG}1"
    totals = pd.read_csv(folder / "totals.csv", index_col="Key")
    stored = {key: value for key, value in total(saved, name).items() if isinstance(value, int | float)}
    assert totals[name].dropna().to_dict() == pytest.approx(stored, rel=1e-12)
    units = totals["Unit"][["hydrogen_nm3", "delivered_kg", "energy_efficiency", "stack_mwh", "operating_margin"]]
    assert units.tolist() == ["Nm³", "kg", "fraction", "MWh", "'@EUR"]
    series = pd.read_csv(folder / f"timeseries_{name}.csv", index_col="time", parse_dates=True)
    assert series.to_numpy() == pytest.approx(saved.timeseries(name).to_numpy(), rel=1e-12)
    assert list(series.index) == list(saved.timeseries(name).index)
    assert all(title.endswith(")") for title in series)
    assert series["P_stacks (W)"].sum() / 4e6 == pytest.approx(stored["stack_mwh"])
    assert f"'{TITLE}" in pd.read_csv(folder / "notes.csv")["Text"].tolist()


def test_the_workbook_has_numbers_as_numbers_and_text_as_text(saved):
    book = openpyxl.load_workbook(saved.folder / "results.xlsx")
    assert not any(cell.data_type in "fe" for sheet in book for row in sheet.iter_rows() for cell in row)
    assert book["Notes"]["C2"].value == TITLE[:-1] + " "
    rows = {row[-1]: row for sheet in ("Totals", "Settings") for row in book[sheet].values}
    assert rows["hydrogen_nm3"][1:3] == ("Nm³", pytest.approx(total(saved, f"{LONG}1")["hydrogen_nm3"]))
    assert rows["battery.power"][1:4] == ("MW", 20, 5)
    assert [sheet.max_row for sheet in book.worksheets[-2:]] == [97, 97]


def test_a_long_series_is_averaged_to_fit(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 50)
    hours = pd.read_excel(saved.to_excel(tmp_path / "short.xlsx"), sheet_name=-1, index_col="Start of 60 min")
    assert hours["P_stacks (W)"].sum() / 1e6 == pytest.approx(total(saved, f"{LONG}2")["stack_mwh"])


def test_a_workbook_is_not_replaced_unasked(saved, capsys):
    assert main(["tables", str(saved.folder)]) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_every_indicator_has_a_stored_unit():
    assert all(bool(indicator.stored_unit("EUR")) == bool(indicator.unit) for indicator in INDICATORS.values())


def test_compare_lists_what_differs_and_nothing_else(sim, tmp_path, capsys):
    def compared(*runs):
        assert main(["compare", *(str(results.folder) for results in runs)]) == 0
        return re.sub(r" +", " ", capsys.readouterr().out)

    for folder in "abc":
        (tmp_path / folder).mkdir()
    a, b, c = ({"inputs.power": series_file(tmp_path / x / "p.csv", [mw] * 96)} for x, mw in zip("abc", (40, 40, 50)))
    base, moved, other = sim(a), sim(b), sim(c, {"controller.T_air_set": "10 degC", "run.days": 0.5})
    assert "Their configs do not differ." in (text := compared(base, moved))
    assert "checksum" not in text
    text = compared(base, other)
    assert re.search(r"\(°C\) controller\.T_air_set [\d.]+ 10\n", text)
    assert "run.days 1 0.5" in text
    assert "Data of inputs.power" in text
    assert "cover different periods" in text
    costs = [total(results)["lcoh_lifetime_per_kg"] for results in (base, other)]
    assert f"{costs[0]:.2f} {costs[1]:.2f} ({100 * (costs[1] / costs[0] - 1):+.2f} %)" in text


def test_results_of_the_first_release_are_exported_and_compared(saved, tmp_path, capsys):
    zipfile.ZipFile(ROOT / "tests/stored/format-1.zip").extractall(tmp_path)
    folder = tmp_path / "finished"
    assert main(["tables", str(folder)]) == main(["compare", str(folder), str(saved.folder)]) == 0
    assert "different currencies" in capsys.readouterr().out
    totals = pd.read_csv(folder / "results-csv/totals.csv", index_col="Key")
    for strategy, hydrogen in Results(folder).totals()["hydrogen_nm3"].items():
        assert totals.loc["hydrogen_nm3", strategy] == pytest.approx(hydrogen)
