"""The margin bound of a plant, with or without a site.

On a site the stores link all intervals. A linear programme of the whole run gives a worth to what is in each store, in
each interval. Let the plant buy from and sell to its stores freely at those worths, and let each store earn all that it
could by trading at them: whatever the worths, no real plan earns more. The intervals then stand alone again, and the
stacks' starts and ageing are dealt with as without a site.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fmus.component import SITE, Meter
from fmus.declaration import Values
from fmus.models import ageing, presets
from fmus.models.site import heat_sales
from orchestrator.assessment.ceiling import Block, Ceiling, Fleet, Regime, fleet_of
from orchestrator.config.schema import INTERVAL, Economics
from orchestrator.inputs.supply import Supply
from orchestrator.plant.assembly import Plant
from orchestrator.plant.events import Change, Timeline
from orchestrator.plant.linear_site import MWH, LinearSite
from schedulers.site import Site, Steps, Store, plan_site

MOST_STEPS = 4000  # of one linear programme; it is coarser than the intervals if the run is longer
YEAR = 35136  # intervals in one programme at most
PLANNED_CORNERS = 9


class Worths(NamedTuple):
    """Of a unit in each store, in each interval."""

    battery: np.ndarray
    hydrogen: np.ndarray
    heat: np.ndarray


class Offer(NamedTuple):
    """Power that can be had at a price. A load is taken as on, and offers its power at what that earns."""

    power: np.ndarray
    price: np.ndarray
    is_a_load: bool = False


def _trading_gain(store: Store | None, worths: np.ndarray) -> float:
    """Of a store that sells what it starts with, and is full whenever its worth is about to rise."""
    if store is None:
        return 0.0
    return float(worths[0] * (store.content or 0.0) + store.capacity * np.diff(worths, append=0.0).clip(0).sum())


def _earnings(fleet: Fleet, on: np.ndarray, offers: list[Offer], worth: np.ndarray, credit: np.ndarray) -> np.ndarray:
    """The most that each number of stacks earns an hour, their power each, and the price of a little more power.

    `worth` is their hydrogen's, and `credit` what a MWh through them earns as heat. Rows are intervals.
    """
    order = np.argsort([offer.price for offer in offers], axis=0)
    amounts, prices = (np.take_along_axis(np.array(column), order, 0) for column in list(zip(*offers))[:2])
    loads = sum(offer.power for offer in offers if offer.is_a_load)
    reach = amounts.cumsum(axis=0) - loads  # the stacks' power at which each offer is used up
    powers, hydrogen = np.array(fleet.powers), np.array(fleet.hydrogen)
    break_even = (prices - credit) / np.maximum(worth, 1e-12)  # in Nm3/MWh
    best = powers[np.searchsorted(-np.diff(hydrogen) / np.diff(powers), -break_even)]
    taken = np.maximum(np.minimum(reach[..., None], best[..., None] * on).max(axis=0), on * powers[0])
    used = np.clip(taken - (reach - amounts)[..., None], 0.0, amounts[..., None])
    each = taken / np.maximum(on, 1)
    earned = worth[:, None] * on * np.interp(each, powers, hydrogen) + credit[:, None] * taken
    earned += sum(offer.power * offer.price for offer in offers if offer.is_a_load)[:, None]  # type: ignore[index]
    earned -= np.einsum("ot,otn->tn", prices, used)
    marginal = np.where(reach > 1e-9, prices, prices.max(axis=0)).min(axis=0)
    is_supplied = on * fleet.standby <= reach[-1][:, None] + 1e-6
    return np.array([np.where(is_supplied, earned, -1e18), each, np.broadcast_to(marginal[:, None], each.shape)])


@dataclass(frozen=True)
class SiteCeiling(Ceiling):
    options: tuple[str, ...] = ()

    @cached_property
    def _linear(self) -> LinearSite:
        return LinearSite(self.options, self.size, self.economics, self.supply)

    def _steps(self, regime: Regime, intervals: np.ndarray) -> Steps:
        tripped = frozenset(range(self.size.stacks - regime.count))
        return self._linear.steps(
            Change(0, tripped, cap=regime.cap * 1e6, parameters=dict(regime.parameters)), intervals
        )

    def _site_in(self, regime: Regime) -> Site:
        """With no compressor, a consumer that can follow anything, and all heat as hot as a stack can be."""
        p = Values(**dict(regime.parameters))
        site = replace(self._linear.site(p), compression=0.0)
        if site.consumer:
            site = replace(site, consumer=replace(site.consumer, min_load=0.0, ramp=np.inf))
        if site.district:
            mass = self.size.groups * (presets.lye_side_capacity(p, self.size) + p.C_bhe_water + p.C_cwhe_water) / MWH
            coldest = p.T_cooling_in if p.Q_flow_heat_pump else max(p.T_district_return, p.T_cooling_in)
            hottest = p.T_stack_max + 1
            at_start = p.T_start + max(p.dT_start_stack)
            store = Store(mass * max(hottest - coldest, 0.0), mass * max(min(at_start, hottest) - coldest, 0.0))
            site = replace(site, district=replace(site.district, store=store, cop=float(heat_sales.cop(p, hottest))))
        return site

    def _whole_run(self) -> Steps:
        ends = [-(-min(regime.time, self.supply.duration) // INTERVAL) for regime in self.regimes]
        spans = pairwise([*map(int, ends), self.supply.intervals])
        pieces = [self._steps(regime, np.arange(*span)) for regime, span in zip(self.regimes, spans)]
        return Steps(**{name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in vars(pieces[0])})

    @cached_property
    def _worths(self) -> Worths:
        regime, whole, site = self.regimes[0], self._whole_run(), self._site_in(self.regimes[0])
        if not (site.battery or site.tank or site.district):
            return Worths(np.zeros(len(whole)), np.full(len(whole), site.hydrogen_price), np.zeros(len(whole)))
        p, found = Values(**dict(regime.parameters)), []
        for first in range(0, len(whole), YEAR):
            steps = Steps(**{name: column[first : first + YEAR] for name, column in vars(whole).items()})
            midway = 0.5 * p.acts * p.rate * INTERVAL * (first + len(steps) / 2)  # if they run half the time
            fleet = fleet_of(regime, self.size, ageing.at_start(p) + midway)
            corners = np.unique(np.r_[0, np.linspace(1, len(fleet.powers) - 1, PLANNED_CORNERS).round()]).astype(int)
            site = replace(site, powers=np.array(fleet.powers)[corners], hydrogen=np.array(fleet.hydrogen)[corners])
            firsts = steps.cuts(MOST_STEPS)
            merged = steps.merged(firsts).one_way(site.delivery_value * site.best_yield)
            plan = plan_site(site, merged)
            worths = np.array([plan.battery_worth, plan.hydrogen_worth, plan.heat_worth])
            found.append(worths.repeat(np.diff(firsts, append=len(steps)), axis=1))
        battery, hydrogen, heat = np.hstack(found)
        return Worths(battery, hydrogen.clip(0), heat.clip(0))

    def _offers(self, site: Site, steps: Steps, worths: Worths, fleet: Fleet) -> Iterator[Offer]:
        """Without the grid. Auxiliaries may soak up power while it has a negative price."""
        yield Offer(steps.renewable, steps.price)
        yield Offer(np.full(len(steps), fleet.most_auxiliary), np.zeros(len(steps)), is_a_load=True)
        if site.battery:
            yield Offer(steps.battery_power, worths.battery / site.one_way_efficiency + site.wear_cost)
            yield Offer(steps.battery_power, worths.battery * site.one_way_efficiency, is_a_load=True)
        if site.consumer and site.consumer.draw:
            gain = (site.delivery_value - worths.hydrogen) / site.consumer.draw
            yield Offer(steps.demand * site.consumer.draw, gain, is_a_load=True)

    def _dispatch(self, regime: Regime, edges: np.ndarray, rise: float) -> np.ndarray:
        """As `_earnings`, the better of buying and selling, with all else that the site earns."""
        intervals = (edges[:-1] // INTERVAL).astype(int)
        site, steps, fleet = self._site_in(regime), self._steps(regime, intervals), fleet_of(regime, self.size, rise)
        worths = Worths(*(column[intervals] for column in self._worths))
        offers, has_grid = list(self._offers(site, steps, worths, fleet)), "grid" in self.options
        worth = (worths.hydrogen - worths.heat * (site.district.heat_in_hydrogen if site.district else 0.0)).clip(0)
        buying, selling = (
            _earnings(fleet, np.arange(regime.count + 1), [*offers, trade], worth, worths.heat)
            for trade in (
                Offer(steps.import_limit, steps.import_price),
                Offer(steps.export_limit, steps.export_price, True),
            )
        )
        best = np.where(buying[0] >= selling[0], buying, selling)
        best[2] = np.minimum(buying[2], selling[2])
        besides = -self.economics.curtailment_price * self.supply.interval_power[intervals] / 1e6
        besides -= 0.0 if has_grid else np.minimum(steps.import_price, 0.0) * fleet.most_auxiliary
        if site.consumer:
            unpowered = (site.delivery_value - worths.hydrogen).clip(0) * (not site.consumer.draw)
            besides += (unpowered - site.consumer.shortfall_price) * steps.demand
        if site.district:
            besides += self._heat_earnings(site, steps, worths.heat, best[2][:, 0], has_grid)
        best[0] += besides[:, None]
        return np.asarray(best)

    @staticmethod
    def _heat_earnings(site: Site, steps: Steps, worth: np.ndarray, power: np.ndarray, has_grid: bool) -> np.ndarray:
        """A pump's heat is part waste heat and part electricity, whatever its COP."""
        assert site.district
        district, power = site.district, power if has_grid else np.minimum(power, steps.import_price)
        direct = (district.price - worth).clip(0) * district.hot_share
        pumped = district.price - np.minimum(worth + (power - worth) / district.cop, power)
        extra = (pumped - direct).clip(0) * np.minimum(steps.heat_demand, district.pump_rating)
        return np.asarray(direct * steps.heat_demand + extra)

    def _producing(self, fleet: Fleet, each: np.ndarray) -> np.ndarray:
        shares = (each - fleet.powers[0]) / (fleet.powers[1] - fleet.powers[0])
        return np.asarray(np.arange(each.shape[1]) * shares.clip(0, 1))

    def _earnings(self, regime: Regime, edges: np.ndarray, rise: float) -> tuple[np.ndarray, np.ndarray]:
        earnings, each, _ = self._dispatch(regime, edges, rise)
        return earnings, self._producing(fleet_of(regime, self.size, rise), each)

    def _added(self, block: Block, per_stack_hour: float) -> tuple[np.ndarray, float]:
        regime, hours, fleet = block.regime, np.diff(block.edges) / 3600, fleet_of(block.regime, self.size, block.rise)
        earnings, each, marginal = self._dispatch(regime, block.edges, block.rise)
        is_supplied = earnings > -1e17
        if per_stack_hour:  # a stack that is on may wait, and so not age
            waiting = marginal * fleet.standby_drawn * np.arange(regime.count + 1)
            aged = earnings - per_stack_hour * self._producing(fleet, each)
            earnings = np.maximum.accumulate(aged + waiting, axis=1) - waiting
        added = np.full((len(hours), self.size.stacks), -np.inf)
        added[:, : regime.count] = np.where(is_supplied[:, 1:], np.diff(earnings) * hours[:, None], -np.inf)
        return added, float(earnings[:, 0] @ hours) + per_stack_hour * block.stack_hours

    def margin(self) -> float:
        site = self._site_in(self.regimes[0])
        stores = site.battery, site.tank, site.district.store if site.district else None
        return super().margin() + sum(map(_trading_gain, stores, self._worths))


def _is_bounded(plant: Plant, economics: Economics, supply: Supply) -> bool:
    """A user's FMU may make or store any amount, and may draw any power while that earns money."""
    theirs = [part for part in plant.layout.parts if part.name in plant.users.setups]
    if any(part.meters.get(Meter.HYDROGEN) or part.role in SITE for part in theirs):
        return False
    cheapest = min(float(supply.price.min()) - economics.curtailment_price, float(supply.buying(economics).min()))
    return cheapest >= 0 or not plant.layout.metered(Meter.OTHER_LOAD)


def ceiling_of(
    plant: Plant, timeline: Timeline, supply: Supply, economics: Economics, rides_through: bool
) -> Ceiling | None:
    if not _is_bounded(plant, economics, supply):
        return None
    regimes, size = tuple(Regime.of(change, plant, rides_through) for change in timeline), plant.layout.size
    if size.has_site:
        return SiteCeiling(regimes, size, economics, id(supply), supply, tuple(filter(plant.layout.__contains__, SITE)))
    return Ceiling(regimes, size, economics, id(supply), supply)
