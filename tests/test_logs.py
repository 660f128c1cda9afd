"""Replay and calibration: on a synthetic log with a closed form or a known stack, and on the measured ones."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from browser import needs_chromium, opened
from support import DATA, ROOT, cli, needs_data

from orchestrator import InputError, load_config
from orchestrator.calibration import stack
from orchestrator.calibration.logs import read_log
from orchestrator.calibration.replay import Replayer
from orchestrator.report.fit import rms
from tools.results.stack import unfitted

EXAMPLE = ROOT / "examples/stack_120kw.toml"
OUTLETS = ["outlet_oxygen_side_c", "outlet_hydrogen_side_c"]


def synthetic(currents, minutes=60):
    current = np.repeat(currents, minutes).astype(float)
    frame = pd.DataFrame({"time_s": 60 * np.arange(len(current)), "current_a": current, "pressure_mpa": 1.0})
    return frame.assign(
        lye_flow_m3_per_h=1.2 * (current > 0), lye_in_c=60.0, air_proxy_c=15.0, **dict.fromkeys(OUTLETS, 30.0)
    )


def log_of(frame, folder, config):
    frame.to_csv(folder / "log.csv", index=False)
    return read_log(folder / "log.csv", config)


def test_without_current_or_losses_the_outlet_follows_an_exponential(tmp_path):
    config = load_config(EXAMPLE, {"group.A_stack": 0})
    frame = synthetic([0]).assign(lye_flow_m3_per_h=1.2).drop([3, 4, 20])
    log = log_of(frame, tmp_path, config)
    constant = config.parameters["C_stack"] / (1250 * 3300 * 1.2 / 3600)
    np.testing.assert_allclose(
        Replayer(config, "native")(log).outlet, 333.15 - 30 * np.exp(-log.time / constant), atol=1e-4
    )


@needs_chromium
def test_the_command_uses_only_the_first_outlet_and_plots_both(tmp_path):
    frame, tables = synthetic([1700, 800, 0]), []
    for name, later in (("a", 30.0), ("b", np.nan)):
        frame.loc[1:, OUTLETS] = later
        frame.to_csv(tmp_path / "log.csv", index=False, sep=";", decimal=",")
        cli("replay", tmp_path / "log.csv", EXAMPLE, "--out", tmp_path / f"{name}.csv")
        tables.append(pd.read_csv(tmp_path / f"{name}.csv"))
    assert tables[0].equals(tables[1])
    assert (list(tables[0]), tables[0]["T_stack"][0], len(tables[0])) == (
        ["time_s", "T_stack", "hto_percent"],
        303.15,
        180,
    )
    with opened(tmp_path / "a.html") as page:
        assert {"measured", "predicted"} <= set(page.locator(".legendtext").all_text_contents())


def as_if_measured(frame, folder):
    """By the example's stack, with noise."""
    config, noise = load_config(EXAMPLE), np.random.default_rng(1).standard_normal((2, len(frame)))
    truth = Replayer(config, "native")(log_of(frame, folder, config))
    outlet = truth.outlet - 273.15 + 0.3 * noise[0] * (frame.index > 0)
    frame.assign(**dict.fromkeys(OUTLETS, outlet), h2_in_o2_percent=100 * truth.hto + 0.01 * noise[1]).to_csv(
        folder / "log.csv", index=False
    )
    return folder / "log.csv", config.parameters


def test_a_known_stack_is_found_again_and_what_cannot_be_is_left_alone(tmp_path):
    log, true = as_if_measured(synthetic([1700, 400, 1200, 600, 0, 0]), tmp_path)
    wrong = ["stack.C_stack=2e6", "group.A_stack=5", "purity.k_diffusion=1e-11", "purity.V_gas=0.3"]
    fitted = {}
    for kind in ("heat", "purity"):
        out, _ = cli(
            "calibrate",
            kind,
            log,
            "--config",
            EXAMPLE,
            "--out",
            tmp_path / f"{kind}.toml",
            *(f"--set={key}" for key in wrong),
        )
        fitted |= {
            name: x
            for table in tomllib.loads((tmp_path / f"{kind}.toml").read_text()).values()
            for name, x in table.items()
        }
        assert {"heat": "cell.s", "purity": "purity.solubility"}[kind] in out.partition("left alone:")[2].split("\n")[0]
    for name in ("C_stack", "A_stack", "k_diffusion", "V_gas"):
        assert fitted[name] == pytest.approx(true[name], rel=0.04)
    assert not {"s", "solubility", "C_separator"} & fitted.keys()


def test_one_steady_load_does_not_tell_diffusion_from_carry_over(tmp_path):
    log, _ = as_if_measured(synthetic([1500] * 4), tmp_path)
    config = load_config(EXAMPLE)
    assert "k_carry_over" not in stack.of_purity(config).values([read_log(log, config)])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda frame: frame.assign(lye_in_c=333), r"log.inlet: row 2 of log.csv gives 606.1 K.*correct the unit"),
        (lambda frame: frame.assign(current_a=6000), r"log.current: .*\[datasheet\]"),
        (lambda frame: frame.drop(columns="air_proxy_c"), 'log.air.column: no column "air_proxy_c"'),
        (lambda frame: frame.iloc[::-1], "log.time: is empty or does not rise at row 3"),
        (
            lambda frame: frame.assign(current_a=frame["current_a"].where(frame.index < 10)),
            "no value from 540 to 3540 s",
        ),
    ],
)
def test_a_wrong_log_is_explained(tmp_path, damage, message):
    with pytest.raises(InputError, match=message):
        log_of(damage(synthetic([1700])), tmp_path, load_config(EXAMPLE))


def test_dates_and_mass_flow_are_read(tmp_path):
    mapping = {"log.time": {"column": "when", "unit": "date"}, "log.lye_flow": {"constant": "0.5 kg/s"}}
    frame = synthetic([1700]).assign(when=pd.date_range("2024-03-01", periods=60, freq="min"))
    log = log_of(frame, tmp_path, load_config(EXAMPLE, mapping))
    assert (log.time[-1], log.lye_flow[0], log.pressure[0]) == (3540, 0.0004, 1101325)


@needs_data
def test_a_fit_to_two_measured_runs_predicts_the_other_three():
    config = unfitted(EXAMPLE)
    logs = [read_log(path, config) for path in sorted(DATA.glob("stack-logs/stack120kw_*.csv"))]
    seen, unseen = [logs[1], logs[3]], [logs[0], logs[2], logs[4]]
    for calibration, median, worst in ((stack.of_heat(config), 4.5, 7), (stack.of_purity(config), 0.2, 0.2)):
        values = calibration.values(seen)
        errors = [rms(calibration.misses(log, values)) for log in unseen]
        assert (np.median(errors) < median, max(errors) < worst) == (True, True)
