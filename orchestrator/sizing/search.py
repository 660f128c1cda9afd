"""Refine a design by simulating its neighbours.

Growing all sources and stores together meets the target, and tells what a point of reliability costs. Each round tries
each size up and down, which gives it a parabola of cost and one of shortfall, and makes two moves. One takes each size
that is best at that price: it goes far, and can overshoot. The other takes the price at which the sizes' effects add up
to the target. Both then meet the target again. This finds a good design nearby, and proves no optimum.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.sizing.study import STACKS, Design, Study, with_size

FIRST_STEP = 0.25  # of a size; it halves with each round
FIRST_GROWTH = 1.08
MOST_GROWTH = 1.6  # in one try
MOST_TRIES = 5
SPARE = 0.04  # of the shortfall that is allowed, by which a design may be better and still count as on target
FLOOR = 1e-4  # added to a shortfall's share, so that it has a logarithm
PRICES = np.geomspace(1e-4, 1e4, 401)  # of one less of shortness, as shares of the cost


class Trial(NamedTuple):
    design: Design
    reliability: float
    cost: float  # over the lifetime, per kg; infinite if the simulation failed or delivered nothing
    violations: tuple[str, ...] = ()


class Options(NamedTuple):
    """What one size could be, with the others as they are."""

    amounts: NDArray[np.float64]
    costs: NDArray[np.float64]
    misses: NDArray[np.float64]
    continuous: bool  # whether the parabolas through three amounts hold between them

    def best_at(self, price: float) -> tuple[float, float]:
        """The best amount at this price of reliability, and its miss."""
        merits = self.costs + price * self.misses
        if self.continuous:
            curvature, slope, _ = np.polyfit(self.amounts, merits, 2)
            if curvature > 0:
                amount = float(np.clip(-slope / (2 * curvature), self.amounts.min(), self.amounts.max()))
                return amount, float(np.polyval(np.polyfit(self.amounts, self.misses, 2), amount))
        return float(self.amounts[merits.argmin()]), float(self.misses[merits.argmin()])


def _shortness(reliability: float) -> float:
    """Nearly linear in the logarithm of a design's size."""
    return math.log(max(1 - reliability, 0.0) + FLOOR)


@dataclass
class Search:
    study: Study
    simulate: Callable[[Sequence[Design]], Sequence[Trial]]
    trials: dict[Design, Trial] = field(default_factory=dict)
    price_of_reliability: float = 0.0  # in cost per kg, for one less of shortness

    def _tried(self, designs: Iterable[Design]) -> list[Trial]:
        designs = [self.study.tidied(design) for design in designs]
        if new := [design for design in dict.fromkeys(designs) if design not in self.trials]:
            self.trials |= zip(new, self.simulate(new))
        return [self.trials[design] for design in designs]

    def meets_target(self, trial: Trial) -> bool:
        return trial.reliability >= self.study.settings.reliability - 1e-9

    def _miss(self, trial: Trial) -> float:
        return _shortness(trial.reliability) - _shortness(self.study.settings.reliability)

    @property
    def best(self) -> Trial:
        """Keeping the limits and meeting the target come before cost."""

        def rank(trial: Trial) -> tuple[bool, float, bool, float]:
            return (
                math.isinf(trial.cost),
                self._miss(trial) * (not self.meets_target(trial)),
                bool(trial.violations),
                trial.cost,
            )

        return min(self.trials.values(), key=rank)

    def _grown(self, design: Design, factor: float) -> Design:
        return with_size(tuple(factor * amount for amount in design), STACKS, design[STACKS])

    def _secant(self, logs: Sequence[float], trials: Sequence[Trial]) -> list[tuple[float, Trial]]:
        """The two nearest to the target or, if chance makes the larger one worse, two that enclose it."""
        pairs = sorted(zip(logs, trials), key=lambda pair: pair[0])
        (a, first), (b, second) = nearest = sorted(pairs, key=lambda pair: abs(self._miss(pair[1])))[:2]
        if (self._miss(first) - self._miss(second)) * (b - a) <= 0:
            for smaller, larger in pairwise(pairs):
                if self.meets_target(larger[1]) and not self.meets_target(smaller[1]):
                    return [smaller, larger]
        return nearest

    def _meet_target(self, design: Design) -> None:
        """By secants. It ends early if growth does not help, or if the target is met at a cost that does not rise."""
        logs = [0.0, math.log(FIRST_GROWTH)]
        trials = self._tried(self._grown(design, math.exp(log)) for log in logs)
        for _ in range(MOST_TRIES):
            (a, first), (b, second) = self._secant(logs, trials)
            gained = self._miss(first) - self._miss(second)
            if gained * (b - a) <= 0 or math.isinf(first.cost + second.cost):
                if not all(map(self.meets_target, trials)) or len(trials) > 2:
                    break
                aim = -logs[1]  # both deliver all, which tells nothing yet
            else:
                self.price_of_reliability = max((second.cost - first.cost) / gained, 0.0)
                on_target = (
                    self._miss(x) > -SPARE or not self.price_of_reliability for x in trials if self.meets_target(x)
                )
                if any(on_target):
                    break
                step = (self._miss(first) + SPARE / 3) * (b - a) / gained
                aim = a + float(np.clip(step, -math.log(MOST_GROWTH), math.log(MOST_GROWTH)))
            logs.append(aim)
            trials += self._tried([self._grown(design, math.exp(aim))])

    def _neighbours(self, design: Design, place: int, step: float) -> list[Design]:
        size, amount = self.study.sizes[place], design[place]
        change = 1 if place == len(design) + STACKS else max(step * amount, 16 * step * size.smallest)
        return [with_size(design, place, amount + sign * change) for sign in (-1, 1)]

    def _options(self, place: int, centre: Trial, neighbours: Sequence[Trial]) -> Options:
        """Designs that failed, or newly broke a limit, are left out."""
        usable = (x for x in (centre, *neighbours) if math.isfinite(x.cost) and (centre.violations or not x.violations))
        known = {x.design[place]: (x.design[place], x.cost, self._miss(x)) for x in usable}
        amounts, costs, misses = np.transpose([*known.values()] or [(centre.design[place], 0.0, self._miss(centre))])
        return Options(amounts, costs, misses, len(amounts) == 3 and place != len(centre.design) + STACKS)

    def _improve(self, centre: Trial, step: float) -> None:
        places = [place for place, size in enumerate(self.study.sizes) if not size.kept_because]
        around = self._tried(design for place in places for design in self._neighbours(centre.design, place, step))
        options = {place: self._options(place, centre, around[2 * i : 2 * i + 2]) for i, place in enumerate(places)}
        prices = PRICES * (max(np.abs(x.costs).max() for x in options.values()) or 1.0)
        miss = self._miss(centre)
        enough = (p for p in prices if miss + sum(x.best_at(p)[1] - miss for x in options.values()) <= 0)
        of_growth = self.price_of_reliability if self.meets_target(self.best) else prices[-1]
        for price in (of_growth, next(enough, prices[-1])):
            design = centre.design
            for place, x in options.items():
                design = with_size(design, place, x.best_at(price)[0])
            self._meet_target(design)

    def run(self, start: Design) -> Trial:
        self._meet_target(start)
        for number in range(self.study.settings.rounds):
            self._improve(self.best, FIRST_STEP / 2**number)
        return self.best
