"""The lower layer in closed loop."""

import numpy as np
import pytest
from support import ALL, ROOT, constant, total

from orchestrator import load_config
from orchestrator.runs.case import prepare
from orchestrator.runs.runner import run_case

STEPS = constant(100, -15) | {
    "run.record_interval": 15,
    "schedule": [
        {"stacks": [1, 2, 3, 4], "start": 0, "end": 30000},
        {"stacks": [1, 2, 3, 4], "start": 30000, "end": 86400, "power_mw": 3},
        {"stacks": [5, 6, 7, 8], "start": 20000, "end": 86400, "state": "standby"},
    ],
}
PRINTED = {"Kp_preheat": 0.06, "Ki_preheat": 0.0667, "Ki_recovery": 0.02, "Kp_cooling": 0.12, "Ki_cooling": 0.9}
VALVES = ["controller.V_flow_cooling[1]", "controller.V_flow_supply_demand[2]", "controller.V_flow_lye[1]"]


def test_loops_settle_after_a_step_where_the_printed_gains_limit_cycle(sim):
    tuned = sim(STEPS).timeseries("coordinated").iloc[-600:]
    printed = sim(STEPS, {f"controller.{name}": x for name, x in PRINTED.items()}).timeseries("coordinated").iloc[-600:]
    assert np.ptp(tuned[VALVES].to_numpy(), axis=0).max() < 5e-4
    assert (np.ptp(printed[VALVES[:2]].to_numpy(), axis=0) > 5e-3).all()
    assert tuned[["group1.T_stack[1]", "group1.T_lye_in", "group2.T_lye_in"]].iloc[-1].tolist() == pytest.approx(
        [358, 345, 345], abs=0.1
    )


def test_the_daily_cycle_shows_both_standby_paths_and_an_idle_group(tmp_path):
    config = load_config(ROOT / "configs/daily_cycle.toml", {"run.backend": "native"})
    results = run_case(prepare(config), tmp_path, report=False)
    coordinated, independent = (results.timeseries(name).set_index("time_s") for name in ("coordinated", "independent"))
    assert coordinated.loc[22020, [f"controller.standby_path[{g}]" for g in (1, 2, 3, 4)]].tolist() == [1, 1, 2, 0]
    assert coordinated.loc[[14040, 14130, 16470], "controller.mode[1]"].tolist() == [0, 1, 1]  # 2,400 s before 16,500
    assert independent.loc[[7440, 7560], "controller.V_flow_lye[1]"].tolist() == pytest.approx([0, 0.0072])
    assert not independent.filter(like="V_flow_group").to_numpy().any()
    assert coordinated["group4.T_stack[1]"].max() < 280
    assert coordinated.loc[27000, "group3.T_stack[1]"] > independent.loc[27000, "group3.T_stack[1]"] + 40


@pytest.mark.parametrize(
    "conditions",
    [
        constant(200, -35),
        constant(200, 40),
        constant(0, -35),
        {"inputs.power.synthetic": "wind", "forecast.kind": "persistence"},
        constant(200) | {"cell.preset": "printed-ln"},
        constant(200) | {"group.A_cwhe": 60},  # too little cooling, so the current must be cut back
        {"plant.groups": 2, "plant.stacks_per_group": 3},
    ],
    ids=["full and cold", "full and hot", "calm", "wrong forecast", "steep cell", "fouled cooler", "small plant"],
)
def test_limits_and_energy_balance_hold(sim, conditions):
    results = sim({"run.days": 2, "run.strategies": ALL, "run.record_interval": 15}, conditions)
    for strategy in ALL:
        t, series = total(results, strategy), results.timeseries(strategy)
        assert t["energy_residual"] < 1e-9
        assert series.filter(like="T_stack").max(axis=None) == t["stack_temperature_max_k"] <= 364
        assert series.filter(like="U_cell").max(axis=None) <= 2.1 + 1e-9
        assert series.filter(like="controller.I[").diff().abs().max(axis=None) <= 62.4 * 15 + 1e-6
        supplied = t["renewable_mwh"] - t["curtailed_mwh"] + t["import_mwh"]
        assert supplied == pytest.approx(t["stack_mwh"] + t["pump_mwh"] + t["boiler_mwh"])


def test_a_cold_hall_is_reported(sim):
    summary = sim(constant(0, -35)).summary["strategies"]["coordinated"]
    assert summary["total"]["air_temperature_min_k"] < 260
    assert summary["total"]["lcoh_per_kg"] is None
    assert any("below its set point" in warning for warning in summary["warnings"])


def test_the_vents_and_the_cold_hours_follow_a_changed_set_point(sim):
    results = sim({"events": [{"time": 60, "set": {"controller.T_air_set": 283}}], "run.record_interval": 15})
    series = results.timeseries("coordinated")
    assert total(results)["hall_cold_hours"] == pytest.approx((series["building.T_air"] < 282).sum() / 240, abs=0.02)
    assert not series.loc[series["building.T_air"] < 283.4, "controller.vent_opening"].any()


def test_the_boilers_rating_holds(sim):
    assert total(sim({"ptus.P_boiler_max": 2e6}))["boiler_max_mw"] == pytest.approx(2)
