"""The sizes of a site with the cheapest hydrogen, as one linear programme of the whole run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from schedulers.site import Site, SiteProgramme, Steps, Store

MOST_SOLVES = 8
CLOSE_ENOUGH = 1e-4  # of the cost of hydrogen


class Extent(NamedTuple):
    """What a size may be, and the cost of a unit of it over the run."""

    low: float
    high: float
    cost: float = 0.0


class Sized(NamedTuple):
    sizes: np.ndarray  # of each source, then of stacks, battery and tank
    reliability: float
    cost: float  # per Nm3 delivered


@dataclass(frozen=True)
class SizingProblem:
    """The sizes within `site` and `steps` are ignored. The tank starts with the content that `site` gives it."""

    site: Site
    steps: Steps
    profiles: np.ndarray  # MW from each MW of a source; a row for each
    extents: Sequence[Extent]  # in the order of Sized.sizes
    battery_rate: float  # MW for each MWh
    battery_start: float  # share
    fixed_cost: float
    cost_of_making: float  # per Nm3, besides power
    reliability: float

    def _unsized(self) -> SiteProgramme:
        site, unlimited = self.site, np.full(len(self.steps), np.inf)
        assert site.tank
        stores = replace(site, battery=site.battery and Store(np.inf), tank=Store(np.inf, site.tank.content))
        steps = replace(self.steps, renewable=unlimited, stacks=unlimited, battery_power=unlimited)
        return SiteProgramme(stores, steps)

    def _add_sizes(self, formulated: SiteProgramme) -> np.ndarray:
        programme, columns, count = formulated.programme, formulated.columns, len(self.steps)
        lows, highs, costs = np.array(self.extents).T
        sizes = programme.variables(len(lows), highs, -costs, lows)
        stacks, battery, tank = sizes[-3:]
        limits = {"used": (-self.profiles, sizes[:-3, None]), "fleet": (-1.0, stacks), "tank": (-1.0, tank)}
        if self.site.battery:
            limits |= dict.fromkeys(("charge", "discharge"), (-self.battery_rate, battery))
            limits["battery"] = -1.0, battery
            programme.extend(formulated.balances["battery"][:1], (-self.battery_start, battery))
        for name, limit in limits.items():
            programme.rows(count, -np.inf, 0.0, (1.0, columns[name]), limit)
        return sizes

    def solve(self) -> Sized:
        """A ratio is lowest where nothing is gained by selling hydrogen at it (Dinkelbach). Raises SolveError."""
        site, hours, formulated = self.site, self.steps.hours, self._unsized()
        assert site.consumer
        sizes, columns = self._add_sizes(formulated), formulated.columns
        demanded, deliveries = float(self.steps.demand @ hours), columns["delivered"]
        target = formulated.programme.rows(
            1, self.reliability * demanded, np.inf, (hours[:, None], deliveries[:, None])
        )
        making = -self.cost_of_making * np.outer(site.hydrogen, hours), columns["fleet"]
        price = 0.0
        for _ in range(MOST_SOLVES):
            selling = (price - site.hydrogen_price) * hours, deliveries
            found = formulated.programme.maximise_from_within(making, selling)
            delivered = float(found.values[deliveries] @ hours)
            gain = found.gain + formulated.penalty(found)
            paid = self.fixed_cost + site.consumer.shortfall_price * demanded + price * delivered - gain
            cost, price_of_more = paid / delivered, price - float(found.duals[target[0]])
            if price - CLOSE_ENOUGH * abs(cost) <= cost <= price_of_more + CLOSE_ENOUGH * abs(cost):
                break
            price = cost
        return Sized(found.values[sizes], delivered / demanded, cost)
