"""The margin bound: the most that any strategy could earn, with perfect foresight, warm stacks and no auxiliaries.

Only the number of stacks that are on links one interval to the next. The n-th stack adds the difference between the
best earnings of n and of n - 1, and each stack's starts and stops are then chosen apart from the others', exactly.

Ageing links all of a run. From one fortnight to the next the stacks age as on a reference schedule, and each hour and
start by which a schedule departs from that is priced at what it later costs. That is exact to first order.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fmus.declaration import PlantSize, Values
from fmus.models import ageing, cell
from fmus.models.properties import pump_power
from fmus.models.thresholds import settled_temperature
from orchestrator.config.schema import INTERVAL, Economics
from orchestrator.inputs.supply import Supply
from orchestrator.plant.assembly import Plant
from orchestrator.plant.events import Change

CURVE_POINTS = 161  # between which the hydrogen curve is straight to a millionth
BLOCK = 1344  # intervals worked out at once, and at one age
_OF_CONTROL = ("A_bhe", "R_bhe", "t_run_on", "t_advance")
PROBE = 0.01  # V by which the age is raised to find what a volt costs


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])


def _upper_hull(x: np.ndarray, y: np.ndarray) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The corners of the least concave function above these points."""
    corners: list[tuple[float, float]] = []
    for point in zip(x.tolist(), y.tolist()):
        while len(corners) > 1 and _slope(corners[-2], corners[-1]) <= _slope(corners[-2], point):
            corners.pop()
        corners.append(point)
    return tuple(corner[0] for corner in corners), tuple(corner[1] for corner in corners)


@dataclass(frozen=True)
class Fleet:
    """The stacks at one age, in MW and Nm3/h."""

    least: float  # power of a producing stack
    standby: float  # power that a stack needs to stay on
    standby_drawn: float  # and what it is sure to draw
    powers: tuple[float, ...]  # the corners of a concave curve that no stack exceeds
    hydrogen: tuple[float, ...]
    most_auxiliary: float  # all that pumps and boiler could draw, which earns while a price is negative


def _most_auxiliary(p: Values, size: PlantSize) -> float:
    lye_flow = max(p.V_flow_lye_rated, p.V_flow_lye_preheat, p.V_flow_lye_standby)
    pumps = pump_power(size.stacks * lye_flow, p.rho_lye, p.head_lye_pump, p.efficiency_lye_pump)
    pumps += pump_power(p.V_flow_pipe_max[0], p.rho_water, p.head_pump, p.efficiency_pump)
    lifted = p.rho_water * p.c_water * p.V_flow_pipe_max[0] * (p.T_supply_design - min(p.T_start, p.T_air_set))
    return float(pumps + min(lifted / p.efficiency_boiler, p.P_boiler_max))


@dataclass(frozen=True)
class Regime:
    """The conditions from a time on."""

    time: float
    parameters: tuple[tuple[str, Any], ...]
    count: int  # of the stacks that are not tripped
    cap: float  # MW
    rides_through: bool
    has_our_controller: bool

    @classmethod
    def of(cls, change: Change, plant: Plant, rides_through: bool) -> "Regime":
        """Without the parameters in which the built-in strategies differ, so that they share one calculation."""
        parameters = tuple(
            sorted((name, value) for name, value in change.parameters.items() if name not in _OF_CONTROL)
        )
        count = plant.layout.size.stacks - len(change.tripped)
        return cls(change.time, parameters, count, change.cap / 1e6, rides_through, "controller" not in plant.swapped)


@lru_cache(maxsize=64)
def fleet_of(regime: Regime, size: PlantSize, rise: float) -> Fleet:
    p = cell.aged(Values(**dict(regime.parameters)), rise)
    rides_through, has_our_controller = regime.rides_through, regime.has_our_controller
    extremes = np.array([min(p.T_start, p.T_air_set), p.T_stack_max + 1])
    reach = (
        cell.stack_power(p, cell.current_at_voltage(p, p.U_max, extremes), extremes).max()
        if has_our_controller
        else p.P_max
    )
    powers = np.unique(np.linspace(p.P_min, np.clip(reach, p.P_min, p.P_max), CURVE_POINTS))
    warm = np.maximum(settled_temperature(p, size, powers), p.T_start + max(p.dT_start_stack))
    # The printed readings of the cell do better cold than warm.
    hydrogen = np.max([cell.hydrogen_rate(p, powers, T) for T in (warm, min(p.T_start, p.T_air_set))], axis=0)
    standby = min(p.P_standby, 0.999 * p.P_min)
    drawn = standby if p.shed_to_standby and has_our_controller and not rides_through else 0.0
    corner_powers, corner_hydrogen = _upper_hull(np.r_[drawn, powers] / 1e6, np.r_[0.0, hydrogen])
    return Fleet(
        least=p.P_min / 1e6,
        standby=0.0 if rides_through else standby / 1e6,
        standby_drawn=drawn / 1e6,
        powers=corner_powers,
        hydrogen=corner_hydrogen,
        most_auxiliary=_most_auxiliary(p, size) / 1e6,
    )


