"""The upper layer: ask a strategy's planner at every interval, and pass on what the supply allows."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from fmus.models.control.codes import IDLE
from orchestrator.config.schema import INTERVAL
from orchestrator.config.strategies import Strategy
from orchestrator.inputs.supply import Supply
from orchestrator.plant.events import Change
from orchestrator.strategies.commitment import UnitCommitment
from orchestrator.strategies.panel import Orders, Panel
from orchestrator.strategies.plugin import PluggedPlanner
from orchestrator.strategies.script import Script
from orchestrator.strategies.settings import PlanningSettings
from schedulers.problem import TOLERANCE


class Decider(Protocol):
    """The unit commitment, a script or a user's planner."""

    @property
    def extra_times(self) -> Sequence[float]:
        """At which it is asked too."""

    def decide(self) -> Orders: ...

    def adapt(self, conditions: Change) -> None:
        """Take up new conditions. They are assumed to last, because events are not foreseen."""

    def end_day(self) -> dict[str, Any] | None:
        """Its state, or None if that cannot be saved."""

    def restore(self, saved: dict[str, Any]) -> None: ...


def within_supply(orders: Orders, before: Sequence[int], power: float, standby_power: float) -> Orders:
    """Stacks for which there is not even standby power stop, or do not start.

    Without this a planner could leave them on through the night, and never pay for a start.
    """
    wanted = [stack for stack, state in enumerate(orders.states) if state != IDLE]
    if len(wanted) * standby_power <= power + 1e6 * TOLERANCE:
        return orders
    states, powers = list(orders.states), list(orders.powers)
    wanted.sort(key=lambda stack: before[stack] == IDLE)
    for stack in wanted[math.floor((power + 1e6 * TOLERANCE) / standby_power) :]:
        states[stack], powers[stack] = IDLE, 0.0
    return orders._replace(states=states, powers=powers)


class Dispatcher:
    def __init__(
        self,
        settings: PlanningSettings,
        supply: Supply,
        strategy: Strategy,
        panel: Panel,
        conditions: Change,
        log: Path | None,
    ) -> None:
        """`log` takes what a user's planner prints."""
        self.panel, self.supply, self.ride_through = panel, supply, settings.scheduler.ride_through
        self.decider: Decider
        if strategy.planner:
            self.decider = PluggedPlanner(strategy.planner, settings, supply, panel, log)
        elif settings.schedule:
            self.decider = Script(settings, panel)
        else:
            self.decider = UnitCommitment(settings, supply, panel)
        self.adapt(conditions)

    def subscribe(self, priority: int) -> None:
        master = self.panel.master
        master.schedule(master.time, self.dispatch, INTERVAL, priority)
        for time in self.decider.extra_times:
            if time >= master.time and time % INTERVAL:
                master.schedule(time, self.dispatch, priority=priority)

    def adapt(self, conditions: Change) -> None:
        self.conditions = conditions
        self.decider.adapt(conditions)

    def dispatch(self) -> None:
        orders = self.decider.decide()
        if not self.ride_through:
            power = min(self.supply.interval_power[self.panel.interval], self.conditions.cap)
            power = max(power - self.panel.other_load, 0.0)
            orders = within_supply(orders, self.panel.states, power, self.conditions.parameters["P_standby"])
        self.panel.command(orders)
