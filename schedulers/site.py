"""A site's storage, trade and heat as a linear programme, in MW, hours, Nm3 and the config's currency.

The stacks are one fleet, of which any fraction can run at each corner of the hydrogen curve or wait in standby.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from schedulers.linear import Programme, Solution

TIE = 1e-4  # per MWh or Nm3, so that of equally good plans the plainest is taken
LOST_LOAD = 3.0  # cost of a MWh that the auxiliaries lack, over that of the hydrogen which it could make


@dataclass(frozen=True)
class Store:
    capacity: float
    content: float | None = 0.0  # at the start; None if it is to end as it starts
    end_values: Sequence[float] = (0.0,)  # of a unit that is left in each equal part of it, from the bottom


@dataclass(frozen=True)
class Consumer:
    shortfall_price: float
    draw: float = 0.0  # MWh/Nm3
    min_load: float = 0.0
    ramp: float = np.inf  # of its load, an hour
    load: float = 0.0  # now
    rest: float = 0.0  # hours after a stop
    reserve: float = 0.0  # MWh that the battery is to keep, so that a surprise does not stop it


@dataclass(frozen=True)
class District:
    price: float
    pump_rating: float  # of heat
    cop: float
    hot_share: float  # of the stacks' heat, that can be sold directly
    heat_in_hydrogen: float  # MWh/Nm3 of the stacks' power that does not become heat
    store: Store = Store(0.0)  # the plant's own mass


@dataclass(frozen=True)
class Site:
    powers: np.ndarray  # of a stack, in standby and at the corners of its curve
    hydrogen: np.ndarray
    hydrogen_price: float  # on delivery
    start_cost: float
    stop_cost: float
    stacks_on: float | None = 0.0  # at the start; None if as many as at the end
    battery: Store | None = None
    one_way_efficiency: float = 1.0
    wear_cost: float = 0.0
    tank: Store | None = None
    compression: float = 0.0  # MWh/Nm3 put into it
    consumer: Consumer | None = None  # it comes with the tank
    district: District | None = None

    @property
    def delivery_value(self) -> float:
        return self.hydrogen_price + (self.consumer.shortfall_price if self.consumer else 0.0)

    @property
    def best_yield(self) -> float:
        """[Nm3/MWh]"""
        return float((self.hydrogen[1:] / self.powers[1:]).max())


@dataclass(frozen=True)
class Steps:
    """One value for each step. Steps may differ in length."""

    hours: np.ndarray
    renewable: np.ndarray
    price: np.ndarray  # of using renewable power rather than curtailing it
    import_price: np.ndarray
    import_limit: np.ndarray
    export_price: np.ndarray
    export_limit: np.ndarray
    auxiliaries: np.ndarray
    lacking_price: np.ndarray  # of auxiliary power that the site does not give; NaN where it is simply lost
    stacks: np.ndarray
    battery_power: np.ndarray
    demand: np.ndarray
    heat_demand: np.ndarray

    def __len__(self) -> int:
        return len(self.hours)

    def merged(self, firsts: np.ndarray) -> "Steps":
        """With a step from each of these on, that has their means."""
        hours = np.add.reduceat(self.hours, firsts)
        means = {name: np.add.reduceat(column * self.hours, firsts) / hours for name, column in vars(self).items()}
        return Steps(**means | {"hours": hours})

    def cuts(self, most: int) -> np.ndarray:
        """Where to begin at most so many merged steps, so that they are short while conditions change."""
        if len(self) <= most:
            return np.arange(len(self))
        prices = np.array([self.price, self.import_price, self.export_price])
        flows = np.array([self.renewable, self.demand, self.import_limit, self.stacks])
        scaled = np.vstack([prices / max(abs(prices).max(), 1e-9), flows / flows.max(axis=1, keepdims=True).clip(1e-9)])
        changes = np.sqrt(np.abs(np.diff(scaled, prepend=scaled[:, :1])).sum(axis=0))
        travelled = (changes + 0.1 * changes.mean() + 1e-9).cumsum()
        return np.flatnonzero(np.diff(np.floor(travelled / travelled[-1] * (most - 1)), prepend=-1))

    def one_way(self, worth: float) -> "Steps":
        """Where selling pays more than buying costs, only the better of the two is left. `worth` is a MWh's in use."""
        of_buying = (np.maximum(self.price, worth) - self.import_price) * self.import_limit
        of_selling = (self.export_price - self.price) * np.minimum(self.export_limit, self.renewable)
        is_inverted, buys = self.export_price > self.import_price, of_buying >= of_selling
        limits = {
            "import_limit": np.where(is_inverted & ~buys, 0.0, self.import_limit),
            "export_limit": np.where(is_inverted & buys, 0.0, self.export_limit),
        }
        return Steps(**vars(self) | limits)


