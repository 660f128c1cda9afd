"""Plan a site's stores and trade over days, and turn the plan into levels and a prospect for the commitment.

What is left in a store at the horizon's end is valued at the shadow prices that the same programme gives for the past
weeks: the bottom of the store at their high end, and the top at their low end. A few good weeks say little of the next
calm, so the tank's values are averaged with a line between the most and the least that hydrogen can be worth.
"""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from fmus.declaration import Values
from fmus.models.properties import KG_PER_NM3
from fmus.models.site.levels import Levels, stack_budget
from orchestrator.config.schema import INTERVAL
from orchestrator.plant.events import Change
from orchestrator.plant.linear_site import MW, MWH, NM3_PER_HOUR, LinearSite
from orchestrator.strategies.forecasts import PER_DAY, Forecaster
from orchestrator.strategies.panel import Panel
from orchestrator.strategies.site.rules import NO_LIMIT, Prospect, SiteRules, best_power, in_watts, trade_levels
from schedulers.problem import SolveError
from schedulers.site import Site, SitePlan, Steps, Store, plan_site

HOUR, BLOCK, FAR_BLOCK = 4, 12, 24  # intervals in the steps of the first day, of the next two, and of later ones
PAST_DAYS, REVALUED_EVERY = 21, 7
FILLINGS = np.arange(0.1, 1, 0.2)  # the middle of each part of a store that has its own end value
UNHOARDED = 0.99  # so that nothing is kept back that is worth as much now
PRICE_TIE = 0.002  # of the worth of a MWh: within this of a shadow price, the planned quantity decides
STRAYED = 0.1  # of a store's capacity or the stacks' rating, at which an uncertain plan is made anew
LEAST_WORTH = 0.3  # of delivered hydrogen, that the commitment is told, so that it follows the plan in a glut too
FOLLOWING = 0.5  # of the hydrogen that a MWh makes, that the commitment is charged for it at most
RESERVE_HOURS = 2.0  # of a consumer's least load and the auxiliaries, that the battery keeps where no grid can
HEAT_MEMORY = 96  # intervals with production


@dataclass
class Experience:
    """What the planner has learnt of its site."""

    auxiliaries: list[float] = field(default_factory=lambda: [0.0] * PER_DAY)  # MW, at each time of the last day
    end_values: dict[str, list[float]] = field(default_factory=dict)  # by the store
    hot_heat: float = 0.0  # running means
    waste_heat: float = 0.0
    failures: int = 0


@dataclass(frozen=True)
class Course:
    """A plan, with a value for each interval from its first."""

    first: int
    steps: Steps
    plan: SitePlan
    levels: dict[int | None, Levels] = field(default_factory=dict)  # in MW, by the stacks that are on; None for all


def _possible_worths(site: Site, steps: Steps) -> np.ndarray:
    """Of hydrogen at FILLINGS: from that of a shortfall, or of imports that can prevent one, down to its cost."""
    per_mwh, highest = site.hydrogen[-1] / site.powers[-1], site.delivery_value
    if (steps.import_limit * per_mwh >= steps.demand).all():
        highest = min(highest, float(steps.import_price.max()) / per_mwh)
    lowest = min(float(steps.price.mean()) / per_mwh, highest)
    return np.asarray(highest + (lowest - highest) * FILLINGS)


def _reserve(site: Site, steps: Steps) -> float:
    """[MWh]"""
    if not (site.battery and site.consumer and (least := site.consumer.min_load * site.consumer.draw)):
        return 0.0
    lacking = least * steps.demand.max() + steps.auxiliaries.max() - steps.import_limit.min()
    return float(np.clip(RESERVE_HOURS * lacking, 0.0, site.battery.capacity / 2))


def _step_starts(count: int, fine: int) -> np.ndarray:
    starts = np.r_[:fine, fine:PER_DAY:HOUR, PER_DAY : 3 * PER_DAY : BLOCK, 3 * PER_DAY : count : FAR_BLOCK]
    return np.asarray(starts[starts < count])


