"""Time stamps, however they are spelt, to seconds on a clock without daylight saving."""

import re
import zoneinfo
from contextlib import suppress

import numpy as np
import pandas as pd

from orchestrator.config.sources import Source
from orchestrator.inputs.delimited import DATE
from orchestrator.inputs.series import moment, stamp
from orchestrator.inputs.table import TYPICAL_YEAR, Place, Table, find_column, folded, without_unit

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PARTS = {"year": "年", "month": "月", "day": "日", "hour": "时", "minute": "分", "second": "秒"}
_CLOCK = r"\s*\d{1,2}:\d\d(:\d\d)?\s*([AaPp][Mm])?\s*"
_STAMP = (
    r"^(?P<a>\d{1,4})\s*(?P<mark>[-/. ])\s*(?P<b>\d{1,2})\s*[-/. ]\s*(?P<c>\d{4}|\d{1,2})[\s,t_]*"
    r"(?:(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d{1,2})(?:[:.](?P<second>\d{1,2}(?:\.\d+)?))?)?)?:?\s*"
    r"(?P<half>am|pm)?\s*(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<zone_hours>\d{1,2}):?(?P<zone_minutes>\d\d)?)?$"
)
_REWRITES = (
    (r"[年月]", "-"),
    (r"[日号]", " "),
    (r"[时点分]", ":"),
    (r"秒", ""),
    (r"上午\s*([\d:]+)", r"\1 am"),
    (r"下午\s*([\d:]+)", r"\1 pm"),
    (r"^(\d{4})(\d\d)(\d\d)[ :t_]?(\d\d):?(\d\d):?(\d\d)?", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4})(\d\d)(\d\d)\b", r"\1-\2-\3"),
    (r"^([a-z]{3,9})\.? (\d{1,2}),? ", r"\2 \1 "),
)
EXCEL_EPOCH_DAYS = 25569  # 1970 on a spreadsheet's count of days


def as_seconds(times: pd.Series | pd.DatetimeIndex) -> np.ndarray:
    return np.array((times - pd.Timestamp(0)) / pd.Timedelta(seconds=1), dtype=float)


def _days(year: pd.Series, month: pd.Series, day: pd.Series) -> np.ndarray:
    """Seconds at the start of each date, or NaN where there is no such date."""
    valid = year.between(1900, 2200) & month.between(1, 12) & day.between(1, 31)
    parts = pd.DataFrame({"year": year, "month": month, "day": day}).where(valid)
    return as_seconds(pd.to_datetime(parts, errors="coerce"))


def _choose_order(parts: pd.DataFrame, named_month: bool, source: Source, place: Place) -> np.ndarray:
    a, b, c = (parts[name].astype(float) for name in "abc")
    year_first = (a > 31).to_numpy()
    year = c.where(c > 99, c + np.where(c < 70, 2000, 1900))
    day_first, month_first = (np.where(year_first, _days(a, b, c), _days(year, *order)) for order in ((b, a), (a, b)))
    if source.day_first is not None or named_month:
        return day_first if source.day_first or named_month else month_first
    if np.array_equal(day_first, month_first, equal_nan=True) or (parts["mark"] == ".").any():
        return day_first
    unread = [int(np.isnan(reading).sum()) for reading in (day_first, month_first)]
    if unread[0] != unread[1]:
        return day_first if unread[0] < unread[1] else month_first
    consecutive = [
        bool((np.diff(np.unique(reading[~np.isnan(reading)])) == 86400).all()) for reading in (day_first, month_first)
    ]
    if consecutive[0] != consecutive[1]:
        return day_first if consecutive[0] else month_first
    raise place.error(
        "day_first", f"the dates in {place.file} can be day/month or month/day; set day_first to true or false"
    )


