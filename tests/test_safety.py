"""Gas purity against closed forms, the strategies that must keep it, and the watch on every limit."""

import numpy as np
import pytest
from support import ALL, cli, constant, series_file, total, write_config

from fmus.models.properties import FARADAY, GAS_CONSTANT

ONE = {"plant.groups": 1, "plant.stacks_per_group": 1}
FITTED = {"purity.preset": "fitted-120kw"}


def script(power_mw, end=86400, stacks=(1,)):
    return {"schedule": [{"stacks": list(stacks), "start": 0, "end": end, "power_mw": power_mw}]}


def broken(results, strategy="coordinated"):
    return {entry["limit"]: entry for entry in results.summary["strategies"][strategy]["violations"]}


def test_the_share_settles_where_oxygen_carries_off_what_enters(sim):
    last = sim(ONE, FITTED, constant(9), script(1.5)).timeseries("coordinated").iloc[-1]
    oxygen = 312 * last["controller.I[1]"] / (4 * FARADAY)
    entering = 2.9e-6 * 312 * 2 * 18 + 0.095 * 18 * last["controller.V_flow_lye[1]"] / 4 + 0.0034 * oxygen
    assert last["group1.x_hto"] == pytest.approx(entering / oxygen, rel=1e-4)


def test_lye_in_a_stopped_group_raises_it_steadily_and_the_excess_is_reported(sim):
    results = sim(ONE, constant(0), {"controller.V_flow_lye_idle": 0.001, "run.strategies": ["independent"]})
    series = results.timeseries("independent")
    rate = (0.095 * 18 * 0.001 / 4) / (18e5 * 1.5 / GAS_CONSTANT / series["group1.T_separator"].mean())
    entry, t = broken(results, "independent")["purity"], total(results, "independent")
    assert (entry["extreme"], entry["first_time_s"]) == pytest.approx((100 * rate * 86400, 0.02 / rate), rel=5e-3)
    assert entry["duration_s"] == 86400 - entry["first_time_s"] == pytest.approx(3600 * t["hto_hours_over_limit"])
    assert t["hto_max_percent"] == entry["extreme"]


HARD = {
    "nights": lambda folder: {"run.days": 3, "plant.preset": "narrated"},
    "fitted, on gusts": lambda folder: (
        FITTED
        | {
            "inputs.power": series_file(
                folder / "p.csv", np.random.default_rng(1).choice([0.4, 1.2, 3, 9, 60], 1440), "1min"
            )
        }
    ),
    "fitted, on a wrong forecast": lambda folder: (
        FITTED | {"inputs.power.synthetic": "wind", "run.days": 4, "forecast.kind": "persistence"}
    ),
    "high pressure": lambda folder: FITTED | constant(22) | {"cell.pressure": "32 bar"},
    "a script at low load": lambda folder: FITTED | constant(40) | script(1, stacks=range(1, 17)),
    "a small gas space": lambda folder: (
        FITTED | {"run.days": 2, "purity.V_gas": 0.1, "controller.V_flow_lye_idle": 0.01}
    ),
}


@pytest.mark.parametrize("case", HARD)
def test_tuned_and_optimised_keep_every_limit_with_a_margin(sim, tmp_path, case):
    results = sim(HARD[case](tmp_path), {"run.strategies": ALL[1:]})
    assert "purity" in broken(results)
    for strategy in ALL[2:]:
        assert (broken(results, strategy), total(results, strategy)["hto_max_percent"] < 1.95) == ({}, True)
        assert total(results, strategy)["hydrogen_nm3"] > 0.85 * total(results)["hydrogen_nm3"]


def test_a_group_that_nears_the_limit_is_stopped_and_purged_at_a_price(sim):
    leak = {"events": [{"time": 21600, "set": {"purity.k_carry_over": 0.03}}]}
    results = sim(ONE, constant(9), leak, {"run.strategies": ["tuned"]})
    t, series = total(results, "tuned"), results.timeseries("tuned")
    assert (t["hto_max_percent"] < 2, series["P_stacks"].iloc[-1] < 3e6) == (True, True)
    assert t["nitrogen_nm3"] == pytest.approx(series["controller.purge[1]"].sum() * 900 * 2.5 * 2.2414e-2)
    assert t["nitrogen_nm3"] > 0 < t["held_by_purity_mwh"]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        (
            "stack_temperature",
            constant(80) | {"plant.T_start": 358, "controller.T_stack_max": 350, "controller.T_stack_set": 348},
        ),
        ("stack_rise", constant(80)),
        (
            "cell_voltage",
            constant(80)
            | {
                "events": [{"time": 9000, "set": {"stack.U_max": 1.5, "cell.U_reversible": 1.48}}],
                "ageing.earlier_rise": 0.1,
            },
        ),
        ("current_ramp", {"controller.shed_overrides_ramp": 1, "events": [{"time": 43300, "grid_cap_mw": 0}]}),
        ("freezing", constant(0, -35) | {"ptus.P_boiler_max": 0, "run.days": 3}),
        ("import", constant(0, -35) | {"limits.P_import_max": "50 kW"}),
    ],
)
def test_each_limit_is_watched(sim, name, keys):
    entry = broken(sim(keys))[name]
    assert entry["duration_s"] > 0
    assert (entry["extreme"] < entry["bound"]) == (name == "freezing")


def test_a_broken_limit_stands_above_the_results(tmp_path):
    out, _ = cli(write_config(tmp_path / "run.toml", constant(80)), "--out", tmp_path / "out")
    assert 0 <= out.index("coordinated broke a limit. Highest rise across a stack") < out.index("Hydrogen (t/year)")


def test_a_limit_that_holds_production_back_is_named_with_its_energy(sim):
    results = sim(constant(100), {"stack.U_max": 1.95, "plant.T_start": 358, "run.strategies": ["tuned"]})
    t = total(results, "tuned")
    assert t["held_by_voltage_mwh"] == pytest.approx(80 * 24 - t["stack_mwh"], rel=0.03)
    assert any("the cell voltage kept" in warning for warning in results.summary["strategies"]["tuned"]["warnings"])
