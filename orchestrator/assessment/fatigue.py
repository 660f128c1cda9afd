"""Rainflow counting (ASTM E1049) over a run that arrives piece by piece."""

from dataclasses import dataclass, field

import numpy as np
import rainflow

RESOLUTION = 1e-3  # K; a million smaller wiggles do less damage than one cycle of 5 K


def turning_points(values: np.ndarray) -> list[float]:
    steps = np.diff(np.rint(values / RESOLUTION))
    moving = np.flatnonzero(steps)
    rising = steps[moving] > 0
    turns = moving[1:][rising[1:] != rising[:-1]]
    return [float(values[0]), *values[turns].tolist(), float(values[-1])]


@dataclass
class Fatigue:
    """Closed cycles are summed and forgotten. The open ones count as halves until later pieces close them."""

    closed: float = 0.0
    open: float = 0.0
    residue: list[float] = field(default_factory=list)

    def add(self, temperatures: np.ndarray, alpha: float, beta: float) -> float:
        """The damage that this piece adds."""
        before = self.closed + self.open
        points = self.residue + turning_points(temperatures)
        kept: set[int] = set()
        self.open = 0.0
        for span, _, count, first, last in rainflow.extract_cycles([*points, points[-1]]):
            if count == 1:
                self.closed += (span / alpha) ** beta
            else:
                self.open += 0.5 * (span / alpha) ** beta
                kept.update((first, min(last, len(points) - 1)))
        self.residue = [points[index] for index in sorted(kept)]
        return float(self.closed + self.open - before)
