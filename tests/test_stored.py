"""What earlier releases stored. Add an archive for each new format, and never rewrite one.

Each holds three runs of one synthetic config: a finished one, and one interrupted on each back end.
"""

import zipfile

import pytest
from support import ROOT

import orchestrator
from orchestrator.report.page import write_report


@pytest.fixture(params=["format-1.zip"])
def stored(request, tmp_path):
    with zipfile.ZipFile(ROOT / "tests/stored" / request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def test_results_open_whole(stored):
    results = orchestrator.Results(stored / "finished")
    hydrogen = results.totals()["hydrogen_nm3"].item()
    assert results.days("optimised")["hydrogen_nm3"].sum() == pytest.approx(hydrogen)
    assert results.timeseries("optimised")["n_flow_hydrogen"].sum() * 43200 * 2.2414e-2 == pytest.approx(hydrogen)
    write_report(results, stored / "report.html")
    assert f"{hydrogen / 1e3:.1f}" in (stored / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["native", "pythonfmu"])
def test_checkpoints_resume(stored, name):
    first_day = orchestrator.Results(stored / name).timeseries("optimised")
    resumed = orchestrator.run(orchestrator.load_config(stored / name / "run.toml"), stored / name, resume=True)
    assert resumed.timeseries("optimised").iloc[:2].equals(first_day)
    expected = orchestrator.Results(stored / "finished").totals()["hydrogen_nm3"].item()
    assert resumed.totals()["hydrogen_nm3"].item() == pytest.approx(expected, rel=0.01)
