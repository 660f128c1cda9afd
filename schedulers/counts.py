"""The paper's MILP on counts of stacks.

Stacks are alike except for the first interval's limits, so beyond it only their number in each state matters. That
removes the symmetry that makes the per-stack form slow, and has the same optimum.
"""

import math
from typing import Any, NamedTuple

from schedulers.backend import Backend
from schedulers.problem import IDLE, PRODUCTION, STANDBY, TOLERANCE, Counts, Problem, Stacks

SIZE_STEP = 16  # models exist for horizons of 16, 32, ... intervals, so a short problem is not solved in a long one
INF = math.inf


class _Interval(NamedTuple):
    producing: Any
    on: Any
    power: Any
    starts: Any
    stops: Any
    resumes: Any
    balance: Any


class _Model:
    """Built once; a solve changes only bounds and coefficients."""

    def __init__(self, backend: Backend, stacks: Stacks, count: int, length: int) -> None:
        self.backend, self.stacks, self.count = backend, stacks, count
        self.objective = backend.solver.Objective()
        self.intervals = [self._add_interval() for _ in range(length)]
        for before, now in zip(self.intervals, self.intervals[1:]):
            backend.row(0, 0, (1, now.on), (-1, before.on), (-1, now.starts), (1, now.stops))
            backend.row(0, INF, (1, now.resumes), (-1, now.producing), (1, before.producing), (1, now.starts))
            if stacks.resume_cost > stacks.stop_cost:  # only then might it pay to swap a standby stack for an idle one
                backend.row(-INF, count, (1, now.starts), (1, before.on))
                backend.row(-INF, 0, (1, now.starts), (-1, now.on))
        # The first interval chooses among real stacks: whether each produces, and whether it is in standby.
        first = self.intervals[0]
        self.choices = [(backend.integer(1), backend.integer(1)) for _ in range(count)]
        for produce, wait in self.choices:
            backend.row(-INF, 1, (1, produce), (1, wait))
        backend.row(0, 0, (-1, first.producing), *((1, produce) for produce, _ in self.choices))
        backend.row(0, 0, (-1, first.on), *((1, choice) for pair in self.choices for choice in pair))
        self.first_limit = backend.row(0, INF, (-1 / backend.units_per_mw, first.power))
        for unused in (first.starts, first.stops, first.resumes):
            unused.SetUb(0)

    def _add_interval(self) -> _Interval:
        backend, stacks, mw = self.backend, self.stacks, self.backend.units_per_mw
        producing, on = backend.integer(self.count), backend.integer(self.count)
        starts, stops, resumes = (backend.amount(self.count) for _ in range(3))
        power = backend.amount(math.ceil(self.count * stacks.power_max * mw))
        backend.row(0, INF, (1, on), (-1, producing))
        backend.row(0, INF, (1 / mw, power), (-stacks.power_min, producing))
        backend.row(-INF, 0, (1 / mw, power), (-stacks.power_max, producing))
        balance = backend.row(-INF, 0, (stacks.power_standby, on), (-stacks.power_standby, producing))
        if len(stacks.lines) > 1:
            most = self.count * max(abs(a) * stacks.power_max + abs(b) for a, b in stacks.lines) * backend.units_per_nm3
            hydrogen = backend.amount(most, -most)
            for slope, intercept in stacks.lines:
                backend.row(0, INF, (slope / mw, power), (intercept, producing), (-1 / backend.units_per_nm3, hydrogen))
            self.objective.SetCoefficient(hydrogen, -stacks.hydrogen_price * stacks.hours / backend.units_per_nm3)
        self.objective.SetCoefficient(resumes, stacks.resume_cost)
        return _Interval(producing, on, power, starts, stops, resumes, balance)

    def _update_interval(self, interval: _Interval, budget: float, draw: float, price: float) -> None:
        stacks, mw, cost = self.stacks, self.backend.units_per_mw, self.objective.SetCoefficient
        slope, intercept = stacks.lines[0] if len(stacks.lines) == 1 else (0.0, 0.0)
        standby_cost = price * stacks.power_standby * stacks.hours
        interval.balance.SetUb(budget)
        interval.balance.SetCoefficient(interval.power, draw / mw)
        interval.producing.SetUb(min(self.count, math.floor(budget / draw / stacks.power_min + TOLERANCE)))
        cost(interval.power, (price * draw - stacks.hydrogen_price * slope) * stacks.hours / mw)
        cost(interval.producing, -stacks.hydrogen_price * intercept * stacks.hours - standby_cost)
        cost(interval.on, standby_cost)

    def solve(self, problem: Problem) -> Counts:
        stacks, outlook, cost = self.stacks, problem.outlook, self.objective.SetCoefficient
        used = self.intervals[: len(outlook)]
        for interval, budget, draw, price, start in zip(used, *(column.tolist() for column in vars(outlook).values())):
            self._update_interval(interval, budget, draw, price)
            cost(interval.starts, start)
            cost(interval.stops, stacks.stop_cost)
        for spare in self.intervals[len(outlook) :]:  # beyond the horizon nothing runs and stopping is free
            self._update_interval(spare, 0.0, 1.0, 0.0)
            cost(spare.starts, 1.0)
            cost(spare.stops, 0.0)
        for (produce, wait), state, limit in zip(self.choices, problem.states, problem.limits):
            staying_on = float(outlook.start_cost[0]) if state == IDLE else -stacks.stop_cost
            cost(produce, staying_on + (stacks.resume_cost if state == STANDBY else 0.0))
            cost(wait, staying_on)
            produce.SetUb(int(limit >= stacks.power_min - TOLERANCE))
            self.first_limit.SetCoefficient(produce, min(limit, stacks.power_max))
        self.objective.SetOffset(stacks.stop_cost * sum(state != IDLE for state in problem.states))
        self.objective.SetMinimization()
        total = self.backend.solve()
        producing = [round(interval.producing.solution_value()) for interval in used]
        standby = [round(interval.on.solution_value()) - own for interval, own in zip(used, producing)]
        power = [interval.power.solution_value() / self.backend.units_per_mw for interval in used]
        chosen = [state for state, (produce, _) in zip(problem.states, self.choices) if produce.solution_value() > 0.5]
        sources = chosen.count(IDLE), chosen.count(STANDBY), chosen.count(PRODUCTION)
        return Counts(producing, standby, power, sources, total)


class CountModel:
    def __init__(self, backend: str = "scip", gap: float = 0.0, work_limit: int = 20_000) -> None:
        self.settings = backend, gap, work_limit
        self._models: dict[tuple[Stacks, int, int], _Model] = {}

    def solve(self, problem: Problem) -> Counts:
        key = problem.stacks, len(problem.states), math.ceil(len(problem.outlook) / SIZE_STEP) * SIZE_STEP
        if key not in self._models:
            self._models[key] = _Model(Backend(*self.settings), *key)
        return self._models[key].solve(problem)
