"""From a table's column to a series without holes. Every repair is marked with its time, so that it can be counted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.config.schema import DAY, MOST_DAYS
from orchestrator.config.sources import Source
from orchestrator.inputs.files import MOST_ROWS
from orchestrator.inputs.numbers import parse_numbers
from orchestrator.inputs.quantities import ENERGIES, POWER, PRICE, Quantity, choose_column
from orchestrator.inputs.series import Series, moment, stamp
from orchestrator.inputs.table import Place, Table

SENTINELS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9900, -9999, -9999.9, -99999, -32768, -32767)
HIGH_SENTINELS = (999.9, 9999, 99999, 999999, 32767, 65535)  # only where far above all other values
SMALL_NEGATIVE = 0.05  # of the peak: the source's own consumption
SHIFTS = {"start": 0.0, "middle": 0.5, "end": 1.0}


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """(first, after last) of each stretch of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist()))


def _sentinels(values: np.ndarray, quantity: Quantity) -> np.ndarray:
    found = (np.abs(values) > 1e30) | np.isin(
        values, SENTINELS[3:] if quantity is PRICE or not quantity.header else SENTINELS
    )
    high = np.isin(values, HIGH_SENTINELS)
    others = values[~(found | high | np.isnan(values))]
    return np.asarray(found | (high & (values > 2 * others.max(initial=0)) & bool(others.size)))


def _one_per_stamp(times: np.ndarray, values: np.ndarray, source: Source, place: Place) -> tuple[pd.Series, np.ndarray]:
    rows = pd.Series(values, index=times)
    repeated = times[rows.index.duplicated()]
    if not repeated.size:
        return rows.sort_index(), repeated
    differing = rows.groupby(level=0).nunique() > 1
    if source.duplicates == "refuse":
        raise place.error("duplicates", f'{place.file} repeats {stamp(repeated[0])}; choose "first", "last" or "mean"')
    if differing.mean() > 0.5 and "duplicates" not in source.model_fields_set:
        raise place.error(
            "duplicates",
            f"most stamps in {place.file} occur several times with different values, as if it held several sources or "
            'had lost its clock times; mend the file, or choose "first", "last" or "mean"',
        )
    return rows.groupby(level=0).agg(source.duplicates), repeated


def _at_another_rate(times: np.ndarray, step: float) -> np.ndarray:
    """Which spans between rows are part of a steady stretch at another sampling rate, and so no gaps."""
    spans = np.diff(times)
    other = np.zeros(len(spans), dtype=bool)
    for first, last in runs((spans[1:] == spans[:-1]) & (np.abs(spans[1:] - step) > 0.25 * step) & (spans[1:] <= 3600)):
        other[first : last + 1] = last - first >= 3
    return other


def _with_missing_rows(rows: pd.Series, step: float, steady: np.ndarray, place: Place) -> tuple[np.ndarray, np.ndarray]:
    """Times and values, with a NaN for each row that the file lacks. The `steady` spans lack none."""
    times, spans = rows.index.to_numpy(), np.diff(rows.index)
    if times[-1] - times[0] > 2 * MOST_DAYS * DAY or (times[-1] - times[0]) / step > MOST_ROWS:
        raise place.error(
            "file", f"{place.file} runs from {stamp(times[0])} to {stamp(times[-1])}, which is too long; mend or cut it"
        )
    is_gap = (spans > 1.5 * step) & ~steady
    counts = np.append(np.where(is_gap, np.round(spans / step), 1), 1).astype(int)
    firsts = np.cumsum(counts) - counts
    values = np.full(counts.sum(), np.nan)
    values[firsts] = rows.to_numpy()
    return np.repeat(times, counts) + step * (np.arange(len(values)) - np.repeat(firsts, counts)), values


