"""A stretch of master steps, with its signals by name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmus.component import LOADS, Meter
from fmus.models.layout import RENEWABLE, Layout
from orchestrator.cosim.master import as_slice


@dataclass(frozen=True)
class Trace:
    layout: Layout
    columns: Mapping[str, int]
    first_step: int
    rows: np.ndarray  # the bus after each step
    before: np.ndarray  # the bus before the first
    renewable: np.ndarray  # W in each step, before any cap

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> np.ndarray:
        return self.rows[:, self.columns[name]]

    def part(self, begin: int, end: int) -> "Trace":
        before = self.rows[begin - 1] if begin else self.before
        return Trace(
            self.layout, self.columns, self.first_step + begin, self.rows[begin:end], before, self.renewable[begin:end]
        )

    def many(self, names: Iterable[str]) -> np.ndarray:
        """One row per signal: its value before the first step, and after each."""
        index = as_slice([self.columns[name] for name in names])
        values = np.empty((len(self.before[index]), len(self.rows) + 1))
        values[:, 0], values[:, 1:] = self.before[index], self.rows[:, index].T
        return values

    def with_start(self, name: str) -> np.ndarray:
        return np.asarray(self.many([name])[0])

    def change(self, name: str) -> float:
        return float(self.rows[-1, self.columns[name]] - self.before[self.columns[name]])

    def per_stack(self, name: str) -> np.ndarray:
        return self.many(self.stack_commands(name))

    def stack_commands(self, name: str) -> list[str]:
        return [f"{name}[{i}]" for i in range(1, self.layout.size.stacks + 1)]

    def sampled(self, names: Iterable[str], stride: int) -> np.ndarray:
        """One row per signal, of every so many steps."""
        return self.rows[::stride, [self.columns[name] for name in names]].T

    def added_up(self, names: Iterable[str]) -> np.ndarray:
        return sum((self[name] for name in names), np.zeros(len(self.rows)))

    @cached_property
    def temperatures(self) -> np.ndarray:
        return self.many(self.layout.stack_signals("T_stack"))

    @cached_property
    def totals(self) -> dict[str, np.ndarray]:
        """The plant's meters in each step, in W and mol/s. Without a grid, what renewable power lacks is imported."""
        loads = {meter.value: self.added_up(names) for meter in LOADS if (names := self.layout.metered(meter))}
        charging = {"P_battery": self["battery.P"]} if "battery" in self.layout else {}
        demand = sum((loads | charging).values())
        used = np.minimum(demand, self["P_available"])
        trade = {"P_import": demand - used}
        if "grid" in self.layout:
            trade = {"P_import": self["grid.P_import"], "P_export": self["grid.P_export"]}
            used = demand - trade["P_import"] + trade["P_export"]
        hydrogen = {Meter.HYDROGEN.value: self.added_up(self.layout.metered(Meter.HYDROGEN))}
        return {
            RENEWABLE: self.renewable,
            **loads,
            **charging,
            **trade,
            "P_curtailed": np.maximum(self.renewable - used, 0.0),
            **hydrogen,
        }