class SitePlanner:
    """It falls back on the rules while it has no plan."""

    def __init__(self, linear: LinearSite, panel: Panel, forecaster: Forecaster) -> None:
        assert panel.gauges
        self.linear, self.panel, self.gauges, self.forecaster = linear, panel, panel.gauges, forecaster
        self.rules, self.experience = SiteRules(linear, panel), Experience()
        self.course: Course | None = None

    def adapt(self, conditions: Change, p: Values) -> None:
        self.rules.adapt(conditions, p)
        self.conditions, self.site, self.course = conditions, self.rules.site, None
        self.period = round(p.t_site_period / INTERVAL)

    def _learn(self) -> None:
        experience, read = self.experience, self.gauges.read
        experience.auxiliaries[self.panel.interval % PER_DAY] = (self.panel.auxiliaries + self.panel.other_load) / MW
        if self.site.district and (made := NM3_PER_HOUR * self.panel.hydrogen):
            waste = self.panel.stack_power / MW - self.site.district.heat_in_hydrogen * made
            experience.hot_heat += (read("heat_sales.Q_flow_hot") / MW - experience.hot_heat) / HEAT_MEMORY
            experience.waste_heat += (waste - experience.waste_heat) / HEAT_MEMORY

    def _steps(self, intervals: np.ndarray, forecast: np.ndarray | None) -> Steps:
        steps = self.linear.steps(self.conditions, intervals, forecast)
        auxiliaries = np.array(self.experience.auxiliaries)[intervals % PER_DAY]
        return replace(steps, auxiliaries=np.maximum(auxiliaries, 0.0))

    def _solve(self, site: Site, steps: Steps, starts: np.ndarray) -> tuple[Steps, SitePlan]:
        if site.district and self.experience.waste_heat > 0:
            share = min(self.experience.hot_heat / self.experience.waste_heat, site.district.hot_share)
            site = replace(site, district=replace(site.district, hot_share=share))
        merged = steps.merged(starts).one_way(site.delivery_value * site.best_yield)
        return merged, plan_site(site, merged)

    def _revalue(self, now: int, ahead: Steps) -> None:
        """From a stretch that ends as it begins: the past or, while there is too little of it, the forecast."""
        past = np.arange(max(now - PAST_DAYS * PER_DAY, 0), now)
        steps = self._steps(past, None) if len(past) >= len(ahead) else ahead
        stores = {name: replace(store, content=None) for name, store in self._stores().items()}
        _, plan = self._solve(replace(self.site, stacks_on=None, **stores), steps, np.arange(0, len(steps), BLOCK))
        battery, tank = (np.quantile(worth, 1 - FILLINGS) for worth in (plan.battery_worth, plan.hydrogen_worth))
        worths = {"battery": battery, "tank": (tank + _possible_worths(self.site, steps)) / 2}
        self.experience.end_values = {name: (UNHOARDED * worths[name].clip(0)).tolist() for name in stores}

    def _stores(self) -> dict[str, Any]:
        return {name: store for name in ("battery", "tank") if (store := getattr(self.site, name))}

    def _contents(self) -> dict[str, float]:
        return {"battery": self.gauges.read("battery.E") / MWH, "tank": self.gauges.read("storage.m") / KG_PER_NM3}

    def _as_it_stands(self, steps: Steps, sees_the_end: bool) -> Site:
        contents, end_values = self._contents(), {} if sees_the_end else self.experience.end_values
        changes: dict[str, Any] = {
            name: Store(store.capacity, min(max(contents[name], 0.0), store.capacity), end_values.get(name, (0.0,)))
            for name, store in self._stores().items()
        }
        if self.site.consumer:
            taken = NM3_PER_HOUR * self.gauges.read("offtake.n_flow")
            load = min(taken / max(steps.demand[0], 1e-9), 1.0)
            changes["consumer"] = replace(self.site.consumer, load=load, reserve=_reserve(self.site, steps))
        return replace(self.site, stacks_on=sum(map(bool, self.panel.states)), **changes)

    def _replan(self, now: int) -> Course:
        left = self.linear.supply.intervals - now
        forecast = self.forecaster.ahead(now)[:left]
        steps, day = self._steps(now + np.arange(len(forecast)), forecast), now // PER_DAY
        is_due = now % PER_DAY == 0 and (day < REVALUED_EVERY or day % REVALUED_EVERY == 0)
        if is_due and len(steps) < left and self._stores():
            self._revalue(now, steps)
        is_resting = INTERVAL * np.arange(1, len(steps) + 1) <= self.gauges.read("offtake.t_rest")
        steps = replace(steps, demand=steps.demand * ~is_resting)
        starts = _step_starts(len(steps), self.period - now % self.period)
        merged, plan = self._solve(self._as_it_stands(steps, len(steps) == left), steps, starts)
        counts = np.diff(np.r_[starts, len(steps)])
        spread = Steps(**{name: column.repeat(counts) for name, column in vars(merged).items()})
        return Course(now, spread, SitePlan(plan.margin, *(column.repeat(counts) for column in plan[1:])))

    def _has_strayed(self, course: Course, row: int, renewable: float) -> bool:
        if row < HOUR:
            return False
        if course.steps.demand[row] and self.gauges.read("offtake.t_rest") > INTERVAL:
            return True
        if self.forecaster.kind == "perfect":
            return False
        planned = {"battery": course.plan.battery_energy[row - 1], "tank": course.plan.tank_content[row - 1]}
        contents, rating = self._contents(), self.linear.size.stacks * self.site.powers[-1]
        return bool(
            abs(renewable - course.steps.renewable[row]) > STRAYED * rating
            or any(abs(contents[name] - planned[name]) > STRAYED * x.capacity for name, x in self._stores().items())
        )

    def _keep_up(self, renewable: float) -> None:
        now, course = self.panel.interval, self.course
        self._learn()
        is_due = now % self.period == 0 or now % PER_DAY == 0
        if course is None or is_due or self._has_strayed(course, now - course.first, renewable):
            self.course = None
            with suppress(SolveError):
                self.course = self._replan(now)
            self.experience.failures += self.course is None

    def _levels(self, course: Course, rows: slice, stacks_on: int | None) -> Levels:
        if stacks_on not in course.levels:
            needed = slice(None if stacks_on is None else self.period)
            stacks = course.steps.stacks if stacks_on is None else stacks_on
            course.levels[stacks_on] = self._worked_out(course, needed, stacks)
        return Levels._make(x[rows] if isinstance(x, np.ndarray) else x for x in course.levels[stacks_on])

    def _worked_out(self, course: Course, rows: slice, stacks: Any) -> Levels:
        """In MW, with this many stacks on."""
        site, plan = self.site, SitePlan(course.plan.margin, *(column[rows] for column in course.plan[1:]))
        steps = Steps(**{name: column[rows] for name, column in vars(course.steps).items()})
        tie = PRICE_TIE * site.delivery_value * site.best_yield
        of_heat = plan.heat_worth * (site.district.heat_in_hydrogen if site.district else 0.0)

        def worth_running(price: np.ndarray) -> np.ndarray:
            worth, net = plan.hydrogen_worth - of_heat, price - plan.heat_worth
            least, most = (stacks * best_power(site, worth, net + error) for error in (tie, -tie))
            return np.asarray(np.clip(plan.stack_power, least, most))

        buying, selling, most = map(worth_running, (steps.import_price, steps.export_price, steps.price))
        buying = np.where(plan.imported > 0, np.maximum(buying, plan.stack_power), buying)
        levels = trade_levels(steps, buying, np.maximum(selling, plan.stack_power), np.maximum(most, plan.stack_power))
        stored, released = (plan.battery_worth * site.one_way_efficiency**sign for sign in (1, -1))
        buys_first = (buying > 0) | (released + site.wear_cost > steps.import_price)
        spilled = np.where(stored > steps.export_price, 0.0, levels.P_export_level)
        pump_pays = (site.district.price * site.district.cop if site.district else 0.0) > plan.power_worth
        is_flexible = site.consumer and site.consumer.min_load
        return levels._replace(
            P_battery_set=plan.charging,
            P_import_level=np.where(buys_first, steps.import_limit, plan.imported),
            P_spill_level=np.where(stored > steps.price, spilled, NO_LIMIT),
            P_stacks_floor=np.ceil(plan.stacks_on - 1e-6) * site.powers[0],
            P_heat_pump_set=NO_LIMIT * pump_pays,
            offtake_set=plan.delivered / np.maximum(steps.demand, 1e-9) if is_flexible else 1.0,
        )

    def prospect(self, forecast: np.ndarray, held_back: np.ndarray) -> Prospect:
        """Its end stays where it is until the next plan, so that the commitment can keep its own."""
        self._keep_up(min(float(forecast[0]), self.conditions.cap / MW))
        if self.course is None:
            return self.rules.prospect(forecast, held_back)
        course, site, row = self.course, self.site, self.panel.interval - self.course.first
        rows = slice(row, min(max(len(forecast), row + 1), row + len(forecast), len(course.steps)))
        plan, steps = course.plan, course.steps
        budget = plan.stack_power[rows] + (np.ceil(plan.stacks_on - 1e-6) - plan.stacks_on)[rows] * site.powers[0]
        if self.forecaster.kind != "perfect":
            levels = self._levels(course, rows, None)
            powers = np.minimum(forecast[: len(budget)], self.conditions.cap / MW), steps.renewable[rows]
            now, then = (stack_budget(levels, power - (steps.auxiliaries + plan.charging)[rows]) for power in powers)
            budget = np.maximum(budget + now - then, levels.P_stacks_floor)
        worth = np.maximum(plan.hydrogen_worth[rows], LEAST_WORTH * site.delivery_value)
        price = np.minimum(plan.power_worth[rows], FOLLOWING * worth * site.hydrogen[-1] / site.powers[-1])
        return Prospect(budget + 1e-6, price, worth)

    def levels(self, stacks_on: int) -> Levels:
        if self.course is None:
            return self.rules.levels(stacks_on)
        row = self.panel.interval - self.course.first
        return in_watts(self._levels(self.course, slice(row, row + 1), stacks_on))

    def end_day(self) -> dict[str, Any]:
        """The plan is not saved, since each day begins with a new one."""
        return asdict(self.experience)

    def restore(self, saved: dict[str, Any]) -> None:
        self.experience = Experience(**saved)
