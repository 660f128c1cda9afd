"""A vendor's figures in, and the same figures out of a run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, cli, config_of, constant, total

from fmus.declaration import Values
from fmus.models import cell
from orchestrator import InputError
from orchestrator.runs.case import prepare

ONE = {"plant.groups": 1, "plant.stacks_per_group": 1}
SHEETS = {  # Nm3/h, kWh/Nm3 by load, and further keys
    "100 kW": (20, {1.0: 5.0}, {"pressure": "30 bar", "temperature": "70 degC", "load_range": [0.3, 1]}),
    "falling at part load": (1000, {0.3: 4.9, 1.0: 4.6}, {"load_range": [0.3, 1.1], "temperature": "90 degC"}),
    "20 MW": (4500, {0.1: 4.0, 0.5: 4.15, 1.0: 4.45}, {"load_range": [0.1, 1], "pressure": "0.3 barg"}),
    "as measured": (900, {0.35: 5.58, 0.46: 5.24, 0.69: 5.06, 1.0: 4.88}, {"load_range": [0.35, 1]}),
}


def sheet(rate, energies, more=()):
    pairs = [[load, f"{energy} kWh/Nm3"] for load, energy in energies.items()]
    return {"datasheet": {"hydrogen": f"{rate} Nm3/h", "specific_energy": pairs, **dict(more)}}


@pytest.mark.parametrize("name", SHEETS)
def test_a_run_returns_the_sheets_specific_energy(sim, name):
    rate, energies, _ = SHEETS[name]
    megawatts, spell = rate * energies[1.0] / 1e3, 8 * 3600
    script = [
        {
            "stacks": [1],
            "start": k * spell,
            "end": (k + 1) * spell,
            "power_mw": load * megawatts * (1 + 1e-9 * (0.9 - load)),
        }
        for k, load in enumerate(sorted(energies, reverse=True))
    ]
    run = {"schedule": script, "run.days": len(script) / 3, "run.strategies": ["independent", "optimised"]}
    results = sim(ONE, sheet(*SHEETS[name]), constant(2 * megawatts), run)
    assert results.summary["warnings"] == []
    for strategy, result in results.summary["strategies"].items():
        settled = results.timeseries(strategy).iloc[31::32]
        got = settled["P_stacks"] / 1e3 / (settled["n_flow_hydrogen"] * 2.2414e-2 * 3600)
        assert got.iloc[0] == pytest.approx(energies[1.0], rel=0.005)
        assert got.tolist() == pytest.approx([energies[load] for load in sorted(energies, reverse=True)], rel=0.02)
        assert (result["violations"], result["total"]["energy_residual"] < 1e-9) == ([], True)


@settings(max_examples=15)
@given(st.floats(20, 4500), st.floats(3.9, 5.5), st.floats(0.9, 1.15), st.floats(333, 368))
def test_any_usual_sheet_gives_a_cell_that_meets_it_and_is_worse_cold(rate, energy, at_part_load, temperature):
    energies = {0.3: max(energy * at_part_load, 3.75), 1.0: energy}
    p = Values(**config_of(sheet(rate, energies, {"temperature": temperature, "load_range": [0.3, 1]})).parameters)
    powers = 1e3 * rate * energy * np.array([0.3, 1])
    assert (p.P_min, p.P_max) == pytest.approx(powers)
    assert powers / 1e3 / cell.hydrogen_rate(p, powers, temperature) == pytest.approx(list(energies.values()), rel=5e-3)
    assert cell.voltage(p, p.I_rated, 293) > cell.voltage(p, p.I_rated, temperature) + 0.02


def test_costs_follow_the_stack_and_single_keys_override():
    config = config_of(sheet(250, {1.0: 4.0}), {"stack.C_stack": "7 MJ/K", "economics.stop_cost": 3})
    assert (config.parameters["C_stack"], config.economics.stop_cost) == (7e6, 3)
    assert config.economics.start_cost == pytest.approx(802.18 / 5)


def test_check_lists_what_was_assumed():
    out, _ = cli("check", ROOT / "examples/own_stack.toml", "--set", "plant = {groups = 1, stacks_per_group = 1}")
    assert ("mV/K" in out, "Faraday efficiency of" in out, "bar, as in the paper" in out) == (True, True, False)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"specific_energy": "51 kWh/Nm3"}, "kWh/kg"),
        ({"specific_energy": [[0.3, "4.9 kWh/Nm3"]]}, "one value at the load 1.0"),
        ({"specific_energy": [[0.3, "4 kWh/Nm3"], [0.5, "6 kWh/Nm3"], [1.0, "4 kWh/Nm3"]]}, "no cell has this curve"),
        ({"hydrogen": 1000}, "give hydrogen for one stack and with its unit"),
        ({"load_range": [30, 110]}, r"such as \[0.3, 1.1\]"),
        ({"pressure": "16 MW"}, "cannot be converted"),
    ],
)
def test_a_wrong_sheet_is_explained(keys, message):
    with pytest.raises(InputError, match=f"test.toml: datasheet.*{message}"):
        config_of(sheet(1000, {1.0: 4.6}, keys))


@pytest.mark.parametrize(
    ("keys", "warned"),
    [({"stack.P_max": "2 MW"}, True), ({"stack.P_max": 8e6}, True), ({"cell.N_cell": 100}, True), ({}, False)],
)
def test_settings_that_no_stack_has_point_to_the_datasheet(keys, warned):
    assert any("[datasheet]" in warning for warning in prepare(config_of(keys)).warnings) == warned


def test_every_kind_of_key_takes_text_with_a_unit():
    config = config_of(
        {"stack.P_max": "4.5 MW", "controller.T_stack_set": "80 degC", "controller.dT_deadband": "3 degC"},
        {"cell.pressure": "15 barg", "controller.V_flow_lye_rated": "90 m3/h", "ageing.rate": "3.6 uV/h"},
        {"run.days": "36 h", "economics.hydrogen_price": "30 per kg", "limits.x_hto_max": "1.5 %"},
    )
    names = ("P_max", "T_stack_set", "dT_deadband", "pressure", "V_flow_lye_rated", "rate", "x_hto_max")
    assert [config.parameters[name] for name in names] == pytest.approx([4.5e6, 353.15, 3, 1601325, 0.025, 1e-9, 0.015])
    assert (config.run.days, config.economics.hydrogen_price) == (1.5, pytest.approx(30 * 2.016 / 22.414))


def test_a_rectifier_costs_hydrogen_and_the_audit_closes(sim):
    lossless, real = (total(sim(constant(200), {"rectifier.preset": name})) for name in ("lossless", "typical"))
    assert real["rectifier_mwh"] / real["stack_mwh"] == pytest.approx(0.083, abs=0.003)
    assert (real["hydrogen_nm3"] < 0.95 * lossless["hydrogen_nm3"], real["energy_residual"] < 1e-9) == (True, True)
    assert "rectifier_mwh" not in lossless


def test_on_a_curve_that_is_not_concave_all_schedulers_agree_and_run_few_stacks(sim):
    case = constant(8.4) | {"cell.preset": "measured-5mw", "plant.groups": 1, "plant.T_start": 358, "run.days": 0.25}
    case |= {"run.strategies": ["tuned"], "scheduler.horizon_hours": 2, "economics.start_cost": 100}
    runs = [sim(case, {"scheduler.model": model}) for model in ("dynamic", "counts", "per-stack")]
    totals = [total(results, "tuned") for results in runs]
    assert [t["operating_margin"] for t in totals] == pytest.approx([totals[0]["operating_margin"]] * 3, rel=1e-4)
    assert [t["hot_starts"] for t in totals] == [2, 2, 2]
    assert 0.97 < totals[0]["margin_share"] <= 1
