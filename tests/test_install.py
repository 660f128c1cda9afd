"""The package outside the checkout, and what `make fmus` says when it cannot install."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

from fmus.models import COMPONENTS
from orchestrator import Results
from tools import install


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_package_builds_its_fmus_and_runs(tmp_path, tmp_path_factory, way):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "results", "__pycache__", "tests"))
    if way == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
        package = next((source / "dist").glob("*.whl"))
    else:
        for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "copy"]):
            call("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *arguments, cwd=source)
        package = f"git+{source.as_uri()}"
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, package)
    shutil.rmtree(source)

    work.mkdir()
    (work / "day.toml").write_text("[run]\ndays = 0.5\n[scheduler]\nmodel = 'dynamic'")
    cache = tmp_path_factory.getbasetemp() / "user-cache"  # shared by both ways, which have the same sources
    environment = {key: value for key, value in os.environ.items() if key != "REP2H_CACHE"}
    options = {"cwd": work, "env": environment | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache)}}
    assert str(site) in call(sys.executable, "-c", "import fmus; print(fmus.__file__)", **options)
    call(sys.executable, "-m", "fmus", **options)
    call(sys.executable, "-m", "orchestrator", "day.toml", **options)
    assert len(list(work.glob("build/fmus/*/*.fmu"))) == 2 * len(COMPONENTS)
    assert (Results(work / "results/day").totals()["hydrogen_nm3"] > 0).all()


def test_a_python_that_refuses_installs_is_explained(tmp_path, monkeypatch):
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    monkeypatch.setattr(install.sysconfig, "get_path", lambda name: tmp_path)
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    monkeypatch.delenv("PIP_BREAK_SYSTEM_PACKAGES", raising=False)
    assert install.main([]) is None  # nothing is missing
    monkeypatch.setattr(install, "is_met", lambda requirement: False)
    assert "python3 -m venv .venv" in install.main([])
