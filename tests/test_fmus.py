"""The built FMUs in importers other than our master."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from support import MODELS, ROOT, fmu

from fmus.export.build import BACKENDS, build_fmu
from fmus.export.modelica import stubs
from fmus.export.toolchain import compile_library, fmi_headers

BUSY = {
    "group": {"I[1]": 6000, "V_flow_lye[1]": 0.01, "V_flow_water": 0.02, "T_water_in": 363, "V_flow_cooling": 0.002},
    "building": {"T_ambient": 250, "V_flow_water": 0.005, "T_water_in": 363},
    "ptus": {"V_flow_supply_demand[2]": 0.02, "V_flow_recovery_demand[1]": 0.02, "T_group_out[1]": 355},
    "controller": {"state_command[1]": 2, "P_command[1]": 3e6, "T_stack[1]": 358.1, "U_cell[1]": 1.8, "T_air": 277.9},
}
# Each FMU twice over in one process that cannot import this project, with a state saved, serialised and restored.
ALONE = """
import json, os, sys, fmpy
sys.modules.update(dict.fromkeys(["fmus", "orchestrator", "casadi"]))
found = []
for path, inputs in json.loads(sys.argv[1]):
    description, folder = fmpy.read_model_description(path), fmpy.extract(path, os.path.basename(path))
    references = {v.name: v.valueReference for v in description.modelVariables}
    a, b = (fmpy.instantiate_fmu(os.path.abspath(folder), description) for _ in range(2))
    for instance in (a, b):
        instance.setupExperiment(), instance.enterInitializationMode(), instance.exitInitializationMode()
    a.setReal([references[name] for name in inputs], list(inputs.values()))
    for step in range(240):
        if step == 120:
            b.setFMUstate(b.deSerializeFMUstate(a.serializeFMUstate(a.getFMUstate())))
        for instance in (a, b)[: 1 + (step >= 120)]:
            instance.doStep(15.0 * step, 15.0)
    found.append([instance.getReal(list(references.values())) for instance in (a, b)])
