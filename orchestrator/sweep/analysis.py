"""What a sweep's table says: designs over the weather, the best of them, and what moves the indicator."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from orchestrator.sweep.plan import AS_IN_BASE, is_weather

MOST_LEVELS = 12  # a key with more values counts as sampled


class Swing(NamedTuple):
    key: str
    low: tuple[str, float]  # the key's value, and the indicator's mean there
    high: tuple[str, float]


@dataclass
class Analysis:
    rows: pd.DataFrame  # those with a value of the indicator
    keys: list[str]
    indicator: str
    maximises: bool

    @cached_property
    def design_keys(self) -> list[str]:
        return [name for name in self.keys if not is_weather(name)]

    def is_sampled(self, name: str) -> bool:
        return bool(pd.api.types.is_numeric_dtype(self.rows[name]) and self.rows[name].nunique() > MOST_LEVELS)

    @cached_property
    def designs(self) -> pd.DataFrame:
        """A row per design and strategy, best P50 first. P90 is what nine weathers in ten do at least as well as.

        A design that breaks a limit in any weather comes after all that break none.
        """
        designs = self.rows.groupby([*self.design_keys, "strategy"], dropna=False, sort=False)
        groups = designs[self.indicator]
        columns = {
            "P50": groups.median(),
            "P90": groups.quantile(0.1 if self.maximises else 0.9),
            "weathers": groups.size(),
            "violations": designs["violations"].agg(lambda names: ", ".join(sorted(set(" ".join(names).split())))),
        }
        ranked = pd.DataFrame(columns).reset_index().sort_values("P50", ascending=not self.maximises, kind="stable")
        return ranked.sort_values("violations", key=lambda names: names != "", kind="stable")

    def swings(self, strategy: str) -> list[Swing]:
        """Each key's lowest and highest mean of the indicator, over all other keys, with the values that give them.

        A sampled key is cut into thirds. The largest swing comes first.
        """
        rows, found = self.rows[self.rows["strategy"] == strategy], []
        for name in self.keys:
            levels = rows[name]
            if self.is_sampled(name):
                levels = levels.groupby(pd.qcut(levels, 3, duplicates="drop"), observed=True).transform("mean")
            means = rows[self.indicator].groupby(levels).mean()
            if len(means) > 1:
                low, high = ((level_text(level), float(means[level])) for level in (means.idxmin(), means.idxmax()))
                found.append(Swing(name, low, high))
        return sorted(found, key=lambda swing: swing.low[1] - swing.high[1])


def level_text(value: object) -> str:
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return AS_IN_BASE if value != value else f"{value:,.0f}" if abs(float(value)) >= 1000 else f"{value:.4g}"
    return str(value)