def hourly_earnings(
    fleet: Fleet, stacks: int, power: np.ndarray, price: np.ndarray, hydrogen_price: float, steady: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The best that 0 to `stacks` stacks that are on can earn, and how many produce: a row for each power and price.

    If the power is `steady` through its interval, only whole stacks can produce.
    """
    power, price, on = power[:, None], price[:, None], np.arange(stacks + 1)
    producing = np.clip((power + 1e-6 - on * fleet.standby_drawn) / (fleet.least - fleet.standby_drawn), 0, on)
    producing = np.floor(producing) if steady else producing
    waiting = (on - producing) * fleet.standby_drawn
    powers, hydrogen = np.array(fleet.powers), np.array(fleet.hydrogen)
    best = powers[np.searchsorted(-hydrogen_price * np.diff(hydrogen) / np.diff(powers), -price)]
    each = np.minimum((power - waiting) / np.maximum(producing, 1e-12), best)
    made = producing * np.interp(each, powers, hydrogen)
    return hydrogen_price * made - price * (producing * each + waiting), producing


class Block(NamedTuple):
    """A stretch at one age, and what the reference schedule does in it."""

    regime: Regime
    edges: np.ndarray
    rise: float  # V
    stack_hours: float
    cost_of_a_volt: float  # on all stacks


@dataclass(frozen=True)
class Ceiling:
    """All that the bound depends on."""

    regimes: tuple[Regime, ...]
    size: PlantSize
    economics: Economics
    supply_key: int
    supply: Supply = field(compare=False)

    def _conditions(self, regime: Regime, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The renewable power, that within the cap, and the price."""
        intervals = (edges[:-1] // INTERVAL).astype(int)
        renewable = self.supply.interval_power[intervals] / 1e6
        return renewable, np.minimum(renewable, regime.cap), self.supply.price[intervals]

    def _earnings(self, regime: Regime, edges: np.ndarray, rise: float) -> tuple[np.ndarray, np.ndarray]:
        _, power, price = self._conditions(regime, edges)
        of_using, steady = price - self.economics.curtailment_price, self.supply.power_step == INTERVAL
        return hourly_earnings(
            fleet_of(regime, self.size, rise), regime.count, power, of_using, self.economics.hydrogen_price, steady
        )

    def _stretches(self) -> Iterator[tuple[Regime, np.ndarray]]:
        ends = [min(regime.time, self.supply.duration) for regime in self.regimes] + [self.supply.duration]
        for regime, (begin, end) in zip(self.regimes, pairwise(ends)):
            edges = np.unique(np.r_[begin, np.arange(-(-begin // INTERVAL) * INTERVAL, end, INTERVAL), end])
            yield from ((regime, edges[first : first + BLOCK + 1]) for first in range(0, len(edges) - 1, BLOCK))

    def _blocks(self) -> Iterator[Block]:
        """The reference schedule runs in each interval the fewest stacks that earn the most."""
        rise = ageing.at_start(Values(**dict(self.regimes[0].parameters)))
        for regime, edges in self._stretches():
            p, hours = dict(regime.parameters), np.diff(edges) / 3600
            earnings, producing = self._earnings(regime, edges, rise)
            best = np.argmax(earnings >= earnings.max(axis=1, keepdims=True) - 1e-9, axis=1)
            stack_hours = float(producing[np.arange(len(best)), best] @ hours)
            lost = earnings.max(axis=1) - self._earnings(regime, edges, rise + PROBE)[0].max(axis=1)
            yield Block(regime, edges, rise, stack_hours, max(float(lost @ hours), 0.0) / PROBE)
            rise += p["acts"] * p["rate"] * 3600 * stack_hours / self.size.stacks

    def _added(self, block: Block, per_stack_hour: float) -> tuple[np.ndarray, float]:
        """What each further stack adds by being on, and what is earned whatever the stacks do."""
        regime, economics, hours = block.regime, self.economics, np.diff(block.edges) / 3600
        fleet, (renewable, power, price) = (
            fleet_of(regime, self.size, block.rise),
            self._conditions(regime, block.edges),
        )
        of_using = price - economics.curtailment_price
        of_importing = self.supply.buying(economics)[(block.edges[:-1] // INTERVAL).astype(int)]
        of_auxiliaries = np.minimum(np.minimum(of_using, of_importing), 0.0) * fleet.most_auxiliary
        earnings, producing = self._earnings(regime, block.edges, block.rise)
        if per_stack_hour:  # a stack that is on may wait, and so not age
            waiting = np.outer(of_using * fleet.standby_drawn, np.arange(regime.count + 1))
            earnings = np.maximum.accumulate(earnings - per_stack_hour * producing + waiting, axis=1) - waiting
        added = np.full((len(hours), self.size.stacks), -np.inf)
        added[:, : regime.count] = np.diff(earnings) * hours[:, None]
        added[np.arange(1, self.size.stacks + 1) * fleet.standby > power[:, None] + 1e-6] = -np.inf
        regardless = -float((economics.curtailment_price * renewable + of_auxiliaries) @ hours)
        return added, regardless + per_stack_hour * block.stack_hours

    def margin(self) -> float:
        """Backwards in time. `advantage` is what it is worth to each stack to be on rather than idle."""
        total, advantage, volt_on_a_stack = 0.0, np.zeros(self.size.stacks), 0.0
        for block in reversed(list(self._blocks())):
            p, stop_cost = dict(block.regime.parameters), self.economics.stop_cost
            start_cost = (
                self.economics.start_cost + p["acts"] * min(p["hot_start_v"], p["cold_start_v"]) * volt_on_a_stack
            )
            added, regardless = self._added(block, p["acts"] * p["rate"] * 3600 * volt_on_a_stack)
            for row in added[::-1]:
                row += advantage
                advantage = np.maximum(np.minimum(row, start_cost), -stop_cost)
            total += regardless + float(np.maximum(added - start_cost, 0.0).sum())
            volt_on_a_stack += block.cost_of_a_volt / self.size.stacks
        return total
