"""What the plant is given: power, weather and prices on the run's grid."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fmus.models.layout import RENEWABLE
from orchestrator.config.schema import INTERVAL, MASTER_STEP, season_of

STEPS_PER_INTERVAL = INTERVAL // MASTER_STEP


class Column(NamedTuple):
    """A series for an input of a user's FMU."""

    values: np.ndarray
    step: int  # s
    unit: str | None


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
    columns: dict[str, Column] = field(default_factory=dict)  # by the config key that asks for each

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

    def at_steps(self, names: Sequence[str], first: int, count: int) -> np.ndarray:
        """These signals during these master steps, a row per step. The available power is before any cap."""
        power, air = Column(self.power, self.power_step, "W"), Column(self.ambient, INTERVAL, "K")
        series = {"P_available": power, RENEWABLE: power, "T_ambient": air, **self.columns}
        seconds = MASTER_STEP * np.arange(first, first + count)
        return np.column_stack([series[name].values[seconds // series[name].step] for name in names])
