"""Refine a design by simulating its neighbours.

Growing all sources and stores together meets the target, and tells what a point of reliability costs. With that price
on reliability, designs that miss or pass the target can be compared. Each round tries each size up and down, moves all
to the lows of their parabolas, and meets the target again. This finds a good design nearby, and proves no optimum.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orchestrator.sizing.study import STACKS, Design, Study, with_size

FIRST_STEP = 0.25  # of a size; it halves with each round
FIRST_GROWTH = 1.08
MOST_GROWTH = 1.6  # in one try
MOST_TRIES = 5
SPARE = 0.04  # of the shortfall that is allowed, by which a design may be better and still count as on target
FLOOR = 1e-4  # added to a shortfall's share, so that it has a logarithm


class Trial(NamedTuple):
    design: Design
    reliability: float
    cost: float  # over the lifetime, per kg; infinite if the simulation failed or delivered nothing
    violations: tuple[str, ...] = ()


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

    def _meet_target(self, design: Design) -> Trial:
        """By secants. It ends early if growth does not help, or if the target is met at a cost that does not rise."""
        logs = [0.0, math.log(FIRST_GROWTH)]
        trials = self._tried(self._grown(design, math.exp(log)) for log in logs)
        for _ in range(MOST_TRIES):
            (a, first), (b, second) = sorted(zip(logs, trials), key=lambda pair: abs(self._miss(pair[1])))[:2]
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
        met = [trial for trial in trials if self.meets_target(trial)]
        return min(met, key=lambda trial: trial.cost) if met else min(trials, key=self._miss)

    def _merit(self, trial: Trial) -> float:
        if trial.violations and not self.best.violations:
            return math.inf
        if not self.meets_target(self.best):
            return self._miss(trial)
        return trial.cost + self.price_of_reliability * self._miss(trial)

    def _neighbours(self, design: Design, place: int, step: float) -> list[Design]:
        size, amount = self.study.sizes[place], design[place]
        change = 1 if place == len(design) + STACKS else max(step * amount, 16 * step * size.smallest)
        return [with_size(design, place, amount + sign * change) for sign in (-1, 1)]

    def _lowest(self, place: int, trials: Sequence[Trial]) -> float:
        """The size with the best merit, from three in rising order."""
        amounts, merits = [trial.design[place] for trial in trials], [self._merit(trial) for trial in trials]
        if len(set(amounts)) == 3 and np.isfinite(merits).all():
            curvature, slope, _ = np.polyfit(amounts, merits, 2)
            if curvature > 0 and place != len(trials[0].design) + STACKS:
                return float(np.clip(-slope / (2 * curvature), amounts[0], amounts[2]))
        return min((merits[i], i != 1, amounts[i]) for i in range(3))[2]

    def _improve(self, centre: Trial, step: float) -> None:
        places = [place for place, size in enumerate(self.study.sizes) if not size.kept_because]
        around = self._tried(design for place in places for design in self._neighbours(centre.design, place, step))
        design = centre.design
        for place, lower, upper in zip(places, around[::2], around[1::2]):
            design = with_size(design, place, self._lowest(place, (lower, centre, upper)))
        self._meet_target(design)

    def run(self, start: Design) -> Trial:
        self._meet_target(start)
        for number in range(self.study.settings.rounds):
            self._improve(self.best, FIRST_STEP / 2**number)
        return self.best