def extract(table: Table, source: Source, quantity: Quantity, place: Place) -> tuple[Series, str]:
    """The quantity in SI units with NaN for all that is missing or impossible, and a description of the column."""
    column, unit = choose_column(table, source, quantity, place)
    assert table.times is not None
    dated = ~np.isnan(table.times)  # a typical year's leap day is not
    times = table.times[dated]
    values = parse_numbers(table.cells[column], table.cells, source.decimal, place)[dated]
    sentinels = _sentinels(values, quantity)
    values[sentinels] = np.nan
    if np.isnan(values).all():
        raise place.error("column", f'"{column}" in {place.file} holds no readable numbers; name another column')
    marks = {"sentinel values": times[sentinels], "rows out of order": times[1:][np.diff(times) < 0]}
    rows, marks["duplicate stamps"] = _one_per_stamp(times, values, source, place)
    step = float(np.sort(np.diff(rows.index))[(len(rows) - 2) // 2]) if len(rows) > 1 else float("inf")
    if step > (31 * DAY if quantity is PRICE else 3600.5):
        raise place.error("file", f"the stamps in {place.file} are over an hour apart; give data sampled at 1 s to 1 h")
    shift = step * SHIFTS[source.stamps or table.stamps] if quantity.holds else 0.0
    other = _at_another_rate(rows.index.to_numpy(), step)
    is_energy_per_row = quantity is POWER and unit in ENERGIES
    if (shift or is_energy_per_row) and other.any():
        raise place.error(
            "file",
            f"{place.file} has another sampling rate from {stamp(rows.index[other.argmax()])}, so the time that a row "
            "covers is unclear; export it at one rate, or as power stamped at the start of each interval",
        )
    times, values = _with_missing_rows(rows, step, other, place)
    scale, offset = quantity.units[unit]
    values = values * (scale * 3600 / step if is_energy_per_row else scale) + offset
    impossible = (values < quantity.possible[0]) | (values > quantity.possible[1])
    tolerated = 0.5 if quantity is POWER else 0.01  # power's unit is checked against the plant's size later
    if impossible.sum() > max(tolerated * len(values), 3):
        low, high = ((bound - offset) / scale for bound in quantity.possible)
        raise place.error(
            "unit",
            f'"{column}" in {place.file} has {(np.median(values[impossible]) - offset) / scale:.4g}, which cannot be '
            f"in {unit} ({low:.4g} to {high:.4g}); set the unit that it really has",
        )
    values[impossible] = np.nan
    marks["impossible values"] = times[impossible]
    marks = {kind: marked - shift for kind, marked in marks.items()}
    series = Series(times - shift, values, step, quantity.holds, table.utc_offset, marks)
    return series, f'"{column}" in {unit}, every {step:g} s'


def screen_power(series: Series, place: Place) -> None:
    """Set the source's own consumption to zero, and drop isolated spikes."""
    values, known = series.values, series.values[~np.isnan(series.values)]
    peak = float(np.quantile(np.abs(known), 0.995))
    large = values < -SMALL_NEGATIVE * peak
    if large.sum() > max(0.02 * len(values), 3):
        raise place.error("scale", f"the power in {place.file} is often far below zero; if that means output, set -1")
    spikes = large | ((values > 10 * peak) & (peak > 0) & (np.count_nonzero(known) > 0.1 * len(known)))
    series.marks["impossible values"] = np.append(series.marks["impossible values"], series.times[spikes])
    values[spikes] = np.nan
    series.marks["small negative powers set to zero"] = series.times[values < 0]
    values[values < 0] = 0.0


def frozen_spans(series: Series, quantity: Quantity) -> list[tuple[int, int]]:
    """Stretches of one unchanged value. Zero is no fault in power or sunlight, and neither is a plateau at the peak."""
    if not quantity.frozen_hours:
        return []
    values = series.values
    same = (values[1:] == values[:-1]) & (values[1:] > 0)
    if quantity is POWER:
        same &= values[1:] < 0.98 * np.nanmax(values)
    least = quantity.frozen_hours * 3600 / series.step
    return [(first, last + 1) for first, last in runs(same) if last + 1 - first >= least]


def _copy_previous_day(series: Series, values: np.ndarray, first: int, last: int) -> None:
    """Repeat the day before the gap or, where the data begin with it, the day after."""
    times, gap = series.times, series.times[first:last]
    wanted = gap - DAY * (np.floor((gap - gap[0]) / DAY) + 1)
    if wanted.min() < times[0]:
        wanted = gap + DAY * (np.floor((gap[-1] - gap) / DAY) + 1)
    values[first:last] = values[np.clip(np.searchsorted(times, wanted), 0, len(times) - 1)]


def repair(
    series: Series, source: Source, quantity: Quantity, needed: list[tuple[float, float]], place: Place
) -> tuple[Series, list[str]]:
    """The series without NaN, and warnings. Only faults within the `needed` spans can refuse it."""
    times, values, marks, warnings = series.times, series.values.copy(), dict(series.marks), []
    begins, ends = np.array(needed).T

    def matters(first: int, last: int) -> bool:
        return bool(((times[first] < ends) & (times[last - 1] + series.step > begins)).any())

    def span(first: int, last: int) -> str:
        return f"from {stamp(times[first])} to {stamp(times[last - 1] + series.step)}"

    def mark(kind: str, first: int, last: int) -> None:
        found.setdefault(kind, []).append(times[first:last])

    found: dict[str, list[np.ndarray]] = {}
    for first, last in frozen_spans(series, quantity):
        mark("frozen values", first, last)
        if source.frozen == "gap":
            values[first:last] = np.nan
        elif matters(first, last):
            mend = f'set {place.key}.frozen = "gap" to replace it'
            warnings.append(f"{place.file} is frozen at one value {span(first, last)} and is used as it is; {mend}")
    missing, made_up = np.isnan(values), 0.0
    if missing.all():
        raise place.error("frozen", f'all of {place.file} is frozen; set "flag" to use it all the same')
    values[missing] = np.interp(times[missing], times[~missing], values[~missing])
    for first, last in runs(missing):
        length, begin = times[last - 1] + series.step - times[first], moment(times[first] + series.step)
        if length <= 60 * source.short_gap_minutes:
            mark("values interpolated in short gaps", first, last)
        elif length == DAY and (begin.month, begin.day, begin.hour < 3) == (2, 29, True):
            _copy_previous_day(series, values, first, last)
            mark("values of a missing leap day copied from 28 February", first, last)
        elif matters(first, last):
            if source.gaps == "refuse" or (source.gaps == "zero" and not quantity.holds):
                choices = ('"zero", ' if quantity.holds else "") + '"interpolate" or "previous-day"'
                raise place.error(
                    "gaps", f"{place.file} has no usable values {span(first, last)} ({length / 3600:,.1f} h); set gaps "
                    f"to {choices}, or run on other dates"
                )  # fmt: skip
            if source.gaps == "zero":
                values[first:last] = 0.0
            elif source.gaps == "previous-day":
                _copy_previous_day(series, values, first, last)
            mark(f"values filled in long gaps ({source.gaps})", first, last)
            made_up += float((np.minimum(times[first] + length, ends) - np.maximum(times[first], begins)).clip(0).sum())
    if made_up:
        share = made_up / float((ends - begins).sum())
        warnings.append(f'{share:.1%} of {place.key} is made up, to fill long gaps in {place.file} ("{source.gaps}")')
    marks |= {kind: np.concatenate(marked) for kind, marked in found.items()}
    return replace(series, values=values, marks=marks), warnings
