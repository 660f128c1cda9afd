"""Indicators against the paper's arithmetic, other implementations and the recorded series."""

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from support import ALL, config_of, constant, total

from fmus.component import Cost
from fmus.declaration import PlantSize
from fmus.models.properties import KG_PER_NM3
from orchestrator.assessment.economics import lcoh_parts
from orchestrator.assessment.exergy import PROCESSES
from orchestrator.assessment.fatigue import Fatigue
from orchestrator.assessment.indicators import INDICATORS
from orchestrator.assessment.totals import voltage_degradation
from orchestrator.config.schema import Degradation, Economics
from orchestrator.plant.costs import Equipment


def test_voltage_degradation_of_the_papers_counts():
    assert voltage_degradation(Degradation(), 4588, 204, 16, 364) == pytest.approx(0.023042)
    assert voltage_degradation(Degradation(), 0, 4792, 16, 364) == pytest.approx(0.002396)


@pytest.mark.parametrize(
    ("nm3", "efficiency", "volts", "couplings", "expected"),
    [(27169010, 0.6555, 0.023042, 0, 42.12), (27577220, 0.6654, 0.002396, 1, 39.23)],
)
def test_lcoh_of_the_papers_own_figures(nm3, efficiency, volts, couplings, expected):
    cost = 218.08 * nm3 / 2.2414e-2 * 285.83e3 / efficiency / 3.6e9
    economics, equipment = (
        Economics(stack_om_fraction=0.0),
        Equipment(PlantSize(), (), config_of().parameters, couplings, (), {}),
    )
    costs = [*equipment.costs(economics, {"boiler_max_mw": 0}), Cost("electricity", yearly=cost)]
    parts = lcoh_parts(economics, costs, nm3 * KG_PER_NM3, volts, 0.02)
    assert sum(parts.values()) == pytest.approx(expected, abs=0.006)


def test_rainflow_of_the_example_in_astm_e1049():
    cycles = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
    damage = Fatigue().add(np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2]), 1, 2)
    assert damage == pytest.approx(sum(count * span**2 for span, count in cycles.items()))


@given(st.lists(st.lists(st.integers(280, 300), min_size=1, max_size=12), min_size=1, max_size=8))
def test_rainflow_in_pieces_equals_rainflow_of_the_whole(pieces):
    counter, whole = Fatigue(), [x for piece in pieces for x in piece]
    added = sum(counter.add(np.array(piece, dtype=float), 10, 1.65) for piece in pieces)
    assert added == pytest.approx(
        sum(n * (span / 10) ** 1.65 for span, n in rainflow.count_cycles([*whole, whole[-1]]))
    )


def test_totals_follow_from_the_series_across_a_change_of_season(sim):
    results = sim(
        {"run.days": 2, "run.start": "2025-02-28T11:00", "run.record_interval": 15, "economics.import_price": 700}
    )
    t, series, seasons = total(results), results.timeseries("coordinated"), results.seasons().loc["coordinated"]
    assert {key for key, indicator in INDICATORS.items() if not indicator.optional} | {"lcoh_parts"} == t.keys()
    assert seasons["days"].to_dict() == pytest.approx({"winter": 13 / 24, "spring": 35 / 24})
    assert seasons["hydrogen_nm3"].sum() == pytest.approx(t["hydrogen_nm3"])
    electricity = series[["P_stacks", "P_pumps", "P_boiler"]].sum(axis=1)
    assert t["energy_efficiency"] == pytest.approx(285.83e3 * series["n_flow_hydrogen"].sum() / electricity.sum())
    on = np.vstack([np.zeros(16), series.filter(like="state_command").to_numpy() > 0])
    starts, stops = np.diff(on, axis=0) > 0, np.diff(on, axis=0) < 0
    temperatures = np.vstack([np.full(16, 278), series.filter(like="T_stack")])
    assert [t["cold_starts"], t["hot_starts"]] == np.bincount(temperatures[:-1][starts] >= 333, minlength=2).tolist()
    imported = np.maximum(electricity - series["P_renewable"], 0).sum()
    cost = (218.08 * (electricity.sum() - imported) + 700 * imported) * 15 / 3.6e9
    assert t["operating_margin"] == pytest.approx(
        2.62 * t["hydrogen_nm3"] - cost - 802.18 * starts.sum() - 115.59 * stops.sum()
    )
    damage = [sum(n * (span / 9000) ** 1.65 for span, n in rainflow.count_cycles(stack)) for stack in temperatures.T]
    assert t["mechanical_damage"] == pytest.approx(np.mean(damage), rel=1e-4)


def test_the_fitted_account_and_the_southern_hemisphere(sim):
    north, south = (sim(constant(0), {"site.southern_hemisphere": flag}) for flag in (False, True))
    assert (total(north)["boiler_fitted_mwh"], total(south)["boiler_fitted_mwh"]) == pytest.approx(
        (24 * 0.936, 24 * 0.1598)
    )
    assert list(south.summary["strategies"]["coordinated"]["seasons"]) == ["summer"]


def test_the_renewable_plant_and_the_boiler_can_be_charged(sim):
    prices = {"economics.renewable_capex_per_kw": 3000, "economics.boiler_capex_per_kw": 500, "ptus.P_boiler_max": 4e6}
    parts = total(sim(prices))["lcoh_parts"]
    assert parts["renewable_plant"] / parts["stacks"] == pytest.approx(3000 / 8300)
    assert parts["boiler"] / parts["stacks"] == pytest.approx(500 * 4 / (8300 * 80))


@pytest.mark.parametrize("time", [15, 9000, 22005, 41000, 47500, 70000])
def test_both_balances_close_and_nothing_destroys_negative_exergy(sim, time):
    schedule = [
        {"stacks": [1, 2, 3, 13, 14, 15, 16], "start": 9000, "end": 60000},
        {"stacks": [4, 5, 6], "start": 46000, "end": 86400, "state": "standby"},
    ]
    results = sim(constant(80), {"schedule": schedule, "run.snapshot_time": time, "run.strategies": ALL})
    for result in results.summary["strategies"].values():
        snapshot = result["snapshot"]
        assert abs(snapshot["energy_residual"]) < 1e-9
        assert abs(snapshot["exergy_residual"]) < 1e-9
        assert min(snapshot["destruction_kw"][name] for name in PROCESSES) >= -1e-9
    if time == 47500:
        assert min(results.summary["strategies"]["coordinated"]["snapshot"]["reused_kw"].values()) > 1
