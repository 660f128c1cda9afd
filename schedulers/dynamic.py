"""An exact dynamic programme over counts of stacks: the OR-Tools optimum in a fraction of the time."""

import ctypes
from ctypes import c_double, c_int64, c_void_p
from itertools import accumulate
from pathlib import Path

import numpy as np

from schedulers.problem import IDLE, PRODUCTION, STANDBY, Counts, Problem, SolveError

SOURCE = Path(__file__).with_suffix(".c")


class _Problem(ctypes.Structure):
    _fields_ = (
        [(name, c_int64) for name in ("n", "length", "line_count")]
        + [(name, c_double) for name in ("power_min", "power_standby", "hours", "stop", "resume")]
        + [(name, c_void_p) for name in ("lines", "budget", "draw", "price", "start_cost", "worth", "best_power")]
    )


class DynamicProgramme:
    def __init__(self, library: Path) -> None:
        """`library` is SOURCE, compiled."""
        self._c = ctypes.CDLL(str(library))
        self._c.backward.argtypes = [c_void_p] * 3
        self._c.first_interval.argtypes = [c_void_p, c_void_p, c_int64, *[c_void_p] * 6]
        self._c.first_interval.restype = c_double
        self._c.forward.argtypes = [c_void_p] * 5
        self._work = np.empty(0)

    def forget(self) -> None:
        """Nothing is kept between solves."""

    def solve(self, problem: Problem) -> Counts:
        stacks, outlook = problem.stacks, problem.outlook
        n, length, states = len(problem.states), len(outlook), (len(problem.states) + 1) ** 2
        if stacks.resume_cost > stacks.stop_cost + outlook.start_cost.min():
            raise SolveError("the dynamic programme needs a stop and a start to cost more than leaving standby")
        revenue = np.outer(outlook.hydrogen_price, stacks.corner_hydrogen)
        earnings = revenue - np.outer(outlook.price * outlook.draw, stacks.corners)
        columns = (stacks.lines, *vars(outlook).values(), stacks.corners[earnings.argmax(axis=1)])
        arrays = [np.ascontiguousarray(column, dtype=float) for column in columns]
        scalars = stacks.power_min, stacks.power_standby, stacks.hours, stacks.stop_cost
        packed = _Problem(n, length, len(stacks.lines), *scalars, stacks.resume_cost, *(a.ctypes.data for a in arrays))
        if len(self._work) < length * states:
            self._work = np.empty(length * states)
        address, work = ctypes.addressof(packed), self._work.ctypes.data  # interval 0's table holds the future costs
        able, capacity = (c_int64 * 3)(), (c_double * (3 * (n + 1)))()
        for state in (IDLE, STANDBY, PRODUCTION):
            limits = [min(limit, stacks.power_max) for limit in problem.ranked_limits(state)]
            able[state], first = len(limits), state * (n + 1) + 1
            capacity[first : first + len(limits)] = list(accumulate(limits))
        sources, on, producing, power = (
            (c_int64 * 3)(),
            (c_int64 * length)(),
            (c_int64 * length)(),
            (c_double * length)(),
        )
        self._c.backward(address, work, work)
        was_on = n - problem.states.count(IDLE)
        cost = self._c.first_interval(address, work, was_on, able, capacity, sources, on, producing, power)
        self._c.forward(address, work, on, producing, power)
        standby = [total - count for total, count in zip(on[:], producing[:])]
        return Counts(producing[:], standby, power[:], (sources[0], sources[1], sources[2]), cost)
