"""Text to numbers, whichever decimal mark and digit grouping it uses."""

import numpy as np
import pandas as pd

from orchestrator.inputs.table import Place


def _tidy(cells: pd.Series) -> pd.Series:
    text = cells.dropna().astype(str)
    if text.str.contains(r"[^\d.,eE+-]|-$").any():
        text = text.str.normalize("NFKC").str.replace("[\u2212\u2013]", "-", regex=True)
        text = text.str.replace("[\\s'\u2019\"=]", "", regex=True)
        text = text.str.replace(r"^\(([\d.,]+)\)$", r"-\1", regex=True).str.replace(r"^([\d.,]+)-$", r"-\1", regex=True)
    return text


def _evident_mark(text: pd.Series) -> set[str]:
    """The marks that these cells prove to be decimal. "1,234" alone proves nothing."""
    marks = set()
    for mark, other in (".,", ",."):
        point, grouping = "\\" + mark, "\\" + other
        fraction = (
            rf"(\d*{point}(\d{{1,2}}|\d{{4,}})|(0|\d{{4,}}){point}\d+|[\d{grouping}]+{grouping}\d{{3}}{point}\d+)"
        )
        if text.str.fullmatch(rf"[-+]?({fraction}|\d{point}\d+[eE][-+]?\d+|\d{{1,3}}({grouping}\d{{3}}){{2,}})").any():
            marks.add(mark)
    return marks


def parse_numbers(cells: pd.Series, others: pd.DataFrame, decimal: str | None, place: Place) -> np.ndarray:
    """Floats, with NaN for blank and unreadable cells. `others` are the file's columns, as evidence of the mark."""
    if pd.api.types.is_numeric_dtype(cells):
        return np.array(cells.to_numpy(dtype=float, na_value=np.nan))
    stored_as_number = cells.map(lambda x: isinstance(x, int | float)) if cells.dtype == object else None
    text = _tidy(cells if stored_as_number is None else cells[~stored_as_number])
    has_commas = text.str.contains(",", regex=False).any()
    if decimal is None:
        marks = _evident_mark(text) or _evident_mark(_tidy(pd.Series(others.head(5000).to_numpy().ravel())))
        if has_commas and len(marks) != 1:
            example = text[text.str.contains(",", regex=False)]
            raise place.error(
                "decimal",
                f'"{example.iloc[0]}" in row {example.index[0]} of {place.file} can be read in two ways; set decimal '
                'to "," if the comma is the decimal mark, or to "." if it groups thousands',
            )
        decimal = marks.pop() if len(marks) == 1 else "."
    grouping = "," if decimal == "." else "."
    if has_commas or decimal == ",":
        grouped = text.str.fullmatch(rf"[-+]?\d{{1,3}}(\{grouping}\d{{3}})+(\{decimal}\d*)?")
        if (stray := text[~grouped & text.str.contains(rf"\d\{grouping}\d")]).size:
            raise place.error(
                "decimal",
                f'"{stray.iloc[0]}" in row {stray.index[0]} of {place.file} lacks the decimal mark "{decimal}"; '
                "correct the key, or use one mark throughout the column",
            )
        text = text.str.replace(grouping, "", regex=False).str.replace(",", ".", regex=False)
    readable = text[text.str.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")]
    values = pd.Series(np.nan, index=cells.index)
    values[readable.index] = readable.to_numpy(dtype=object).astype(float)  # Python's own parser rounds correctly
    if stored_as_number is not None:
        values[stored_as_number] = cells[stored_as_number].astype(float)
    return np.array(values.to_numpy())