class SitePlan(NamedTuple):
    """One value for each step. The worths are shadow prices."""

    margin: float
    stacks_on: np.ndarray
    stack_power: np.ndarray
    charging: np.ndarray
    battery_energy: np.ndarray  # at the step's end
    imported: np.ndarray
    tank_content: np.ndarray  # likewise
    delivered: np.ndarray
    power_worth: np.ndarray
    battery_worth: np.ndarray
    hydrogen_worth: np.ndarray
    heat_worth: np.ndarray


@dataclass
class SiteProgramme:
    site: Site
    steps: Steps
    programme: Programme = field(default_factory=Programme)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    balances: dict[str, np.ndarray] = field(default_factory=dict)  # rows, in which all that is given counts as negative

    penalties: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)  # costs that only steer the plan

    def __post_init__(self) -> None:
        self._add_power()
        self._add_stacks()
        if self.site.battery:
            self._add_battery(self.site.battery)
        if self.site.tank and self.site.consumer:
            self._add_offtake(self.site.tank, self.site.consumer)
            self._add_inertia(self.site.consumer)
        if self.site.district:
            self._add_heat(self.site.district)

    def _flow(self, name: str, high: Any, gain: Any = 0.0) -> np.ndarray:
        """`gain` is that of a unit for an hour."""
        self.columns[name] = self.programme.variables(len(self.steps), high, gain * self.steps.hours)
        return self.columns[name]

    def _slack(self, costs: np.ndarray) -> np.ndarray:
        self.penalties.append((costs, self.programme.variables(len(self.steps), gain=-costs)))
        return self.penalties[-1][1]

    def penalty(self, solution: Solution) -> float:
        return sum(float(costs @ solution.values[slack]) for costs, slack in self.penalties)

    def _add_power(self) -> None:
        steps, site = self.steps, self.site
        lost_load = LOST_LOAD * max(site.delivery_value * site.best_yield, float(steps.price.max()), 1.0)
        sources = (
            self._flow("used", steps.renewable, -steps.price),
            self._flow("imported", steps.import_limit, -steps.import_price - TIE),
            self._flow("lacking", steps.auxiliaries, -np.nan_to_num(steps.lacking_price, nan=lost_load) - TIE),
        )
        exported = self._flow("exported", steps.export_limit, steps.export_price - TIE)
        self.balances["power"] = self.programme.rows(
            len(steps), -steps.auxiliaries, -steps.auxiliaries, (-1.0, np.array(sources)), (1.0, exported)
        )

    def _carried(self, level: np.ndarray, start: float | None) -> np.ndarray:
        """Rows of a level's rise in each step, to which what changes it is yet to be added."""
        opening = np.zeros(len(self.steps))
        opening[0] = start or 0.0
        rows = self.programme.rows(len(self.steps), opening, opening, (1.0, level))
        first = 0 if start is None else 1
        self.programme.extend(rows[first:], (-1.0, np.roll(level, 1, axis=-1)[..., first:]))
        return rows

    def _add_store(self, name: str, store: Store) -> np.ndarray:
        programme = self.programme
        level = self.columns[name] = programme.variables(len(self.steps), store.capacity)
        self.balances[name] = self._carried(level, store.content)
        if any(store.end_values):
            parts = len(store.end_values)
            left = programme.variables((parts, 1), store.capacity / parts, np.array(store.end_values)[:, None])
            programme.rows(1, 0.0, 0.0, (1.0, left), (-1.0, level[-1:]))
        return self.balances[name]

    def _add_stacks(self) -> None:
        site, steps, programme = self.site, self.steps, self.programme
        sold_at_once = 0.0 if site.tank else site.hydrogen_price
        gains = np.outer(sold_at_once * site.hydrogen, steps.hours)
        fleet = self.columns["fleet"] = programme.variables(gains.shape, np.inf, gains)
        programme.extend(self.balances["power"], (site.powers[:, None], fleet))
        programme.rows(len(steps), -np.inf, steps.stacks, (1.0, fleet))
        starts, stops = (programme.variables(len(steps), gain=-cost) for cost in (site.start_cost, site.stop_cost))
        programme.extend(self._carried(fleet, site.stacks_on), (-1.0, starts), (1.0, stops))

    def _add_battery(self, battery: Store) -> None:
        steps, efficiency = self.steps, self.site.one_way_efficiency
        charge = self._flow("charge", steps.battery_power, -TIE)
        discharge = self._flow("discharge", steps.battery_power, -self.site.wear_cost - TIE)
        self.programme.extend(self.balances["power"], (1.0, charge), (-1.0, discharge))
        rows = self._add_store("battery", battery)
        self.programme.extend(rows, (-efficiency * steps.hours, charge), (steps.hours / efficiency, discharge))

    def _add_offtake(self, tank: Store, consumer: Consumer) -> None:
        site, steps, programme, count = self.site, self.steps, self.programme, len(self.steps)
        sooner = TIE * (1 - steps.hours.cumsum() / steps.hours.sum())
        delivered = self._flow("delivered", steps.demand, site.delivery_value + sooner)
        made = site.hydrogen[:, None], self.columns["fleet"]
        rows = self._add_store("tank", tank)
        vented = self._flow("vented", np.inf, -TIE)  # no plant does, but it keeps hydrogen's worth from going negative
        programme.extend(rows, (-made[0] * steps.hours, made[1]), (steps.hours, delivered), (steps.hours, vented))
        programme.extend(self.balances["power"], (consumer.draw, delivered))
        if site.compression:
            compressed = self._flow("compressed", np.inf, -TIE)
            programme.rows(count, -np.inf, 0.0, made, (-1.0, delivered), (-1.0, compressed))
            programme.extend(self.balances["power"], (site.compression, compressed))

    def _add_inertia(self, consumer: Consumer) -> None:
        """Gas or power may run out, so only the rise of its load is a hard limit."""
        steps, programme, count, delivered = self.steps, self.programme, len(self.steps), self.columns["delivered"]
        value = self.site.delivery_value
        if consumer.min_load:
            below = self._slack(value * steps.hours)
            programme.rows(count, consumer.min_load * steps.demand, np.inf, (1.0, delivered), (1.0, below))
        if consumer.reserve:
            dip = self._slack(value / consumer.draw * steps.hours)
            programme.rows(count, consumer.reserve, np.inf, (1.0, self.columns["battery"]), (1.0, dip))
        if consumer.ramp * steps.hours.min() < 1:
            per_share = np.divide(1, steps.demand, out=np.zeros(count), where=steps.demand > 0)
            is_free = (steps.demand <= 0) | np.r_[False, steps.demand[:-1] <= 0]
            reach, opening = consumer.ramp * steps.hours + is_free, np.arange(count) == 0
            rises = programme.rows(count, -np.inf, reach + opening * max(consumer.load, consumer.min_load))
            dropped = self._slack(value * steps.demand * max(consumer.rest, 1.0))
            falls = programme.rows(count, opening * consumer.load - reach, np.inf, (1.0, dropped))
            for rows in (rises, falls):
                programme.extend(rows, (per_share, delivered))
                programme.extend(rows[1:], (-per_share[:-1], delivered[:-1]))

    def _add_heat(self, district: District) -> None:
        site, steps, programme, count = self.site, self.steps, self.programme, len(self.steps)
        direct = self._flow("direct", steps.heat_demand * (district.hot_share > 0), district.price)
        pumped = self._flow("pumped", district.pump_rating, district.price - TIE)
        programme.rows(count, -np.inf, steps.heat_demand, (1.0, direct), (1.0, pumped))
        programme.extend(self.balances["power"], (1 / district.cop, pumped))
        waste = ((site.powers - district.heat_in_hydrogen * site.hydrogen) * (site.hydrogen > 0))[:, None]
        taken = (1.0, direct), (1 - 1 / district.cop, pumped), (1.0, self._flow("cooled", np.inf))
        rows = self._add_store("heat", district.store)
        programme.extend(rows, (-waste * steps.hours, self.columns["fleet"]), *((a * steps.hours, x) for a, x in taken))
        if 0 < district.hot_share < 1:
            programme.rows(count, -np.inf, 0.0, (1.0, direct), (-district.hot_share * waste, self.columns["fleet"]))

    def plan(self, solution: Solution) -> SitePlan:
        site, steps, nothing = self.site, self.steps, np.zeros(len(self.steps))

        def value(name: str) -> np.ndarray:
            return solution.values[self.columns[name]] if name in self.columns else nothing

        def worth(name: str) -> np.ndarray:
            return solution.duals[self.balances[name]] if name in self.balances else nothing

        owed = site.consumer.shortfall_price * float(steps.demand @ steps.hours) if site.consumer else 0.0
        return SitePlan(
            margin=solution.gain + self.penalty(solution) - owed,
            stacks_on=value("fleet").sum(axis=0),
            stack_power=site.powers @ value("fleet"),
            charging=value("charge") - value("discharge"),
            battery_energy=value("battery"),
            imported=value("imported"),
            tank_content=value("tank"),
            delivered=value("delivered"),
            power_worth=worth("power") / steps.hours,
            battery_worth=worth("battery"),
            hydrogen_worth=worth("tank") if site.tank else nothing + site.hydrogen_price,
            heat_worth=worth("heat"),
        )


def plan_site(site: Site, steps: Steps) -> SitePlan:
    """Raises SolveError."""
    formulated = SiteProgramme(site, steps)
    return formulated.plan(formulated.programme.maximise())
