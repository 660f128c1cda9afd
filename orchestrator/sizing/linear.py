"""The linear answer: perfect foresight, warm stacks in any fraction, pumps by their fit, and no boiler or events."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fmus.declaration import Values
from fmus.models.properties import KG_PER_NM3
from orchestrator.assessment.lifetime import WATER
from orchestrator.assessment.trade import EARNINGS
from orchestrator.config.schema import DAY, YEAR_DAYS
from orchestrator.errors import SimulationError
from orchestrator.inputs.assembly import load_supply
from orchestrator.inputs.settings import SupplySettings
from orchestrator.plant.events import Change
from orchestrator.plant.linear_site import LinearSite
from orchestrator.sizing.study import STACKS, TANK, Design, Study, with_size
from schedulers.linear import InfeasibleError
from schedulers.problem import SolveError
from schedulers.site import Site, Store
from schedulers.sizing import Extent, Sized, SizingProblem

MOST_STEPS = 4400  # the time to solve grows with their square


class LinearAnswer(NamedTuple):
    design: Design
    reliability: float
    cost: float  # per kg, as `first_year_cost`


def first_year_cost(study: Study, design: Design, total: Mapping[str, Any]) -> float | None:
    """A simulation's cost per kg delivered, counted as the linear programme counts: no ageing and no replacement."""
    economics = study.config.economics
    starts = (total["cold_starts"] + total["hot_starts"]) * economics.start_cost + total["stops"] * economics.stop_cost
    gases = total["hydrogen_nm3"] * KG_PER_NM3 * WATER * economics.water_price
    gases += total["nitrogen_nm3"] * economics.nitrogen_price
    earned = sum(sign * total.get(key, 0.0) for key, sign in EARNINGS.items())
    paid = study.yearly_cost(design) * total["days"] / YEAR_DAYS + total["electricity_cost"] + starts + gases - earned
    return paid / total["delivered_kg"] if total["delivered_kg"] else None


def _profiles(study: Study) -> np.ndarray:
    """Each source's power over its rating, in each interval."""
    settings, supply, rows = SupplySettings.of(study.config), study.supply, []
    for place, rating in enumerate(supply.ratings):
        sources = [x if i == place else x.model_copy(update={"scale": 0}) for i, x in enumerate(settings.inputs.power)]
        inputs = settings.inputs.model_copy(update={"power": sources})
        alone = supply if len(sources) == 1 else load_supply(replace(settings, inputs=inputs))
        rows.append(alone.interval_power[: supply.intervals] / (rating or 1.0))
    return np.array(rows)


def _with_pumps(site: Site, study: Study) -> Site:
    fits = study.config.auxiliaries.values()
    slope, kilowatts = np.mean([(fit.pump_slope, fit.pump_intercept_kw) for fit in fits], axis=0)
    pumps = (slope * site.powers + kilowatts / 1e3 / study.config.size.stacks).clip(0) * (site.hydrogen > 0)
    return replace(site, powers=site.powers + pumps)


def _units(study: Study) -> np.ndarray:
    """Of the programme, in one of a design's."""
    return np.r_[np.ones(len(study.supply.ratings)), study.config.size.stacks_per_group, 1.0, 1e3 / KG_PER_NM3]


def _problem(study: Study) -> SizingProblem:
    config, supply, economics = study.config, study.supply, study.config.economics
    linear, p = LinearSite(config.options, config.size, economics, supply), Values(**config.parameters)
    site = _with_pumps(linear.site(p), study)
    site = site if study.sizes[TANK].kept_because else replace(site, tank=Store(0.0))
    steps = linear.steps(Change(parameters=config.parameters), np.arange(supply.intervals))
    firsts, profiles, years = steps.cuts(MOST_STEPS), _profiles(study), supply.duration / DAY / YEAR_DAYS
    costs = years * np.array(study.unit_costs)
    fixed_cost = years * study.yearly_cost(study.as_given) - float(costs @ study.as_given)
    costs[:STACKS] += economics.curtailment_price * (profiles @ steps.hours)  # what is used gets this back
    ranges = [(size.given,) * 2 if size.kept_because else (0.0, size.largest) for size in study.sizes]
    ranges[TANK] = max(ranges[TANK][0], p.m_pipes / 1e3), max(ranges[TANK][1], p.m_pipes / 1e3)
    return SizingProblem(
        site=site,
        steps=steps.merged(firsts).one_way(site.delivery_value * site.best_yield),
        profiles=np.add.reduceat(profiles, firsts, axis=1) / np.diff(firsts, append=len(steps)),
        extents=[Extent(a * unit, b * unit, cost / unit) for (a, b), cost, unit in zip(ranges, costs, _units(study))],
        battery_rate=study.battery_rate,
        battery_start=config.parameters.get("battery_start", 0.0),
        fixed_cost=fixed_cost,
        cost_of_making=KG_PER_NM3 * WATER * economics.water_price,
        reliability=study.settings.reliability,
    )


def _with_stacks(problem: SizingProblem, stacks: int) -> Sized | None:
    extents = list(problem.extents)
    extents[STACKS] = extents[STACKS]._replace(low=stacks, high=stacks)
    try:
        return replace(problem, extents=extents).solve()
    except InfeasibleError:
        return None


def linear_answer(study: Study) -> LinearAnswer:
    try:
        return _in_whole_groups(study)
    except SolveError as error:
        raise SimulationError(f"The linear programme found no sizes: {error} Check the costs and prices.") from None


def _in_whole_groups(study: Study) -> LinearAnswer:
    """The cost is quasi-convex in the number of groups, so the best whole number lies beside the best fraction."""
    problem, per_group = _problem(study), study.config.size.stacks_per_group
    try:
        best = problem.solve()
    except InfeasibleError:
        kept = "; ".join(f"{size.label}: {size.kept_because}" for size in study.sizes if size.kept_because)
        raise study.error(
            f"sizing.reliability: no design delivers {study.settings.reliability:.2%} of the demand, even with perfect "
            "foresight; lower it" + f", or let more be sized (kept are {kept})" * bool(kept)
        ) from None
    groups = round(best.sizes[STACKS] / per_group, 6)
    if groups % 1:
        whole = (_with_stacks(problem, count * per_group) for count in {max(math.floor(groups), 1), math.ceil(groups)})
        best = min(filter(None, whole), key=lambda sized: sized.cost)
    design = tuple((best.sizes / _units(study)).tolist())
    for size, amount in zip(study.sizes[:STACKS], design):
        if not size.kept_because and amount > 0.999 * size.largest:
            raise study.error(
                f"sizing: {size.label} would grow beyond {size.largest:,.0f}; if selling its power pays for it, lower "
                "grid.export_limit, and otherwise raise plant.groups or lower sizing.reliability"
            )
    tank = design[TANK] * (design[TANK] > 1.001 * study.config.parameters["m_pipes"] / 1e3)
    return LinearAnswer(study.tidied(with_size(design, TANK, tank)), best.reliability, best.cost / KG_PER_NM3)
