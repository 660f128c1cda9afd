"""The calibrations and the validation, through their commands."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from support import DATA, cli, config_of, needs_data

from fmus.declaration import Values
from fmus.models import cell
from orchestrator import InputError, Results, load_config
from orchestrator.calibration import plant, polarisation
from orchestrator.report.fit import rms
from orchestrator.runs.case import prepare
from orchestrator.runs.runner import run_case
from orchestrator.validation import bounds, narrated_fit, transients
from orchestrator.validation.claims import Claim

DEFAULTS = Values(**config_of().parameters)


def fragment(tmp_path, *arguments):
    out, _ = cli("calibrate", *arguments, "--out", tmp_path / "fit.toml")
    (tmp_path / "uses.toml").write_text('include = ["fit.toml"]')
    return out, load_config(tmp_path / "uses.toml")


@needs_data
@pytest.mark.parametrize("name", ["sakas", "sanchez", "ulleberg"])
def test_measured_stacks_are_fitted_within_15_mv(name):
    points = polarisation.read_points(DATA / f"cells/{name}.csv", 2.835)
    assert rms(polarisation.errors(DEFAULTS, polarisation.fit_points(DEFAULTS, points), points)) < 0.015
    if name != "sakas":
        held_out = polarisation.held_out_errors(DEFAULTS, points)
        assert len(held_out) >= 3
        assert max(map(rms, held_out.values())) < 0.015


def test_a_known_cell_is_found_again(tmp_path):
    j, T = (grid.ravel() for grid in np.meshgrid([20, 60, 120, 200, 280], [300.0, 320, 340, 360]))
    known = Values(**vars(DEFAULTS) | {"r1": 2.6e-4, "s": 0.085})
    points = pd.DataFrame({"j (A/m²)": 10 * j, "T (°C)": T - 273.15, "V": cell.voltage(known, 20 * j, T)})
    points.to_csv(tmp_path / "points.csv", sep=";", decimal=",", index=False)
    out, config = fragment(tmp_path, "cell", tmp_path / "points.csv", "--area", 2)
    assert "left out of the fit" in out
    assert cell.voltage(Values(**config.parameters), 5000, 330) == pytest.approx(
        cell.voltage(known, 5000, 330), abs=1e-3
    )
    points.assign(V=points["V"] * 1000).to_csv(tmp_path / "points.csv")
    with pytest.raises(InputError, match="in row 2 cannot be a cell voltage"):
        polarisation.read_points(tmp_path / "points.csv", 2)


def test_the_line_matches_the_check_values_and_a_fragment_is_not_overwritten(tmp_path):
    scheduler = fragment(tmp_path, "line")[1].scheduler
    hydrogen = scheduler.A1 * np.arange(1, 6) + scheduler.A2
    np.testing.assert_allclose(hydrogen, [243.7, 448.8, 626.5, 786.1, 932.5], atol=31)
    assert "--overwrite" in cli("calibrate", "line", "--out", tmp_path / "fit.toml", status=2)[1]


def test_thresholds_rise_with_the_losses(tmp_path):
    out, config = fragment(tmp_path, "thresholds", "--set", "group.A_separator=600")
    assert "Paper" in out
    assert min(config.parameters["N_min"]) > max(plant.thresholds(config_of()).fragment["controller"]["N_min"])


def test_the_fitted_auxiliaries_reproduce_the_metered_energy(tmp_path, sim):
    before = sim({"run.days": 6, "run.start": "2025-02-26"})
    assert "no summer" in fragment(tmp_path, "auxiliaries", before.folder)[0]
    fits = tomllib.loads((tmp_path / "fit.toml").read_text())
    after = sim({"run.days": 6, "run.start": "2025-02-26"}, fits).totals().iloc[0]
    assert after["pump_fitted_mwh"] == pytest.approx(after["pump_mwh"], rel=0.03)
    assert after["boiler_fitted_mwh"] == pytest.approx(after["boiler_mwh"], rel=0.1)


@pytest.fixture(scope="module")
def validation(tmp_path_factory):
    folder = tmp_path_factory.mktemp("validation")
    return cli("validate", "--days", 3, "--out", folder)[0], folder


def test_validate_prints_both_presets_and_the_causes(validation):
    text, folder = validation
    for words in ("**Transients**", "**Snapshot**", "**Wind week**", "**Year**", "`tables`", "synthetic", "Neither"):
        assert words in text
    assert "nan" not in text
    assert text.count("impossible") == 3
    benchmark = Results(folder / "narrated/annual").totals().loc["independent"]
    assert f"{benchmark['lcoh_per_kg_fitted']:.1f}" in next(line for line in text.split("\n") if "Its LCOH" in line)


def test_a_verdict_follows_from_the_numbers():
    assert [Claim("x", 100, value).verdict for value in (91, 80, 126, None)] == [
        "agrees",
        "near",
        *["not reproduced"] * 2,
    ]
    limits = bounds.Bound(90, True, ""), bounds.Bound(110, True, ""), bounds.Bound(110, False, "")
    assert [Claim("x", 100, 100, bound=bound).verdict for bound in limits] == ["impossible", "agrees", "impossible"]


def test_the_three_impossible_claims_break_bounds_that_our_own_plant_keeps(validation):
    carnot = 1 - 298.15 / 363
    assert 830 > bounds.reused_exergy().value == pytest.approx(3921.42 * carnot)
    least_flow = 482 / carnot / (4180 * (363 - 278))
    assert 119.39 < bounds.boiler_power().value == pytest.approx(least_flow * 4180 * (363 - 358))
    assert 34.657 < bounds.lcoh().value == pytest.approx(42.12, abs=0.006)
    ours = Results(validation[1] / "narrated/snapshot").summary["strategies"]["coordinated"]["snapshot"]
    heat, exergy = (ours["reused_kw"][f"between_groups_{what}"] for what in ("heat", "exergy"))
    assert not bounds.reused_exergy(heat).excludes(exergy)
    assert not bounds.boiler_power(exergy).excludes(ours["electricity_kw"]["boiler"])


def test_the_shipped_studies_show_the_narrated_start_ups_and_reuse(tmp_path):
    single, snapshot, daily = (
        run_case(prepare(transients.study(name, {})), tmp_path / name)
        for name in ("single_stack", "snapshot", "daily_cycle")
    )
    assert single.totals()["startup_duration_s"].tolist() == pytest.approx([7000, 2500], rel=0.25)
    assert single.totals()["startup_duration_s"].tolist() == pytest.approx(transients.measure({})[:2], abs=15)
    circulated = single.timeseries("independent").set_index("time_s").loc[[1785, 10785], "group1.T_stack[1]"]
    assert circulated.iloc[1] < circulated.iloc[0] - 5
    reused = snapshot.summary["strategies"]["coordinated"]["snapshot"]["reused_kw"]
    assert reused["within_groups_heat"] + reused["between_groups_heat"] == pytest.approx(3921, rel=0.15)
    for study in (snapshot, daily):
        inlet = study.timeseries("coordinated").set_index("time_s").loc[21990, "group3.T_lye_in"]
        assert inlet == pytest.approx(313, abs=1)


def test_the_narrated_fit_finds_a_known_plant_again(monkeypatch):
    monkeypatch.setattr(narrated_fit, "NARRATED", transients.measure(narrated_fit.overrides(0.4, 0.004)))
    fragment = narrated_fit.fit().fragment
    assert fragment["group"]["C_bhe_lye"] == pytest.approx(0.4 * 1.9488e8, rel=0.02)
    assert fragment["controller"]["V_flow_lye_min"] == pytest.approx(0.004, rel=0.02)
