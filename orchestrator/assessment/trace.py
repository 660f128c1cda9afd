"""A stretch of master steps, with its signals by name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmus.declaration import PlantSize
from fmus.models import wiring
from orchestrator.cosim.master import as_slice


@dataclass(frozen=True)
class Trace:
    size: PlantSize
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
            self.size, self.columns, self.first_step + begin, self.rows[begin:end], before, self.renewable[begin:end]
        )

    def many(self, names: Iterable[object]) -> np.ndarray:
        """One row per signal: its value before the first step, and after each."""
        index = as_slice([self.columns[str(name)] for name in names])
        values = np.empty((len(self.before[index]), len(self.rows) + 1))
        values[:, 0], values[:, 1:] = self.before[index], self.rows[:, index].T
        return values

    def change(self, name: str) -> float:
        return float(self.rows[-1, self.columns[name]] - self.before[self.columns[name]])

    def per_stack(self, name: str) -> np.ndarray:
        return self.many(f"{name}[{i}]" for i in range(1, self.size.stacks + 1))

    def per_group(self, pattern: str) -> np.ndarray:
        return self.many(pattern.format(g) for g in range(1, self.size.groups + 1))

    @cached_property
    def temperatures(self) -> np.ndarray:
        return self.many(wiring.stack_ports(self.size, "T_stack"))

    @cached_property
    def totals(self) -> dict[str, np.ndarray]:
        """The plant's meters in each step, in W and mol/s. Renewable power serves all loads; the rest is imported."""
        stacks, lye_pumps, hydrogen = (
            self.per_group(f"group{{}}.{name}")[:, 1:].sum(axis=0)
            for name in ("P_stacks", "P_pumps", "n_flow_hydrogen")
        )
        stacks += self["controller.P_standby_total"]
        pumps, boiler = lye_pumps + self["ptus.P_pump"], self["ptus.P_boiler"].copy()
        demand = stacks + pumps + boiler
        used = np.minimum(demand, self["P_available"])
        return {
            "P_renewable": self.renewable,
            "P_stacks": stacks,
            "P_pumps": pumps,
            "P_boiler": boiler,
            "P_import": demand - used,
            "P_curtailed": self.renewable - used,
            "n_flow_hydrogen": hydrogen,
        }

    @cached_property
    def branches(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Flow, inlet and outlet temperature of the network's water through each group, and last the radiators."""
        groups = range(1, self.size.groups + 1)
        flow = self.many([*(f"ptus.V_flow_group[{g}]" for g in groups), "ptus.V_flow_radiator"])
        inlet = self.many([*(f"ptus.T_group_in[{g}]" for g in groups), "ptus.T_radiator_in"])
        outlet = self.many([*(f"group{g}.T_water_out" for g in groups), "building.T_water_out"])
        return flow, inlet, outlet
