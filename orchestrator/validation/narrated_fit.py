"""Fit the two free numbers of the narrated plant to the paper's transients, and to nothing else."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from fmus.declaration import PlantSize
from fmus.models import presets
from orchestrator.config.parameters import declared
from orchestrator.config.tables import overridden
from orchestrator.report.fit import Fit, rms
from orchestrator.validation.transients import LABELS, NARRATED, Transients, measure

FIRST_GUESS = (0.5, 0.003)  # between the tables and the preset, so that the search favours neither
BOUNDS = ((0.02, 0.001), (1.0, 0.0288))


def overrides(exchanger_share: float, least_lye_flow: float) -> dict[str, Any]:
    keys = {variable.name: key for key, variable in declared(PlantSize()).items()}
    values = presets.narrated(PlantSize(), float(exchanger_share), float(least_lye_flow))
    return {keys[name]: value for name, value in values.items()}


def _errors(transients: Transients) -> np.ndarray:
    """As logarithms, so that half and double count alike."""
    return np.asarray(np.log(np.divide(transients, NARRATED)))


def _row(label: str, values: Sequence[float], digits: int = 0) -> list[str]:
    return [label, *("" if np.isnan(value) else f"{value:,.{digits}f}" for value in values)]


def fit() -> Fit:
    found = least_squares(
        lambda x: _errors(measure(overrides(*x))), FIRST_GUESS, bounds=BOUNDS, x_scale="jac", diff_step=0.02, ftol=1e-3
    )
    plants = [{"plant.preset": "tables"}, {"plant.preset": "narrated"}, overrides(*found.x)]
    measured = [measure(plant) for plant in plants]
    rows = [
        ["", "Paper", "tables", "narrated", "Best fit"],
        _row("Exchanger capacities over the printed", (np.nan, 1, presets.EXCHANGER_SHARE, found.x[0]), 3),
        _row("Least lye flow (m³/s)", (np.nan, BOUNDS[0][1], presets.LEAST_LYE_FLOW, found.x[1]), 4),
        *(_row(label, values) for label, *values in zip(LABELS, NARRATED, *measured)),
        _row("RMS of the log errors", (np.nan, *(rms(_errors(transients)) for transients in measured)), 2),
    ]
    return Fit(
        rows, overridden({}, plants[-1]), ["Fitted to these transients alone, and to no weekly or annual figure."]
    )
