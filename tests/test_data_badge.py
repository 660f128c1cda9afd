"""The report says when its power was modelled from weather, and not measured."""

from pathlib import Path

import pvlib
import pytest

import orchestrator


@pytest.mark.parametrize("model", ["wind", "pv"])
def test_power_from_a_weather_file_is_called_modelled(model, tmp_path):
    weather = Path(pvlib.__path__[0]) / "data" / "703165TY.csv"
    study = {
        "run": {"days": 1, "strategies": ["tuned"]},
        "inputs": {"power": {"file": str(weather), "model": model, "capacity_mw": 80}},
    }
    results = orchestrator.run(study, tmp_path / "run")
    assert "Power modelled from weather files" in (results.folder / "report.html").read_text(encoding="utf-8")
