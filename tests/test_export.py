"""The hand-over folder, in the hands of other importers."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
import pytest
from fmpy.validation import validate_fmu
from lxml import etree
from support import cli, simulate, write_config

CASE = {"plant.groups": 2, "plant.stacks_per_group": 3, "building.U_envelope": 0.9, "run.record_interval": 15}
LIBCOSIM = """
import json, sys
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver
execution, observer = CosimExecution.from_ssp_file(sys.argv[1]), CosimObserver.create_last_value()
execution.add_observer(observer)
signals, rows = [], []
for instance, _, name in (signal.partition(".") for signal in sys.argv[3:]):
    slave = execution.slave_index_from_instance_name(instance)
    signals.append((slave, [v.reference for v in execution.slave_variables(slave) if v.name.decode() == name]))
for hour in range(24):
    assert execution.step(240)
    rows.append([observer.last_real_values(*signal)[0] for signal in signals])
json.dump(rows, open(sys.argv[2], "w"))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    base = tmp_path_factory.mktemp("export")
    cli("export", write_config(base / "plant.toml", CASE), "--out", base / "out")
    with zipfile.ZipFile(base / "out/Plant.ssp") as package:
        package.extractall(base / "ssp")
    return base / "out"


def reference(folder, name):
    return pd.read_csv(folder / f"reference_{name}.csv", index_col="time")


def test_the_fmus_are_valid_and_carry_the_configs_values(folder):
    paths = sorted(folder.rglob("*.fmu"))
    assert [path.stem for path in paths] == ["Plant", "AweGroup", "Building", "Controller", "Ptus"]
    assert [validate_fmu(str(path)) for path in paths] == [[]] * 5
    starts = {v.name: v.start for v in fmpy.read_model_description(paths[0]).modelVariables}
    assert (starts["U_envelope"], "P_command[6]" in starts, "P_command[7]" in starts) == ("0.9", True, False)


def test_the_package_validates_against_the_ssp_schemas(folder):
    schemas = Path(fmpy.__file__).parent / "ssp/schema"
    for pattern, schema, count in (("*.ssd", "Description", 2), ("*.ssv", "ParameterValues", 4)):
        files = list((folder.parent / "ssp").rglob(pattern))
        assert len(files) == count
        for path in files:
            etree.XMLSchema(file=str(schemas / f"SystemStructure{schema}.xsd")).assertValid(etree.parse(path))


def test_libcosim_reproduces_the_reference(folder, tmp_path):
    expected = reference(folder, "parallel").loc[3600::60]
    subprocess.run([sys.executable, "-c", LIBCOSIM, folder.parent / "ssp", tmp_path / "out", *expected], check=True)
    assert expected["group1.T_stack[1]"].max() > 350
    np.testing.assert_allclose(json.loads((tmp_path / "out").read_text()), expected, rtol=1e-9, atol=1e-9)


def test_the_plant_fmu_in_fmpy_gives_the_run_that_was_exported(folder, tmp_path):
    expected, schedule = reference(folder, "plant"), fmpy.util.read_csv(folder / "schedule.csv")
    result = fmpy.simulate_fmu(
        str(folder / "Plant.fmu"), stop_time=86400, output_interval=15, input=schedule, output=list(expected)
    )
    np.testing.assert_allclose(
        pd.DataFrame(result).set_index("time").loc[expected.index], expected, rtol=1e-9, atol=1e-9
    )
    run, sequential = simulate(tmp_path, CASE).timeseries("coordinated"), reference(folder, "sequential").iloc[1:]
    for table in (sequential, expected.iloc[1:]):
        np.testing.assert_allclose(run[list(sequential)].iloc[3::4], table[list(sequential)], rtol=1e-9, atol=1e-9)


def test_a_full_folder_is_left_alone(folder):
    assert "not empty" in cli("export", folder.parent / "plant.toml", "--out", folder, status=2)[1]


def test_our_own_master_runs_the_package_to_both_references(folder, tmp_path):
    open_inputs = ["--ssd", "Open.ssd", "--input", folder / "schedule.csv"]
    for number, (name, more) in enumerate(
        (("sequential", []), ("parallel", ["--order", "parallel"]), ("sequential", open_inputs))
    ):
        cli("cosim", folder / "Plant.ssp", "--stop", 86400, "--step", 15, "--out", tmp_path / f"{number}.csv", *more)
        expected, found = reference(folder, name), pd.read_csv(tmp_path / f"{number}.csv", index_col="time")
        np.testing.assert_allclose(found.loc[expected.index, list(expected)], expected, rtol=1e-9, atol=1e-9)


def test_the_system_names_the_master_that_omsimulator_needs(folder):
    for path in (folder.parent / "ssp").glob("*.ssd"):
        (master,) = etree.parse(path).findall(
            "{*}System/{*}Annotations/*[@type='org.openmodelica']//{*}FixedStepMaster"
        )
        assert master.get("stepSize") == "15"
