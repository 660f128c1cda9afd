"""The cell of a data sheet: the curve of a reference cell, stretched until it gives the sheet's specific energy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fmus.declaration import Values, replaced
from fmus.models import cell, rectifier
from fmus.models.properties import FARADAY
from orchestrator.config.datasheet import KWH_PER_NM3, Datasheet

LEAST_USUAL_VOLTAGE = 1.7  # V at 100 %; a sheet that implies less is taken to have the better Faraday efficiency
BEST_FARADAY = 0.995
HIGHEST_INTERCEPT = 1.46  # V, as fitted to the measured 5 MW stack
TOLERANCE = 0.019  # of the specific energy at part load
LOSSLESS = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class SheetCell:
    sheet: Datasheet
    reference: Values  # whose `pressure` and `T_stack_set` are the ones that it is defined at
    temperature: float

    @property
    def _volts_over_faraday(self) -> float:
        return self.sheet.power / self.sheet.hydrogen / (2 * FARADAY)

    def _usual_faraday(self) -> float:
        sheet, p = self.sheet, self.reference
        if sheet.cells and sheet.current:
            efficiency = 2 * FARADAY * sheet.hydrogen / (sheet.cells * sheet.current)
            if not 0.6 <= efficiency <= 1 or efficiency * self._volts_over_faraday < 1.48:
                raise ValueError(f"cells and current give a Faraday efficiency of {efficiency:.2f}; check them")
            return min(efficiency, 0.999)
        usual = float(cell.faraday_efficiency(p, p.I_rated, p.T_stack_set))
        return min(max(usual, LEAST_USUAL_VOLTAGE / self._volts_over_faraday), BEST_FARADAY)

    def _parameters(self, faraday: float, ohmic_weight: float, knee: float, lift: float = 0.0) -> dict[str, float]:
        """These meet the sheet at 100 % exactly.

        `ohmic_weight` and `knee` are factors on the reference's ohmic part and on f1. `lift` raises the voltage at no
        current, by this share of the way to the highest, which flattens the curve.
        """
        sheet, p, T = self.sheet, self.reference, self.temperature
        charge = 2 * FARADAY * sheet.hydrogen / faraday  # cells times current
        usual_cells = p.N_cell * math.sqrt(charge / (p.N_cell * p.I_rated))
        cells = sheet.cells or max(round(charge / sheet.current if sheet.current else usual_cells), 1)
        stretch = charge / cells / p.I_rated
        ohmic = cell.resistance(p, T) * p.I_rated
        activation = cell.voltage(p, p.I_rated, T) - p.U_reversible - ohmic
        intercept = p.U_reversible + lift * max(HIGHEST_INTERCEPT - p.U_reversible, 0.0)
        factor = (faraday * self._volts_over_faraday - intercept) / (ohmic_weight * ohmic + activation)
        f1, squared = p.f1_constant + p.f1_slope * T, (0.1 * p.I_rated) ** 2
        f2_most = 1 + p.f2_slope * T
        knee = min(knee, max(f2_most / faraday - 1, 1e-4) * squared / f1)  # so that f2 stays at or below 1
        per_ampere = factor * ohmic_weight / stretch
        return {
            "N_cell": float(cells),
            "U_reversible": intercept,
            "I_rated": p.I_rated * stretch,
            "A_cell": p.A_cell * stretch,
            "r1": (p.r1 + p.r3 * p.pressure) * per_ampere,
            "r2": p.r2 * per_ampere,
            "r3": 0.0,
            "s": p.s * factor,
            **{name: getattr(p, name) / stretch for name in ("t1", "t2", "t3")},
            "f1_constant": p.f1_constant * knee * stretch**2,
            "f1_slope": p.f1_slope * knee * stretch**2,
            "f2_constant": min(faraday * (1 + knee * f1 / squared) - p.f2_slope * T, 1.0),
        }

    def specific_energy(self, parameters: dict[str, float], loads: np.ndarray) -> np.ndarray:
        """DC [J/mol]."""
        p, powers = replaced(self.reference, **parameters, efficiency=LOSSLESS), loads * self.sheet.power
        return np.asarray(
            powers / cell.hydrogen_flow(p, cell.current_at_power(p, powers, self.temperature), self.temperature)
        )

    def fitted(self) -> dict[str, float]:
        """Of the shapes that give the sheet's part loads, the nearest to the reference. Raises ValueError."""
        usual, (loads, energies) = self._usual_faraday(), np.array(self.sheet.specific_energy).T
        if len(loads) == 1:
            return self._parameters(usual, 1.0, 1.0)
        from scipy.optimize import least_squares  # slow to import

        def shaped(x: np.ndarray) -> dict[str, float]:
            return self._parameters(usual + x[0], math.exp(x[1]), math.exp(x[2]), x[3])

        def residuals(x: np.ndarray) -> np.ndarray:
            misses = np.log(self.specific_energy(shaped(x), loads) / energies)
            return np.r_[misses * (1 + (misses / (TOLERANCE / 2)) ** 2), x * (0.02, 1e-3, 3e-4, 5e-3)]

        is_given = self.sheet.cells and self.sheet.current
        lowest = min(max(0.6, 1.5 / self._volts_over_faraday) - usual, -1e-6)
        highest = 1e-6 if is_given else BEST_FARADAY - usual + 1e-6
        bounds = [-1e-6 if is_given else lowest, -4, -7, 0], [highest, 4, 7, 1]
        starts = ([0, 0, 0, 0.01], [0, 0, 2, 0.5])
        tries = [
            least_squares(residuals, start, bounds=bounds, x_scale=(0.02, 1, 1, 1), max_nfev=40) for start in starts
        ]
        found = shaped(min(tries, key=lambda attempt: attempt.cost).x)
        for miss in self._misses(found):
            raise ValueError(f"specific_energy: {miss}; check the pairs, or give fewer")
        # Rounded, so that a run resumes on another machine.
        return {name: float(f"{value:.7g}") for name, value in found.items()}

    def _misses(self, parameters: dict[str, float]) -> Iterator[str]:
        loads, energies = np.array(self.sheet.specific_energy).T
        for load, wanted, got in zip(loads, energies, self.specific_energy(parameters, loads)):
            if abs(got / wanted - 1) > TOLERANCE:
                yield f"no cell has this curve; the nearest needs {got / KWH_PER_NM3:.2f} kWh/Nm3 at the load {load:g}"


@lru_cache(maxsize=32)
def _fitted(sheet: str, reference: tuple[tuple[str, Any], ...], temperature: float) -> dict[str, float]:
    return SheetCell(Datasheet.model_validate_json(sheet), Values(**dict(reference)), temperature).fitted()


def cell_of(sheet: Datasheet, reference: Values, temperature: float) -> dict[str, float]:
    """Every strategy of a run asks for the same fit. Raises ValueError."""
    names = [variable.name for variable in (*cell.PARAMETERS, *cell.LIMITS, *rectifier.PARAMETERS)] + ["T_stack_set"]
    return _fitted(sheet.model_dump_json(), tuple((name, getattr(reference, name)) for name in names), temperature)
