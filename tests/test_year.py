"""Whole seasons, which several checks share. They are on the measured files where those are there."""

import pytest
from support import DATA, config_of, measured, needs_data, simulate, supply_of
from test_ceiling import bound

from orchestrator.report.page import write_report

MISTAKEN = {"strategies.mistaken": {"base": "optimised", "set": {"forecast.day_ahead_error": 0.1}}}


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    run = {"run.days": 364, "run.strategies": ["independent", "coordinated", "tuned", "mistaken"]}
    return simulate(tmp_path_factory.mktemp("year"), measured("pv_year.csv") if DATA.is_dir() else {}, run, MISTAKEN)


def test_the_report_of_four_strategies_is_under_10_mb(year):
    write_report(year)
    assert (year.folder / "report.html").stat().st_size < 10e6


def test_planning_and_heat_management_do_what_they_are_for(year):
    totals = year.totals()
    assert totals["operating_margin"].idxmax() == "tuned"
    assert totals["cold_starts"].idxmin() in ("coordinated", "mistaken")
    assert totals["mechanical_damage"].idxmax() == "independent"
    assert (totals["energy_residual"] < 1e-3).all()
    assert [bool(result["violations"]) for result in year.summary["strategies"].values()] == [True, True, False, False]


@needs_data
def test_the_measured_files_earn_99_percent_of_the_bound(year, sim):
    run = {"run.days": 151, "run.strategies": ["tuned", "mistaken"], "run.record_interval": 86400}
    for results in (year, sim(measured("wind_winter.csv"), run, MISTAKEN)):
        assert results.totals()["margin_share"][["tuned", "mistaken"]].between(0.99, 1).all()


@needs_data
@pytest.mark.parametrize(
    ("file", "days", "by_linear_programme"), [("pv_year.csv", 364, 40.230e6), ("wind_winter.csv", 151, 37.601e6)]
)
def test_the_bound_on_stacks_that_do_not_age(file, days, by_linear_programme):
    """The linear programme is on chords below the curve."""
    config = config_of(measured(file), {"run.days": days, "ageing.acts": 0})
    assert by_linear_programme < bound(config, supply_of(config)) < 1.002 * by_linear_programme
