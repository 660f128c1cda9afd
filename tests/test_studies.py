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
from orchestrator.calibration.fit import rms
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
    j, T = (own.ravel() for own in np.meshgrid([20, 60, 120, 200, 280], [300.0, 320, 340, 360]))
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


def test_validate_prints_every_study_and_variant(validation):
    text, folder = validation
    for words in ("## Single stack", "## Snapshot", "## Wind week", "## Year", "printed-ln", "synthetic", "| agrees"):
        assert words in text
    assert "nan" not in text
    hydrogen = Results(folder / "weekly_wind").totals()["hydrogen_nm3"] / 1e3
    assert f"{hydrogen.iloc[0]:,.0f}" in text.split("## Wind week")[1].split("\n")[4]
    assert [Claim("x", 100, value, "series").verdict[:6] for value in (95, 80)] == ["agrees", "differ"]


def test_the_daily_cycle_shows_both_kinds_of_standby_and_an_idle_group(validation):
    series = Results(validation[1] / "daily_cycle").timeseries("coordinated").set_index("time_s")
    paths = series.loc[22020, [f"controller.standby_path[{g}]" for g in range(1, 5)]]
    assert paths.tolist() == [1, 1, 2, 0]
    assert series["group4.T_lye_in"].max() < 290
    assert series.loc[45000, "group1.T_stack[4]"] > 340


def test_preheating_shortens_a_single_stacks_start(validation):
    durations = Results(validation[1] / "single_stack").totals()["startup_duration_s"]
    assert durations["coordinated"] < durations["independent"] - 300
