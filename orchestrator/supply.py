"""What the plant is given: power, weather and prices on the run's grid."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator.config.schema import INTERVAL, MASTER_STEP, season_of

STEPS_PER_INTERVAL = INTERVAL // MASTER_STEP


@dataclass(frozen=True)
class Supply:
    """The arrays go on beyond the run for as long as the last horizon can see."""

    start: datetime
    intervals: int  # of the run
    power: np.ndarray  # W, the mean over each power_step
    power_step: int  # s
    ambient: np.ndarray  # K, per interval
    price: np.ndarray  # per MWh, per interval
    forecast: np.ndarray | None  # W, per interval: the user's own
    rating: float  # W, of the renewable plant; for a file of power, its peak
    southern: bool
    reports: list[dict[str, Any]]  # what was understood of each input

    @property
    def duration(self) -> int:
        return self.intervals * INTERVAL

    @cached_property
    def interval_power(self) -> np.ndarray:
        return np.asarray(self.power.reshape(-1, INTERVAL // self.power_step).mean(axis=1))

    @cached_property
    def seasons(self) -> np.ndarray:
        """Each interval's season, as an index of SEASONS."""
        times = np.datetime64(self.start, "s") + INTERVAL * np.arange(len(self.ambient))
        months = times.astype("datetime64[M]").astype(int)
        return np.asarray(season_of(months % 12 + 1, self.southern))

    def at_steps(self, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Power and outdoor temperature during these master steps."""
        steps = np.arange(first, first + count)
        return self.power[steps * MASTER_STEP // self.power_step], self.ambient[steps // STEPS_PER_INTERVAL]