def _parse_text(text: pd.Series, source: Source, place: Place) -> tuple[np.ndarray, np.ndarray | None]:
    """Wall-clock seconds, and each stamp's offset from UTC in seconds if they carry one."""
    text = text.fillna("").astype(str).str.strip()
    if text.str.fullmatch(r"\d{4}-\d\d-\d\d[ T]([01]\d|2[0-3]):\d\d(:\d\d)?").all():
        return as_seconds(pd.to_datetime(text, format="ISO8601", errors="coerce")), None
    text = text.str.normalize("NFKC").str.lower().str.strip("'\"= ")
    for pattern, replacement in _REWRITES:
        text = text.str.replace(re.compile(pattern), replacement, regex=True)
    named_month = bool(text.str.contains(rf"^\d+\W+(?:{'|'.join(_MONTHS)})").any())
    for number, name in enumerate(_MONTHS if named_month else (), 1):
        text = text.str.replace(rf"{name}[a-z]*", str(number), regex=True)
    parts = text.str.extract(_STAMP).replace("", None)
    hour, minute, second, zone_hours, zone_minutes = (
        parts[name].astype(float).fillna(0) for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    hour = hour.where(parts["half"].isna(), hour % 12 + 12 * (parts["half"] == "pm"))
    clock = (3600 * hour + 60 * minute + second).where((minute < 60) & (second < 61))
    times = _choose_order(parts, named_month, source, place) + clock.where(clock <= 86400).to_numpy(dtype=float)
    zoned = (parts["utc"].notna() | parts["sign"].notna()).to_numpy()
    if not zoned.any():
        return times, None
    offsets = (3600 * zone_hours + 60 * zone_minutes) * np.where(parts["sign"] == "-", -1, 1)
    return np.where(zoned, times, np.nan), offsets.to_numpy(dtype=float)


def _parse_column(cells: pd.Series, source: Source, place: Place) -> tuple[np.ndarray, np.ndarray | None]:
    if pd.api.types.is_datetime64_any_dtype(cells):
        wall = as_seconds(cells.dt.tz_localize(None))
        return wall, wall - as_seconds(cells.dt.tz_convert(None)) if cells.dt.tz else None
    if pd.to_numeric(cells.dropna().head(20).astype(str).str.replace(",", "."), errors="coerce").notna().all():
        numbers = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce").to_numpy(dtype=float)
        typical = np.nanmedian(numbers)
        if 20_000 < typical < 80_000:
            return np.round((numbers - EXCEL_EPOCH_DAYS) * 86400), None
        for per_second in (1, 1000):
            if 3e8 < typical / per_second < 1.9e9:  # Unix time; later values would clash with yyyymmddhh
                return numbers / per_second, np.zeros(len(numbers))
    return _parse_text(cells, source, place)


def _holds(cells: pd.Series, pattern: str) -> bool:
    head = cells.dropna().head(20).astype(str).str.normalize("NFKC").str.strip("'\"= ")
    return bool(len(head) and head.map(lambda text: bool(re.match(pattern, text))).mean() > 0.5)


def _stamp_cells(table: Table, source: Source, place: Place) -> pd.Series:
    """The column of stamps, joined from a date and a clock column, or from its parts, if need be."""
    cells = table.cells
    columns = [cells.iloc[:, i] for i in range(cells.shape[1])]
    by_name = {without_unit(column.name): column for column in reversed(columns)}
    parts = [by_name.get(english, by_name.get(chinese)) for english, chinese in _PARTS.items()]
    if source.time_column:
        dates = cells[find_column(table, source.time_column, place, "time_column")]
    elif all(part is not None for part in parts[:4]):
        text = ["0" if part is None else part.astype(str).str.strip().str.removesuffix(".0") for part in parts]
        return text[0] + "-" + text[1] + "-" + text[2] + " " + text[3] + ":" + text[4] + ":" + text[5]
    else:
        candidates = [
            column for column in columns if _holds(column, DATE.pattern.replace(r"|\d{8}", r"|(19|20)\d{6}(?!\.)"))
        ]
        candidates += [column for column in columns if re.search("time|date|时间|日期", folded(column.name))]
        if not candidates:
            raise place.error("time_column", f"no column of {place.file} holds dates; name the one that does")
        dates = candidates[0]
    clocks = [column for column in columns if _holds(column, _CLOCK + "$")]
    midnight_only = dates.dropna().head(50).astype(str).str.removesuffix(" 00:00:00")
    if clocks and not midnight_only.str.contains(":").any():
        return (dates.astype(str).str.removesuffix(" 00:00:00") + " " + clocks[0].astype(str)).rename(dates.name)
    return dates


def _localise(times: np.ndarray, zone_name: str, place: Place) -> np.ndarray:
    """Offsets from UTC of wall-clock stamps. Of a repeated hour, the first in time order is the summer one."""
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([+-]\d{1,2})(?::?(\d\d))?", zone_name.strip().upper()):
        return np.full(len(times), int(fixed[1]) * 3600.0 + int(fixed[1][0] + (fixed[2] or "0")) * 60)
    zone = None
    with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        zone = zoneinfo.ZoneInfo(zone_name)
    if zone is None:
        raise place.error("timezone", f'no zone "{zone_name}"; use a name like "Asia/Shanghai", "UTC+8" or "standard"')
    wall = pd.DatetimeIndex(pd.to_datetime(times, unit="s"))
    summer = ~wall.duplicated(keep="first" if times[0] <= times[-1] else "last")
    local = wall.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if local.isna().any():
        raise place.error(
            "timezone",
            f"{stamp(times[local.isna()][0])} in {place.file} does not exist in {zone_name}; if the logger keeps no "
            'daylight saving, use a fixed offset such as "UTC+1"',
        )
    return np.asarray(np.round(times - as_seconds(local.tz_convert(None))))


def _refuse_daylight_saving(times: np.ndarray, place: Place) -> None:
    """A whole hour missing on a spring Sunday night, or repeated on an autumn one, is a clock change."""
    unique, repeats = np.unique(times, return_counts=True)
    if len(unique) < 3:
        return
    step = float(np.median(np.diff(unique)))
    doubled = unique[repeats > 1]
    hours = doubled[doubled % 3600 == 0]
    within = np.searchsorted(doubled, hours + 7200) - np.searchsorted(doubled, hours - 3600)
    suspects = [*(unique[:-1] + step)[np.diff(unique) == 3600 + step], *hours[within == round(3600 / step)]]
    for when in map(moment, suspects):
        if when.weekday() == 6 and when.month in (3, 4, 9, 10, 11) and when.hour in (1, 2, 3) and when.minute == 0:
            raise place.error(
                "timezone",
                f"{place.file} skips or repeats the hour at {when:%Y-%m-%d %H:%M}, like a change of daylight saving; "
                'name its zone, such as "Europe/Berlin", or set "standard" if the clock did not change',
            )


def into_typical_year(wall: pd.DatetimeIndex) -> np.ndarray:
    """The same days and hours in TYPICAL_YEAR; NaN on a leap day."""
    year = pd.Series(float(TYPICAL_YEAR), index=range(len(wall)))
    return _days(year, pd.Series(wall.month), pd.Series(wall.day)) + as_seconds(wall) % 86400


def _is_spliced(times: np.ndarray) -> bool:
    """Whether the rows are the months of one year, taken from several."""
    wall = pd.DatetimeIndex(pd.to_datetime(times, unit="s"))
    years = pd.Series(wall.year).groupby(np.asarray(wall.month)).agg(lambda of_month: of_month.mode().iloc[0])
    odd_one_out = len(years) == 12 and (years.nunique() > 2 or (years.diff().dropna() != 0).sum() > 1)
    return bool(odd_one_out and pd.Series(into_typical_year(wall)).dropna().duplicated().mean() < 0.01)


def read_times(table: Table, source: Source, place: Place) -> None:
    """Fill in the table's times and offset. Rows of text without a stamp, such as a footer, are dropped."""
    cells = _stamp_cells(table, source, place)
    times, offsets = _parse_column(cells, source, place)
    unread = np.isnan(times)
    meant_as_stamp = cells.astype(str).str.match(r"\W*\d").fillna(False).to_numpy(dtype=bool)
    if (unread & meant_as_stamp).any() or unread.all():
        row = int(np.argmax(unread & meant_as_stamp))
        raise place.error(
            "time_column",
            f'"{cells.iloc[row]}" in row {cells.index[row]} of {place.file} is not a date and time like the others; '
            "write it like 2019-01-31 13:45, or name another column",
        )
    if unread.any():
        table.notes.append(f"{unread.sum()} rows without a time stamp were passed over")
    table.cells, times = table.cells[~unread], times[~unread]
    if offsets is not None:
        offsets = offsets[~unread]
    elif source.timezone not in (None, "standard"):
        offsets = _localise(times, str(source.timezone), place)
    elif table.utc_offset is None and re.search(r"utc|gmt", folded(cells.name)):
        in_header = re.search(r"(?:utc|gmt)[+-]\d{1,2}(?::\d\d)?", folded(cells.name))
        offsets = _localise(times, in_header[0] if in_header else "UTC", place)
    elif source.timezone is None and table.utc_offset is None:
        _refuse_daylight_saving(times, place)
    if offsets is not None:
        table.utc_offset = float(offsets.min()) / 3600  # standard time
        times = times - offsets + offsets.min()
    if np.ptp(times) > 400 * 86400 and len(pd.unique(times // 86400)) < 400 and _is_spliced(times):
        times = into_typical_year(pd.DatetimeIndex(pd.to_datetime(times, unit="s")))
        table.notes.append(f"months from several years were joined into one, dated {TYPICAL_YEAR}")
    table.times = times
