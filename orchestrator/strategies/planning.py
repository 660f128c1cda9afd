"""The interface of a user's own planner. Units are SI, and money is in the config's currency."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Protocol

import numpy as np

from fmus.models.control import codes


class State(IntEnum):
    IDLE = codes.IDLE
    STANDBY = codes.STANDBY
    PRODUCTION = codes.PRODUCTION


@dataclass(frozen=True)
class Situation:
    """What a planner knows. Per-stack values go through the plant group by group."""

    time: datetime
    states: tuple[State, ...]
    temperatures: tuple[float, ...]  # K
    available: tuple[bool, ...]  # false while a stack is tripped
    power_limits: tuple[float, ...]  # W: the most that each stack can take at its temperature
    forecast: np.ndarray  # W of renewable power, less any other load, in each 15 min of the horizon from this one
    prices: np.ndarray  # of electricity per MWh, likewise
    hydrogen_price: float  # per Nm3
    start_cost: float
    stop_cost: float
    power_min: float  # W, of a producing stack
    power_max: float
    power_standby: float
    stacks_per_group: int


@dataclass(frozen=True)
class Commands:
    """What each stack is to do until the planner is next asked."""

    states: Sequence[int]
    powers: Sequence[float]  # W: from power_min to power_max in production, else 0
    starts_in: Sequence[float] | None = None  # s until an idle stack's next start, or infinity; it times the preheating
    follow_power: bool = False  # let the producing stacks share whatever power really comes


class Planner(Protocol):
    """It is made without arguments, and asked every 15 min and after each event.

    One with a memory also has `save()`, which returns it as JSON can hold it, and `restore(saved)`.
    """

    def plan(self, situation: Situation) -> Commands: ...
