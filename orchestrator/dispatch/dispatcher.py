"""Pose the commitment problem at every interval, and pass the answer to the controller."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from fmus.declaration import Values
from fmus.export.toolchain import shared_library
from fmus.models import cell
from orchestrator.config.schema import INTERVAL, SEASONS, Config, Optimised
from orchestrator.dispatch import levers
from orchestrator.dispatch.events import Change
from orchestrator.dispatch.forecasts import Forecaster
from orchestrator.dispatch.panel import Panel
from orchestrator.supply import Supply
from schedulers import dynamic
from schedulers.problem import IDLE, Outlook, Problem, Stacks
from schedulers.rolling import PerStackScheduler, RollingScheduler, Tally

MW = 1e6
TEMPERATURES = np.arange(220.0, 420.0, 0.125)  # the grid of the current limit's table


def make_scheduler(config: Config) -> RollingScheduler | PerStackScheduler:
    settings = config.scheduler
    if settings.model == "dynamic":
        return RollingScheduler(dynamic.DynamicProgramme(shared_library(dynamic.SOURCE)), 0, settings.reuse)
    from schedulers.counts import CountModel  # OR-Tools is slow to import
    from schedulers.per_stack import solve_per_stack

    if settings.model == "counts":
        return RollingScheduler(CountModel(settings.solver, settings.gap, settings.work_limit), 0, settings.reuse)
    return PerStackScheduler(
        partial(solve_per_stack, backend=settings.solver, gap=settings.gap, work_limit=settings.work_limit)
    )


class Dispatcher:
    def __init__(self, config: Config, supply: Supply, strategy: str, panel: Panel, conditions: Change) -> None:
        self.config, self.panel, self.price = config, panel, supply.price
        self.levers = (
            config.optimised if strategy == "optimised" else Optimised(**dict.fromkeys(Optimised.model_fields, False))
        )
        self.scheduler = make_scheduler(config)
        horizon = round(config.scheduler.horizon_hours * 3600 / INTERVAL)
        own = None if supply.forecast is None else supply.forecast / MW
        self.forecaster = Forecaster(config.forecast, supply.interval_power / MW, own, supply.rating / MW, horizon)
        fits = [config.auxiliaries[season] for season in SEASONS]  # type: ignore[index]
        self.intercept = np.array([fit.pump_intercept_kw + fit.heat_intercept_kw for fit in fits])[supply.seasons] / 1e3
        self.draw = np.array([1 + fit.pump_slope + fit.heat_slope for fit in fits])[supply.seasons]
        self.start_cost = np.full(horizon, config.economics.start_cost)
        self.hedge = levers.Hedge()
        self.wear = [0.0] * config.size.stacks  # voltage degradation so far
        self.adapt(conditions)

    def subscribe(self, priority: int) -> None:
        self.panel.master.schedule(self.panel.master.time, self.dispatch, INTERVAL, priority)

    def adapt(self, conditions: Change) -> None:
        """Take up new conditions. They are assumed to last, because events are not foreseen."""
        config, p = self.config, Values(**conditions.parameters)
        self.p, self.cap = p, conditions.cap / MW
        self.available = [i for i in range(config.size.stacks) if i not in conditions.tripped]
        self.power_per_volt = p.N_cell * cell.current_at_voltage(p, p.U_max, TEMPERATURES) / MW
        lines = (
            levers.part_load_lines(p) if self.levers.part_load_curve else ((config.scheduler.A1, config.scheduler.A2),)
        )
        prices = config.economics.hydrogen_price, config.economics.stop_cost
        self.stacks = Stacks(p.P_min / MW, p.P_max / MW, p.P_standby / MW, lines, config.scheduler.A3, *prices)
        self.heat = levers.HeatOutlook(config, p, self.levers, conditions.boiler_tripped, len(self.start_cost))
        if isinstance(self.scheduler, RollingScheduler):
            lookahead = p.t_preheat_max if self.levers.timed_preheat else max(p.t_advance, p.t_preheat)
            self.scheduler.lookahead = math.ceil(lookahead / INTERVAL)
        self.scheduler.forget()

    def _limits(self, temperatures: np.ndarray) -> list[float]:
        """The first interval's limit: the last voltage times the current that the voltage limit allows."""
        voltages = self.p.U_max if self.levers.part_load_curve else self.panel.voltages(self.p.U_max)
        limits = np.minimum(
            voltages * np.interp(temperatures, TEMPERATURES, self.power_per_volt), self.stacks.power_max
        )
        return list(limits.tolist())

    def dispatch(self) -> None:
        panel, available = self.panel, self.available
        now = int(panel.master.time // INTERVAL)
        power = self.forecaster.ahead(now)
        if self.levers.hedge and self.forecaster.kind != "perfect":
            power = self.hedge.apply(now, power, self.forecaster.actual[now - 1] if now else 0.0)
        ahead = slice(now, now + len(power))
        budget = np.maximum(np.minimum(power, self.cap) - self.intercept[ahead], 0.0)
        before, temperatures = panel.states, panel.temperatures
        limits, warmth = self._limits(temperatures), temperatures.tolist()
        start_cost, order = self.start_cost[: len(power)], list(range(len(available)))
        if self.levers.heat_aware_commitment:
            idle = [warmth[i] for i in available if before[i] == IDLE]
            start_cost = self.heat.start_costs(start_cost, idle, panel.air)
            order = self.heat.order(available, warmth, self.wear)
        outlook = Outlook(budget, self.draw[ahead], self.price[ahead], start_cost)
        problem = Problem(self.stacks, outlook, [before[i] for i in available], [limits[i] for i in available])
        states, powers, starts = [IDLE] * len(before), [0.0] * len(before), [math.inf] * len(before)
        for i, state, megawatts, wait in zip(available, *self.scheduler.decide(now, problem, order)):
            states[i], powers[i], starts[i] = state, megawatts * MW, (now + wait) * INTERVAL
            if before[i] == IDLE != state:
                self.wear[i] += self.heat.degradation(warmth[i])
        panel.command(states, powers, starts)
        if self.levers.follow_power or self.levers.store_heat:
            ceiling = levers.best_power(self.stacks, float(self.price[now])) if self.levers.follow_power else 0.0
            panel.guide(ceiling * MW, levers.load_ahead(self.stacks, budget, len(available)) * MW)

    def end_day(self) -> dict[str, Any]:
        """The state to save. Stored plans are dropped, so that a resumed run solves exactly what this one does."""
        self.scheduler.forget()
        return {"tally": asdict(self.scheduler.tally), "wear": list(self.wear), "hedge": asdict(self.hedge)}

    def restore(self, saved: dict[str, Any]) -> None:
        self.scheduler.tally, self.hedge = Tally(**saved["tally"]), levers.Hedge(**saved["hedge"])
        self.wear = saved["wear"]
