"""The cell-voltage coefficients from measured polarisation points."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from fmus.declaration import Values
from fmus.models import cell
from orchestrator.config.schema import Config
from orchestrator.config.sources import Source
from orchestrator.errors import InputError, quoted
from orchestrator.inputs import quantities
from orchestrator.inputs.files import read_table
from orchestrator.inputs.table import Place, folded, without_unit
from orchestrator.inputs.tables.numbers import parse_numbers
from orchestrator.report.fit import Fit, rms

COLD, HOT = 273.0, 373.0  # K; the fit keeps resistance and activation positive between these
SMOOTHNESS = 2e-3  # V: weight of the wish for an activation term that changes steadily with temperature
COLUMNS = {  # the accepted headers, the meaning, and the possible values
    "j": (("j", "currentdensity"), "current density in mA/cm2", (0, 3000)),
    "T": (("t", "temperature"), "temperature in K", (250, 480)),
    "V": (("v", "u", "voltage", "cellvoltage"), "cell voltage in V", (1.1, 3.5)),
}
UNITS: dict[str, dict[str, float]] = {
    "j": {"ma/cm2": 1, "a/cm2": 1e3, "a/m2": 0.1, "ka/m2": 100},
    "T": {},
    "V": {"v": 1, "mv": 1e-3},
}


class Points(NamedTuple):
    current: np.ndarray
    temperature: np.ndarray
    voltage: np.ndarray

    def where(self, chosen: np.ndarray) -> "Points":
        return Points(*(column[chosen] for column in self))


def read_points(path: Path, area: float) -> Points:
    place = Place("calibrate", "cell", path.name)
    cells, columns = read_table(Source(file=path), place, timed=False)[0].cells, {}
    for symbol, (headers, meaning, (low, high)) in COLUMNS.items():
        names = [name for name in cells.columns if without_unit(name) in headers]
        if len(names) != 1:
            raise InputError(f'{path}: needs one column "{symbol}" with the {meaning}; it has {quoted(cells.columns)}')
        values = parse_numbers(cells[names[0]], cells, None, place)
        if symbol == "T" and (unit := quantities.unit_in_header(names[0], quantities.TEMPERATURE)):
            values = np.polyval(quantities.TEMPERATURE.units[unit], values)
        elif named := re.search(r"[(\[](.*)[)\]]$", folded(names[0])):
            if (factor := UNITS[symbol].get(named[1].replace("^", ""))) is None:
                raise InputError(f'{path}: the unit in "{names[0]}" is not known; give the {meaning}')
            values = values * factor
        if (wrong := ~((values >= low) & (values <= high))).any():
            row = cells.index[wrong][0]
            raise InputError(f'{path}: "{cells[names[0]][row]}" in row {row} cannot be a {meaning}; convert or mend it')
        columns[symbol] = values
    if len(cells) < 8 or len(np.unique(columns["j"])) < 3 or columns["j"].max() < 10:
        raise InputError(f"{path}: has too little to fit; give at least 8 points at 3 current densities, in mA/cm2")
    return Points(columns["j"] * 10 * area, columns["T"], columns["V"])


def _coefficients(x: np.ndarray, typical_current: float) -> dict[str, float]:
    """The paper's coefficients from six that are well scaled and have simple bounds.

    They are the ohmic drop at the typical current when cold and when hot, s, and the logarithms of the activation
    term's three Bernstein coefficients in 1/T.
    """
    r2 = (x[1] - x[0]) / typical_current / (HOT - COLD)
    hot_share = np.polynomial.Polynomial([1 / COLD, -1]) / (1 / COLD - 1 / HOT)
    a, b, c = np.exp(x[3:]) / typical_current
    activation = a * (1 - hot_share) ** 2 + 2 * b * hot_share * (1 - hot_share) + c * hot_share**2
    fitted = {"r1": x[0] / typical_current - r2 * COLD, "r2": r2, "r3": 0, "s": x[2], "log_base": 10}
    return {
        name: float(value) for name, value in (fitted | dict(zip(("t1", "t2", "t3"), [*activation.coef, 0, 0]))).items()
    }


def errors(p: Values, coefficients: dict[str, float], points: Points) -> np.ndarray:
    return np.asarray(
        cell.voltage(Values(**vars(p) | coefficients), points.current, points.temperature) - points.voltage
    )


def fit_points(p: Values, points: Points) -> dict[str, float]:
    typical = float(points.current.mean())
    one_temperature = np.ptp(points.temperature) < 2

    def residuals(x: np.ndarray) -> np.ndarray:
        trend = np.array([x[3] - x[5], 10 * (x[0] - x[1])]) * (10 if one_temperature else 0.1)
        return np.r_[errors(p, _coefficients(x, typical), points), SMOOTHNESS * np.r_[x[3] - 2 * x[4] + x[5], trend]]

    bounds = [1e-3, 1e-3, 0.01, -3, -3, -3], [3, 3, 0.6, 14, 14, 14]
    tries = [least_squares(residuals, [0.2, 0.1, s, x, x, x], bounds=bounds) for s, x in ((0.1, 8), (0.2, 5), (0.3, 3))]
    return _coefficients(min(tries, key=lambda found: found.cost).x, typical)


def held_out_errors(p: Values, points: Points) -> dict[float, np.ndarray]:
    """The errors at each temperature, of a fit to the others. Temperatures within 2 K count as one."""
    levels = np.unique(points.temperature)
    firsts = levels[np.r_[True, np.diff(levels) > 2]]
    level = np.searchsorted(firsts, points.temperature, side="right") - 1
    return {
        float(points.temperature[level == i].mean()): errors(
            p, fit_points(p, points.where(level != i)), points.where(level == i)
        )
        for i in range(len(firsts) if len(firsts) > 2 else 0)
    }


def cell_voltage(config: Config, path: Path, area: float | None) -> Fit:
    p = Values(**config.parameters)
    area = math.pi * p.d_stack**2 / 4 if area is None else area
    if not 0.01 <= area <= 100:
        raise InputError(f"--area: {area:g} is not a cell's area in m2; give 0.01 to 100")
    points = read_points(path, area)
    fitted = fit_points(p, points)
    sets = {"Fitted to all points": errors(p, fitted, points)}
    sets |= {f"{T:.0f} K left out of the fit": misses for T, misses in held_out_errors(p, points).items()}
    sets["The config's cell, unfitted"] = errors(p, {}, points)
    rows = [
        [name, str(len(misses)), f"{1e3 * rms(misses):.1f}", f"{1e3 * np.abs(misses).max():.1f}"]
        for name, misses in sets.items()
    ]
    new = Values(**vars(p) | fitted)
    reach = float(cell.stack_power(new, cell.current_at_voltage(new, p.U_max, p.T_stack_set), p.T_stack_set))
    remarks = [
        f"For cells of {area:.3g} m2, from {points.temperature.min():.0f} to {points.temperature.max():.0f} K and up "
        f"to {points.current.max():,.0f} A. Beyond that the curve is extrapolated. It holds at the measured pressure.",
        *(
            [f"Such a stack meets {p.U_max:g} V at {reach / 1e6:.2f} MW; lower stack.P_max to match."]
            * (reach < p.P_max)
        ),
    ]
    return Fit([["", "Points", "RMS error (mV)", "Largest error (mV)"], *rows], {"cell": fitted}, remarks)