print(json.dumps(found), flush=True)
os._exit(0)
"""


def after_an_hour(role, step=15):
    names = [v.name for v in MODELS[role].scalars]
    result = fmpy.simulate_fmu(
        str(fmu(role)), stop_time=3600, output_interval=step, start_values=BUSY[role], output=names
    )
    return np.array([result[name][-1] for name in names])


@pytest.mark.parametrize("role", MODELS)
def test_twins_are_valid_and_declare_the_same_variables(role):
    paths = [str(fmu(role, backend)) for backend in BACKENDS]
    assert [validate_fmu(path) for path in paths] == [[], []]
    python, native = (
        [
            (v.name, v.valueReference, v.causality, v.unit, v.start, v.min, v.description)
            for v in fmpy.read_model_description(path).modelVariables
        ]
        for path in paths
    )
    assert python == native
    assert all(unit and description for _, _, _, unit, _, _, description in native)
    assert all("documentation/index.html" in zipfile.ZipFile(path).namelist() for path in paths)


def test_pythonfmu_fmus_share_a_process_and_restore_their_whole_state(tmp_path):
    jobs = json.dumps([(str(fmu(role, "pythonfmu")), BUSY[role]) for role in MODELS])
    output = subprocess.run(
        [sys.executable, "-I", "-c", ALONE, jobs], cwd=tmp_path, capture_output=True, check=True
    ).stdout
    for role, (original, restored) in zip(MODELS, json.loads(output), strict=True):
        assert original == restored
        np.testing.assert_allclose(original, after_an_hour(role), rtol=1e-12)


@pytest.mark.parametrize("role", MODELS)
def test_fmpy_simulate_runs_it_alone(role, tmp_path):
    command = [sys.executable, "-I", "-m", "fmpy", "simulate", fmu(role, "pythonfmu"), "--output-file", "out.csv"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert np.isfinite(np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)).all()


@pytest.mark.parametrize("role", MODELS)
def test_a_c_host_without_python_gets_fmpys_results_and_leaks_nothing(role, tmp_path):
    valgrind = shutil.which("valgrind")
    checker = [valgrind, "-q", "--error-exitcode=9", "--leak-check=full"] if valgrind else []
    flags = ["-g", f"-I{fmi_headers()}", *([] if valgrind else ["-fsanitize=address"])]
    subprocess.run(["cc", *flags, ROOT / "tests/host.c", "-o", tmp_path / "host", "-ldl"], check=True)
    (library,) = (tmp_path / fmpy.extract(fmu(role), tmp_path / "fmu")).glob("binaries/*/*")
    names = [v.name for v in MODELS[role].scalars]
    settings = [str(x) for name, value in BUSY[role].items() for x in (names.index(name), value)]
    guid = fmpy.read_model_description(fmu(role)).guid
    done = subprocess.run(
        [*checker, tmp_path / "host", library, guid, str(len(names)), *settings], env={}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    np.testing.assert_allclose(np.array(done.stdout.split(), dtype=float), after_an_hour(role), rtol=1e-12)


@pytest.mark.parametrize("step", [0.5, 600, 3600])
def test_any_communication_step_gives_the_same_temperatures(step):
    chosen = [v.kind == "output" and v.unit == "K" and not v.mean for v in MODELS["group"].scalars]
    np.testing.assert_allclose(after_an_hour("group", step)[chosen], after_an_hour("group")[chosen], atol=2e-3)


def test_the_packed_sources_compile_by_themselves(tmp_path):
    folder = tmp_path / fmpy.extract(fmu("ptus"), tmp_path / "fmu")
    library = compile_library(folder / "sources/fmi2_shell.c", tmp_path / "Ptus.so", [f"-I{fmi_headers()}"])
    assert b"fmi2DoStep" in library.read_bytes()
    # FMPy's copy of the header ignores the prefix, so this one is given the standard's rule.
    shutil.copytree(fmi_headers(), tmp_path / "standard")
    header = tmp_path / "standard/fmi2Functions.h"
    rule = "#define JOIN(a, b) a##b\n#define PASTE(a, b) JOIN(a, b)\n"
    rule += "#define fmi2FullName(name) PASTE(FMI2_FUNCTION_PREFIX, name)"
    header.write_text(header.read_text().replace("#define fmi2FullName(name) name", rule))
    library = compile_library(folder / "sources/fmi2_shell.c", tmp_path / "Linked.so", [f"-I{header.parent}"])
    assert b"Ptus_fmi2DoStep" in library.read_bytes()


def test_a_restored_state_keeps_the_stop_time_of_its_new_experiment(tmp_path):
    description, folder = fmpy.read_model_description(fmu("building")), fmpy.extract(fmu("building"), tmp_path)
    first, second = (fmpy.instantiate_fmu(folder, description) for _ in range(2))
    for instance, stop in ((first, 3600), (second, 7200)):
        instance.setupExperiment(stopTime=stop), instance.enterInitializationMode(), instance.exitInitializationMode()
    first.doStep(0, 3600)
    second.setFMUstate(second.deSerializeFMUstate(first.serializeFMUstate(first.getFMUstate())))
    second.doStep(3600, 3600)
    with pytest.raises(FMICallException):
        second.doStep(7200, 15)


def test_a_changed_model_is_not_taken_from_the_cache():
    changed = build_fmu(MODELS["building"].with_defaults({"U_envelope": 0.7}), "native")
    assert changed != fmu("building")
    assert next(v.start for v in fmpy.read_model_description(changed).modelVariables if v.name == "U_envelope") == "0.7"


def test_a_compiler_that_cannot_be_had_is_explained(tmp_path):
    hide_zig = "import sys, runpy; sys.modules['ziglang'] = None; runpy.run_module('fmus', run_name='__main__')"
    environment = {
        "PATH": str(tmp_path),
        "REP2H_CACHE": str(tmp_path),
        "PYTHONPATH": str(ROOT),
        "HOME": os.environ["HOME"],
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_NO_INDEX": "1",  # so that the packaged one cannot be installed either
    }
    done = subprocess.run(
        [sys.executable, "-c", hide_zig], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (done.returncode, "apt install gcc" in done.stderr, "Traceback" in done.stderr) == (1, True, False)


@pytest.mark.parametrize(("path", "text"), stubs().items(), ids=[path.stem for path in stubs()])
def test_the_modelica_stubs_are_current_and_parse(path, text):
    import rumoca

    assert path.read_text() == text, "run `make docs`"
    assert not [finding for finding in rumoca.validate_source(text) if "error" in str(finding.level).lower()]
