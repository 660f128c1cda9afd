"""The rolling scheduler, which solves only when it must.

An interval without power forces all stacks idle, so the horizon falls into independent stretches. Only those that
begin within the lower layer's look-ahead matter now. And the rest of an optimal plan stays optimal while the outlook
is unchanged and the stacks are able to follow it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from schedulers.assignment import assign
from schedulers.problem import IDLE, PRODUCTION, STANDBY, Counts, CountSolver, Outlook, Plan, Problem, SolveError


class Commands(NamedTuple):
    states: list[int]
    powers: list[float]
    waits: list[float]  # intervals until an idle stack's next start; infinite if none is in sight


@dataclass
class Tally:
    calls: int = 0
    solves: int = 0
    fallbacks: int = 0
    unproven: int = 0


class _Known(NamedTuple):
    """An optimal plan for a stretch, from these counts of stacks, when no first-interval limit binds."""

    outlook: Outlook
    census: tuple[int, int, int]
    counts: Counts


def _census(states: list[int]) -> tuple[int, int, int]:
    return len(states), states.count(PRODUCTION), states.count(STANDBY)


def _waits(states: list[int], on: list[int], order: Sequence[int]) -> list[float]:
    """Each rise in the number of stacks that are on goes to the next idle stack in order."""
    waits = [math.inf] * len(states)
    idle, level = (i for i in order if states[i] == IDLE), len(states) - states.count(IDLE)
    for ahead, wanted in enumerate(on[1:], 1):
        while level < wanted:
            waits[next(idle)] = ahead
            level += 1
    return waits


def fallback(problem: Problem) -> Counts:
    """A plan that is always feasible: keep the running stacks that the power allows, and start what it needs."""
    stacks, outlook = problem.stacks, problem.outlook
    available = float(outlook.budget[0] / outlook.draw[0])
    sources, capacity = [0, 0, 0], 0.0
    for state in (PRODUCTION, STANDBY, IDLE):
        for limit in problem.ranked_limits(state):
            needed = state != IDLE or available - capacity >= stacks.power_min
            if needed and (sum(sources) + 1) * stacks.power_min <= available:
                sources[state] += 1
                capacity += limit
    return Counts([sum(sources)], [0], [min(available, capacity)], (sources[0], sources[1], sources[2]))


@dataclass
class RollingScheduler:
    solver: CountSolver
    lookahead: int  # intervals within which the lower layer prepares for a start
    reuse: bool = True
    tally: Tally = field(default_factory=Tally)
    join: Callable[[Problem, Counts], Counts] | None = None  # firms up the beginning of a plan that is only a draft
    _known: dict[int, _Known] = field(default_factory=dict)  # by the interval at which the plan begins

    def forget(self) -> None:
        """Drop the stored plans, which a checkpoint does not hold."""
        self._known.clear()
        self.solver.forget()

    def _solve(self, problem: Problem, draft: Counts | None = None) -> Counts | None:
        self.tally.solves += 1
        try:
            counts = self.join(problem, draft) if self.join and draft else self.solver.solve(problem)
        except SolveError:
            self.tally.fallbacks += 1
            return None
        self.tally.unproven += not counts.proven
        return counts

    def _recall(self, interval: int, problem: Problem) -> Counts | None:
        known = self._known.get(interval)
        if self.reuse and known and known.census == _census(problem.states) and known.outlook.equals(problem.outlook):
            return known.counts
        return None

    def _stretch_ahead(self, interval: int, problem: Problem) -> list[int]:
        """Stacks on in each interval of a stretch that begins with all idle."""
        counts = self._recall(interval, problem) or self._solve(problem)
        if counts is None:
            return [0] * len(problem.outlook)
        self._known[interval] = _Known(problem.outlook, _census(problem.states), counts)
        return [producing + standby for producing, standby in zip(counts.producing, counts.standby)]

    def _stretch_now(
        self, interval: int, problem: Problem, order: Sequence[int]
    ) -> tuple[list[int], list[float], list[int]]:
        counts = self._recall(interval, problem)
        step = assign(problem, counts, order) if counts else None
        if counts is None or step is None or counts.firm < 1:
            counts = self._solve(problem, counts if step else None)
            step = assign(problem, counts, order) if counts else None
        if counts is None or step is None:
            self.tally.fallbacks += counts is not None
            step = assign(problem, fallback(problem), order)
            assert step is not None
            return *step, [0] * len(problem.outlook)
        self._known[interval + 1] = _Known(problem.outlook[1:], _census(step[0]), counts.rest())
        return *step, [producing + standby for producing, standby in zip(counts.producing, counts.standby)]

    def decide(self, interval: int, problem: Problem, order: Sequence[int]) -> Commands:
        """Commands for this interval. Stacks early in `order` start first and stop last."""
        self.tally.calls += 1
        outlook, count = problem.outlook, len(problem.states)
        dark = (outlook.budget < min(problem.stacks.power_standby, problem.stacks.power_min)).tolist()
        states, powers = [IDLE] * count, [0.0] * count
        on: list[int] = []
        while count and len(on) <= min(self.lookahead, len(dark) - 1):
            begin = len(on)
            if dark[begin]:
                on.append(0)
                continue
            end = dark.index(True, begin) + 1 if True in dark[begin:] else len(dark)  # with the interval of the stops
            if begin == 0:
                states, powers, on = self._stretch_now(interval, replace(problem, outlook=outlook[:end]), order)
            else:
                on += self._stretch_ahead(interval + begin, problem.all_idle(outlook[begin:end]))
        for past in [key for key in self._known if key <= interval]:
            del self._known[past]
        return Commands(states, powers, _waits(states, on[: self.lookahead + 1], order))


@dataclass
class PerStackScheduler:
    """The paper's procedure: its whole MILP at every interval."""

    solve: Callable[[Problem], Plan]
    tally: Tally = field(default_factory=Tally)

    def forget(self) -> None:
        """Nothing is kept between calls."""

    def decide(self, interval: int, problem: Problem, order: Sequence[int]) -> Commands:
        self.tally.calls += 1
        if not problem.states:
            return Commands([], [], [])
        self.tally.solves += 1
        try:
            plan = self.solve(problem)
        except SolveError:
            self.tally.fallbacks += 1
            step = assign(problem, fallback(problem), order)
            assert step is not None
            return Commands(*step, [math.inf] * len(order))
        self.tally.unproven += not plan.proven
        # The solver picks among equal stacks at random. Taking them in order starts those that were preheated.
        producing = plan.states[0] == PRODUCTION
        idle, resumed, kept = np.bincount(np.array(problem.states)[producing], minlength=3).tolist()
        standby = int((plan.states[0] == STANDBY).sum())
        counts = Counts([idle + resumed + kept], [standby], [float(plan.powers[0].sum())], (idle, resumed, kept))
        states, powers = assign(problem, counts, order) or (plan.states[0].tolist(), plan.powers[0].tolist())
        return Commands(states, powers, _waits(states, (plan.states != IDLE).sum(axis=1).tolist(), order))
