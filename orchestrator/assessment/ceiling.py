"""The margin bound: the most that any strategy could earn, with perfect foresight, warm stacks and no auxiliaries.

Only the number of stacks that are on links one interval to the next. The n-th stack adds the difference between the
best earnings of n and of n - 1, and each stack's starts and stops are then chosen apart from the others', exactly.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fmus.component import Meter
from fmus.declaration import PlantSize, Values
from fmus.models import cell
from fmus.models.properties import pump_power
from fmus.models.thresholds import settled_temperature
from orchestrator.config.schema import INTERVAL, Economics
from orchestrator.inputs.supply import Supply
from orchestrator.plant.assembly import Plant
from orchestrator.plant.events import Change, Timeline

CURVE_POINTS = 161  # between which the hydrogen curve is straight to a millionth
BLOCK = 4096  # intervals worked out at once


def _upper_hull(x: np.ndarray, y: np.ndarray) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The corners of the least concave function above these points."""
    corners = [0]
    while (last := corners[-1]) < len(x) - 1:
        corners.append(last + 1 + int(np.argmax((y[last + 1 :] - y[last]) / (x[last + 1 :] - x[last]))))
    return tuple(x[corners].tolist()), tuple(y[corners].tolist())


@dataclass(frozen=True)
class Fleet:
    """The stacks from a time on, in MW and Nm3/h."""

    time: float
    count: int
    cap: float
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


def _fleet(change: Change, size: PlantSize, rides_through: bool, has_our_controller: bool) -> Fleet:
    p = Values(**change.parameters)
    powers = np.unique(np.linspace(p.P_min, p.P_max, CURVE_POINTS))
    warm = np.maximum(settled_temperature(p, size, powers), p.T_start + max(p.dT_start_stack))
    # The printed readings of the cell do better cold than warm.
    hydrogen = np.max([cell.hydrogen_rate(p, powers, T) for T in (warm, min(p.T_start, p.T_air_set))], axis=0)
    standby = min(p.P_standby, 0.999 * p.P_min)
    drawn = standby if p.shed_to_standby and has_our_controller and not rides_through else 0.0
    corner_powers, corner_hydrogen = _upper_hull(np.r_[drawn, powers] / 1e6, np.r_[0.0, hydrogen])
    return Fleet(
        time=change.time,
        count=size.stacks - len(change.tripped),
        cap=change.cap / 1e6,
        least=p.P_min / 1e6,
        standby=0.0 if rides_through else standby / 1e6,
        standby_drawn=drawn / 1e6,
        powers=corner_powers,
        hydrogen=corner_hydrogen,
        most_auxiliary=_most_auxiliary(p, size) / 1e6,
    )


def hourly_earnings(
    fleet: Fleet, stacks: int, power: np.ndarray, price: np.ndarray, hydrogen_price: float, steady: bool
) -> np.ndarray:
    """The best that 0 to `stacks` stacks that are on can earn: a row for each power and price.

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
    return np.asarray(hydrogen_price * made - price * (producing * each + waiting))


@dataclass(frozen=True)
class Ceiling:
    """All that the bound depends on."""

    fleets: tuple[Fleet, ...]
    stacks: int
    economics: Economics
    supply_key: int
    supply: Supply = field(compare=False)

    def _stretch(self, fleet: Fleet, edges: np.ndarray) -> tuple[np.ndarray, float]:
        """Between these times: what each further stack adds by being on, and what is earned whatever the stacks do."""
        economics, supply = self.economics, self.supply
        intervals, hours = (edges[:-1] // INTERVAL).astype(int), np.diff(edges) / 3600
        renewable, price = supply.interval_power[intervals] / 1e6, supply.price[intervals]
        power = np.minimum(renewable, fleet.cap)
        of_using = price - economics.curtailment_price
        of_importing = price if economics.import_price is None else economics.import_price
        of_auxiliaries = np.minimum(np.minimum(of_using, of_importing), 0.0) * fleet.most_auxiliary
        steady = supply.power_step == INTERVAL
        earnings = hourly_earnings(fleet, self.stacks, power, of_using, economics.hydrogen_price, steady)
        added, nth = np.diff(earnings) * hours[:, None], np.arange(1, self.stacks + 1)
        added[(nth > fleet.count) | (nth * fleet.standby > power[:, None] + 1e-6)] = -np.inf
        return added, -float((economics.curtailment_price * renewable + of_auxiliaries) @ hours)

    def margin(self) -> float:
        """Backwards in time. `advantage` is what it is worth to each stack to be on rather than idle."""
        duration, start_cost, stop_cost = self.supply.duration, self.economics.start_cost, self.economics.stop_cost
        total, advantage = 0.0, np.zeros(self.stacks)
        ends = [min(fleet.time, duration) for fleet in self.fleets] + [duration]
        for fleet, (begin, end) in reversed(list(zip(self.fleets, pairwise(ends)))):
            edges = np.unique(np.r_[begin, np.arange(-(-begin // INTERVAL) * INTERVAL, end, INTERVAL), end])
            for first in reversed(range(0, len(edges) - 1, BLOCK)):
                added, regardless = self._stretch(fleet, edges[first : first + BLOCK + 1])
                for row in added[::-1]:
                    row += advantage
                    advantage = np.maximum(np.minimum(row, start_cost), -stop_cost)
                total += regardless + float(np.maximum(added - start_cost, 0.0).sum())
        return total


def _is_bounded(plant: Plant, economics: Economics, supply: Supply) -> bool:
    """A user's FMU may make any hydrogen, and may draw any power while that earns money."""
    layout = plant.layout
    if any(part.meters.get(Meter.HYDROGEN) for part in layout.parts if part.name in plant.users.setups):
        return False
    cheapest = min(float(supply.price.min()) - economics.curtailment_price, economics.import_price or 0.0)
    return cheapest >= 0 or not layout.metered(Meter.OTHER_LOAD)


def ceiling_of(
    plant: Plant, timeline: Timeline, supply: Supply, economics: Economics, rides_through: bool
) -> Ceiling | None:
    if not _is_bounded(plant, economics, supply):
        return None
    size = plant.layout.size
    fleets = tuple(_fleet(change, size, rides_through, "controller" not in plant.swapped) for change in timeline)
    return Ceiling(fleets, size.stacks, economics, id(supply), supply)
