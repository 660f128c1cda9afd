"""Ageing within a run, and the lifetime cost against a hand calculation and a run of many years."""

import numpy as np
import pytest
from support import config_of, constant, simulate, total

from tools.results.ageing import simulated_cost

ONE = {"plant.groups": 1, "plant.stacks_per_group": 1, "run.strategies": ["tuned"]}
STEADY = ONE | constant(3.5) | {"plant.T_start": 358}


def test_hours_and_starts_raise_the_voltage(sim):
    results = sim(ONE, {"run.days": 3, "run.record_interval": 15, "ageing.age": "10000 h"})
    t, rises = total(results, "tuned"), results.timeseries("tuned")["group1.U_ageing[1]"]
    by_hand = 3.2e-6 * t["running_hours"] + 8e-5 * t["cold_starts"] + 8e-6 * t["hot_starts"]
    assert (rises.iloc[0], rises.iloc[-1] - 0.032) == pytest.approx((0.032, by_hand), rel=1e-6)


def test_an_old_stack_draws_more_and_gives_more_heat(sim):
    new, old = (sim(STEADY, {"ageing.age": age}).timeseries("tuned").iloc[-1] for age in (0, "40000 h"))
    assert old["group1.U_cell[1]"] > new["group1.U_cell[1]"] + 0.08
    assert old["n_flow_hydrogen"] < 0.96 * new["n_flow_hydrogen"]
    assert old["group1.Q_flow_cooling"] > 1.1 * new["group1.Q_flow_cooling"]


def test_without_ageing_it_is_an_annuity(sim):
    never = {
        "ageing.rate": 0,
        "degradation.hot_start_v": 0,
        "economics.boiler_capex_per_kw": 500,
        "ptus.P_boiler_max": 1e5,
    }
    t = total(sim(STEADY, never), "tuned")
    kilograms, annuity = 364 * t["hydrogen_nm3"] * 2.016 / 22.414, 0.05 / (1 - 1.05**-15)
    yearly = (8300 * 5000 + 500 * 100) * annuity + 0.02 * 8300 * 5000 + 364 * (t["electricity_cost"] + 802.18)
    assert t["lcoh_lifetime_per_kg"] == pytest.approx(yearly / kilograms + 0.01 * 10, rel=1e-9)


def test_a_life_with_two_replacements_by_hand(sim):
    """8,736 h a year at 3.2 uV/h use up 10 % of 2.0547 V in 7.35 years. At 3.5 MW a volt costs 40 % of the hydrogen."""
    results = sim(STEADY, {"degradation.hot_start_v": 0})
    t, years = total(results, "tuned"), results.summary["strategies"]["tuned"]["lifetime"]["years"]
    yearly_rise, life = 8736 * 3.2e-6, 0.20547 / (8736 * 3.2e-6)
    ages = (np.arange(1500) + 0.5) / 100 % life
    kilograms = 364 * t["hydrogen_nm3"] * 2.016 / 22.414 * (1 - 0.4 * yearly_rise * ages).reshape(15, 100).mean(axis=1)
    factors, new_stacks = 1.05 ** -np.arange(1, 16), 0.5 * 8300 * 5000
    costs = np.full(15, 0.02 * 8300 * 5000 + 364 * (t["electricity_cost"] + 802.18)) + 0.1 * kilograms
    costs[[7, 14]] += new_stacks * np.array([1, 15 / life - 2])
    assert [row["year"] for row in years if row["replacement"]] == [8, 15]
    assert t["lcoh_lifetime_per_kg"] == pytest.approx(
        (8300 * 5000 + factors @ costs) / (factors @ kilograms), rel=0.005
    )


def test_the_shortcut_against_a_simulation_of_every_year(tmp_path):
    """Each year is stood for by the same four days, and stacks age fast enough to be replaced."""
    keys = ONE | {
        "run.days": 4,
        "run.start": "2025-06-01T00:00:00",
        "ageing.rate": "12 uV/h",
        "economics.lifetime_years": 8,
    }

    def run(name, more):
        return total(simulate(tmp_path / name, keys, more), "tuned")

    simulated, replacements = simulated_cost(config_of(keys), run)
    assert replacements == 1
    assert run("shortcut", {})["lcoh_lifetime_per_kg"] == pytest.approx(simulated, rel=0.01)
