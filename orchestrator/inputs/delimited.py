"""Find the separator, the header and the data in delimited text or a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from orchestrator.inputs.table import Place

HEAD_ROWS = 300  # the header must be among these
DATE = re.compile(
    r"\d{1,4}\s*[-/.年 ]\s*(\d{1,2}|[A-Za-z]{3,9})\s*[-/.月 ]\s*\d{1,4}|\d{8}|[A-Za-z]{3,9} \d{1,2},? \d{4}"
)
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,' \u00a0\u202f]*([eE][-+]?\d+)?")
_UNIT = re.compile(r"[(\[]?\s*(|-|%|[kMG]?Wh?|°?[CFK]|℃|deg ?[CF]|m/s|W/m\^?[2²]|h?Pa|UTC)\s*[)\]]?", re.IGNORECASE)


def _is_data(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    values = [bool(DATE.match(cell) or _NUMBER.fullmatch(cell)) for cell in filled]
    return bool(filled) and (values[0] or (len(filled) > 2 and 2 * sum(values) > len(filled)))


def find_header(rows: Sequence[Sequence[str]]) -> tuple[list[str], int] | None:
    """The column names, and the index of the first row after them. Title rows and blank rows are passed over."""
    filled = [(index, [cell.strip() for cell in row]) for index, row in enumerate(rows) if any(map(str.strip, row))]
    for position, (index, row) in enumerate(filled[:-1]):
        following = [later for _, later in filled[position + 1 : position + 4]]
        if _is_data(row) or len(row) < 2 or not all(map(_is_data, following[: max(len(following) - 1, 2)])):
            continue
        if position and all(_UNIT.fullmatch(cell) for cell in row[1:]) and len(filled[position - 1][1]) == len(row):
            units = [cell.strip("()[]- ") for cell in row]
            row = [f"{name} ({unit})" if unit else name for name, unit in zip(filled[position - 1][1], units)]
        return [row[0].lstrip("# "), *row[1:]], index + 1
    return None


def no_header(place: Place) -> Exception:
    return place.error(
        "file", f"{place.file} has no row of column names followed by data; it needs a time column and a value column"
    )


def named(body: pd.DataFrame, names: list[str], place: Place) -> pd.DataFrame:
    """The rows under their names, without blank rows."""
    spilled = (
        body.iloc[:, len(names) :].dropna(axis=1, how="all").replace(r"^\s*$", None, regex=True).notna().any(axis=1)
    )
    if spilled.any():
        raise place.error(
            "file",
            f"row {spilled.idxmax()} of {place.file} has more values than there are column names; if its numbers have "
            "commas, save it with semicolons between the columns",
        )
    body = body.iloc[:, : len(names)].set_axis([name or f"column {i}" for i, name in enumerate(names, 1)], axis=1)
    return body.dropna(how="all")


def read_delimited(text: str, place: Place) -> pd.DataFrame:
    lines = text[: 2**22].split("\n")[:HEAD_ROWS]
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip(" ")):  # Excel's hint
        lines[0] = ""
    best: tuple[tuple[bool, bool], str, list[str], int] | None = None
    for separator in declared[1] if declared else "\t;|, ":
        try:
            rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines]
        except csv.Error:
            continue
        if found := find_header(rows):
            widths = Counter(len(row) for row in rows[found[1] :] if any(row))
            width = widths.most_common(1)[0][0]
            score = (separator != " " and width > 1, width == len(found[0]))
            if width > 1 and (best is None or score > best[0]):
                best = (score, separator, *found)
    if best is None:
        raise no_header(place)
    _, separator, names, first = best
    try:
        body = pd.read_csv(
            io.StringIO(text.split("\n", first)[first]),
            sep=separator,
            header=None,
            names=range(len(names) + 2),
            index_col=False,
            dtype=str,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise place.error(
            "file", f"{place.file} cannot be split into columns ({str(error).strip()}, counted from row {first + 1}); "
            "mend that row"
        ) from error  # fmt: skip
    body.index += first + 1
    return named(body, names, place)
