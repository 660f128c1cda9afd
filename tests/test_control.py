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
    results = run_case(prepare(config), tmp_path)
    coordinated, independent = (results.timeseries(name).set_index("time_s") for name in ("coordinated", "independent"))
    assert coordinated.loc[22020, [f"controller.standby_path[{g}]" for g in (1, 2, 3, 4)]].tolist() == [1, 1, 2, 0]
    assert coordinated.loc[[14040, 14130, 16470], "controller.mode[1]"].tolist() == [0, 1, 1]  # 2,400 s before 16,500
    assert independent.loc[[7440, 7560], "controller.V_flow_lye[1]"].tolist() == pytest.approx([0, 0.0072])
    assert not independent.filter(like="V_flow_group").to_numpy().any()
    assert coordinated["group4.T_stack[1]"].max() < 280
    assert coordinated["group4.T_lye_in"].max() < 290
    assert coordinated.loc[45000, "group1.T_stack[4]"] > 340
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
        {"plant.preset": "narrated", "inputs.power.synthetic": "wind", "forecast.kind": "error"},
    ],
    ids=[
        "full and cold",
        "full and hot",
        "calm",
        "wrong forecast",
        "steep cell",
        "fouled cooler",
        "small plant",
        "narrated",
    ],
)
def test_limits_and_energy_balance_hold(sim, conditions):
    results = sim({"run.days": 2, "run.strategies": ALL, "run.record_interval": 15}, conditions)
    for strategy in ALL:
        t, series = total(results, strategy), results.timeseries(strategy)
        assert t["energy_residual"] < 1e-9
        assert t["operating_margin"] <= t["margin_bound"]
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


def one_stop(sim, *tables):
    schedule = [{"stacks": [1, 2], "start": 0, "end": 30000}, {"stacks": [3], "start": 0, "end": 27000}]
    results = sim(constant(80), {"schedule": schedule, "run.record_interval": 15, "run.days": 0.5}, *tables)
    return {name: results.timeseries(name).set_index("time_s") for name in results.summary["strategies"]}


def test_only_the_benchmark_runs_on_and_idle_cooling_is_shut(sim):
    series = one_stop(sim, {"run.strategies": ALL})
    benchmark = series.pop("independent")
    assert benchmark.loc[[27585, 27600], "controller.V_flow_lye[3]"].tolist() == [0.0288, 0]
    assert benchmark.loc[[30000, 30585, 30600], "controller.V_flow_cooling[1]"].tolist() == [0.032, 0.032, 0]
    for other in series.values():
        assert not other.loc[30300:, "controller.V_flow_cooling[1]"].any()
        assert other["group1.T_lye_in"].iloc[-1] > benchmark["group1.T_lye_in"].iloc[-1] + 2


@pytest.mark.parametrize(("hold", "mode"), [(1, 2), (0, 0)])
def test_an_idle_group_with_no_start_in_sight_keeps_its_mode(sim, hold, mode):
    modes = one_stop(sim, {"controller.hold_mode": hold})["coordinated"]["controller.mode[1]"]
    assert modes.loc[[29985, 43185]].tolist() == [2, mode]


def test_active_cooling_waits_for_348_k(sim):
    keys = {"controller.T_lye_in_set": 290, "plant.preset": "narrated", "run.strategies": ["independent"]}
    series = one_stop(sim, keys)["independent"]
    begins = (series["controller.V_flow_cooling[1]"] > 0.00161).idxmax()
    assert series.loc[begins, "group1.T_stack[1]"] == pytest.approx(348, abs=0.7)
    assert series.loc[begins, "group1.T_lye_in"] > 295


@pytest.mark.parametrize(("celsius", "flow"), [(0, 2e-4), (20, 0)])
def test_the_radiator_valve_keeps_a_least_opening_in_the_heating_season(sim, celsius, flow):
    series = sim(constant(80, celsius)).timeseries("coordinated").iloc[-1]
    assert series["building.T_air"] > 278.4
    assert series["controller.V_flow_radiator_demand"] == pytest.approx(flow)


def test_shed_stacks_draw_their_standby_power(sim):
    schedule = [{"stacks": list(range(1, 17)), "start": 0, "end": 86400}]
    last = sim(constant(3.5), {"schedule": schedule}).timeseries("coordinated").iloc[-1]
    assert (last.filter(like="controller.I[") > 0).sum() == 3
    assert last[["controller.P_standby_total", "P_stacks"]].tolist() == pytest.approx([13 * 2e4, 3.5e6], rel=1e-3)


def test_the_boilers_rating_holds(sim):
    assert total(sim({"ptus.P_boiler_max": 2e6}))["boiler_max_mw"] == pytest.approx(2)
