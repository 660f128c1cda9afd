"""Run a site by rules, on prices alone.

The battery takes any surplus and covers ramps and auxiliaries, but never feeds production. The stacks take power that
is bought, or could be sold, as far as their hydrogen at its price pays for it. A flexible consumer turns down to its
least load as the tank falls from half full to empty. The heat pump runs while its heat pays for renewable power.
"""

from typing import Any, NamedTuple

import numpy as np

from fmus.component import UNLIMITED
from fmus.declaration import Values
from fmus.models.properties import KG_PER_NM3
from fmus.models.site.levels import Levels, stack_budget
from orchestrator.plant.events import Change
from orchestrator.plant.linear_site import MW, LinearSite
from orchestrator.strategies.panel import Panel
from schedulers.site import Site, Steps

NO_LIMIT = UNLIMITED / MW


class Prospect(NamedTuple):
    """What the site offers the commitment in each interval ahead."""

    budget: np.ndarray  # MW
    price: np.ndarray
    hydrogen_price: np.ndarray


def best_power(site: Site, hydrogen_price: Any, price: Any) -> Any:
    """At which one stack earns the most, at each of these prices; zero if it earns nothing [MW]."""
    earnings = np.multiply.outer(hydrogen_price, site.hydrogen[1:]) - np.multiply.outer(price, site.powers[1:])
    return site.powers[1:][earnings.argmax(axis=-1)] * (earnings.max(axis=-1) > 0)


def trade_levels(steps: Steps, buying: np.ndarray, selling: np.ndarray, most: np.ndarray) -> Levels:
    """In MW, for stacks that are worth running up to these powers at the three prices of electricity."""
    is_cheaper = steps.import_price < steps.price
    sells = (steps.export_price > steps.price) * steps.export_limit
    return Levels(
        P_import_limit=np.where(np.isnan(steps.lacking_price), steps.import_limit, NO_LIMIT),
        P_import_level=steps.import_limit,
        P_import_first=is_cheaper * steps.import_limit,
        P_export_level=sells,
        P_stacks_buying=np.where(is_cheaper, np.clip(steps.import_limit, most, np.maximum(buying, most)), buying),
        P_stacks_selling=np.where(sells > 0, selling, most),
        P_stacks_most=most,
    )


def in_watts(levels: Levels) -> Levels:
    """Those of the first interval."""
    *powers, share = (float(level[0] if isinstance(level, np.ndarray) else level) for level in levels)
    return Levels._make([*(min(MW * power, UNLIMITED) for power in powers), share])


class SiteRules:
    def __init__(self, linear: LinearSite, panel: Panel) -> None:
        self.linear, self.panel = linear, panel

    def adapt(self, conditions: Change, p: Values) -> None:
        """`p` has the stacks' age."""
        self.conditions, self.site = conditions, self.linear.site(p)

    def _ahead(self, forecast: np.ndarray) -> tuple[Steps, Levels]:
        site, intervals = self.site, self.panel.interval + np.arange(len(forecast))
        steps = self.linear.steps(self.conditions, intervals, forecast).one_way(site.hydrogen_price * site.best_yield)
        buying, selling = (
            steps.stacks * best_power(site, site.hydrogen_price, price)
            for price in (steps.import_price, steps.export_price)
        )
        levels = trade_levels(steps, buying, selling, np.full(len(steps), NO_LIMIT))
        is_bought = (buying > 0) | (steps.import_price < steps.price)  # else the battery covers a deficit first
        return steps, levels._replace(P_import_level=is_bought * steps.import_limit, P_stacks_buying=buying)

    def prospect(self, forecast: np.ndarray, held_back: np.ndarray) -> Prospect:
        steps, levels = self._ahead(forecast)
        free = steps.renewable - held_back
        budget = stack_budget(levels, free)
        bought = np.clip(np.maximum(budget - free, levels.P_import_first) / np.maximum(budget, 1e-9), 0.0, 1.0)
        price = steps.price + (budget > 0) * bought * (steps.import_price - steps.price)
        return Prospect(budget, price, np.full(len(steps), self.site.hydrogen_price))

    def levels(self, stacks_on: int) -> Levels:
        site, gauges = self.site, self.panel.gauges
        assert gauges
        steps, levels = self._ahead(self.linear.supply.interval_power[self.panel.interval, None] / MW)
        levels = levels._replace(P_stacks_floor=NO_LIMIT)
        if site.tank and site.consumer and (least := site.consumer.min_load):
            filling = min(2 * gauges.read("storage.m") / KG_PER_NM3 / site.tank.capacity, 1.0)
            levels = levels._replace(offtake_set=least + (1 - least) * filling)
        if site.district and site.district.price * site.district.cop <= steps.price[0]:
            levels = levels._replace(P_heat_pump_set=0.0)
        return in_watts(levels)

    def end_day(self) -> dict[str, Any]:
        return {}

    def restore(self, saved: dict[str, Any]) -> None:
        """Rules have no memory."""
