"""A data file once it has been read: columns by name, and what the format says about them."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from orchestrator.errors import InputError, nearest, quoted

TYPICAL_YEAR = 2001  # where typical years and Modelica tables are placed; it has no leap day


@dataclass(frozen=True)
class Place:
    """Where an input is configured, for messages."""

    config: str
    key: str  # such as inputs.power
    file: str

    def error(self, key: str, text: str) -> InputError:
        return InputError(f"{self.config}: {self.key}.{key}: {text}")


@dataclass
class Table:
    format: str
    cells: pd.DataFrame  # indexed by the file's row numbers; text or numbers
    times: np.ndarray | None = None  # seconds since 1970, if the format defines them
    utc_offset: float | None = None
    stamps: str = "start"
    known: dict[str, tuple[str, str]] = field(default_factory=dict)  # column and unit, by quantity
    location: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)


def folded(name: object) -> str:
    """A header without its letter case, spaces and full-width forms."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", str(name))).casefold()


def without_unit(name: object) -> str:
    return re.sub(r"[(\[][^()\[\]]*[)\]]$", "", folded(name))


def find_column(table: Table, wanted: str, place: Place, key: str) -> str:
    names = [str(name) for name in table.cells.columns]
    for simplify in (str, folded, without_unit):
        target = wanted if simplify is str else folded(wanted)
        if matches := [name for name in names if simplify(name) == target]:
            if len(matches) > 1:
                raise place.error(key, f"{place.file} has several such columns, {quoted(matches)}; rename one")
            return matches[0]
    close = nearest(wanted, names, 1) if len(names) > 12 else []
    hint = f'; did you mean "{close[0]}"?' if close else ""
    raise place.error(key, f'no column "{wanted}" in {place.file}; it has {quoted(names)}{hint}')
