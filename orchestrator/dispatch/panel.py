"""The signals that the upper layer reads and writes."""

from typing import NamedTuple

import numpy as np

from fmus.declaration import PlantSize
from fmus.models import wiring
from fmus.models.control.codes import NEVER
from orchestrator.config.schema import INTERVAL
from orchestrator.cosim.master import Master, as_slice


class Orders(NamedTuple):
    """What the upper layer asks of the controller, until it next decides."""

    states: list[int]
    powers: list[float]  # W
    starts: list[float]  # s: the time of each idle stack's next start, infinite where none is planned
    ceiling: float = 0.0  # W: the most that a stack takes of unplanned power; 0 keeps to the plan
    load_ahead: float = 0.0  # W: the highest stack power expected in the next hours


class Panel:
    def __init__(self, master: Master, size: PlantSize) -> None:
        self.master, self.bus = master, master.bus
        numbers = range(1, size.stacks + 1)
        self._states, self._powers, self._starts, self._currents = (
            as_slice(master.find(f"{name}[{i}]" for i in numbers))
            for name in ("state_command", "P_command", "t_next_start", "controller.I")
        )
        self._temperatures, self._voltages = (
            as_slice(master.find(map(str, wiring.stack_ports(size, name)))) for name in ("T_stack", "U_cell")
        )
        pumps = [f"group{g}.P_pumps" for g in range(1, size.groups + 1)]
        self._auxiliaries = as_slice(master.find([*pumps, "ptus.P_pump", "ptus.P_boiler"]))
        self._guidance = as_slice(master.find(("P_ceiling", "P_reserve", "P_ahead")))
        self._air = master.columns["building.T_air"]

    @property
    def interval(self) -> int:
        return int(self.master.time // INTERVAL)

    @property
    def states(self) -> list[int]:
        return list(map(int, self.bus[self._states].tolist()))

    @property
    def temperatures(self) -> np.ndarray:
        return self.bus[self._temperatures]

    @property
    def air(self) -> float:
        return float(self.bus[self._air])

    def voltages(self, without_current: float) -> np.ndarray:
        return np.where(self.bus[self._currents] > 0, self.bus[self._voltages], without_current)

    def command(self, orders: Orders) -> None:
        self.bus[self._states], self.bus[self._powers] = orders.states, orders.powers
        self.bus[self._starts] = np.minimum(orders.starts, NEVER)
        self.bus[self._guidance] = orders.ceiling, self.bus[self._auxiliaries].sum(), orders.load_ahead
