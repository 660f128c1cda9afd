"""One configured input, from its file or generator to values on the run's grid."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from orchestrator.config.attachments import Feed
from orchestrator.config.schema import DAY
from orchestrator.config.sources import PowerSource, Source
from orchestrator.inputs import cleaning, generation, quantities, synthetic
from orchestrator.inputs.files import read_bytes, read_table
from orchestrator.inputs.quantities import POWER, Quantity
from orchestrator.inputs.series import Series, moment, seconds, stamp
from orchestrator.inputs.settings import SupplySettings
from orchestrator.inputs.table import Place, Table

_READING_KEYS = {"file", "sheet", "time_column", "encoding", "day_first", "timezone"}
_CONSTANT_KEYS = {
    "inputs.price": "economics.electricity_price",
    "inputs.import_price": "economics.import_price",
    "inputs.export_price": "economics.export_price",
    "inputs.offtake": "offtake.rate",
}


@dataclass(eq=False)
class Input:
    source: Source
    place: Place
    report: dict[str, Any]  # what was understood, for `check`, the summary and the report
    columns: dict[str, tuple[Quantity, Series]] = field(default_factory=dict)  # from a file, still with their holes
    convert: Callable[[dict[str, Series]], Series] = lambda columns: next(iter(columns.values()))
    generate: Callable[[float, float], Series] | None = None
    rating: float | None = None  # W, of a source whose size is known
    unit: str | None = None  # of the values of a feed

    @property
    def series(self) -> Series:
        return next(iter(self.columns.values()))[1]

    def set_clock(self, utc_offset: float) -> None:
        for _, series in self.columns.values():
            if series.utc_offset is not None:
                shift = 3600 * (utc_offset - series.utc_offset)
                series.times = series.times + shift
                series.marks = {kind: times + shift for kind, times in series.marks.items()}
            series.utc_offset = utc_offset

    def _same_day(self, day: float) -> float:
        """The start of the first day in the file with this month and day of the month."""
        wanted, series = moment(day), self.series
        for day_of_month in (wanted.day, 28) if (wanted.month, wanted.day) == (2, 29) else (wanted.day,):
            for year in range(moment(series.begin).year, moment(series.end).year + 1):
                if (wanted.month, day_of_month) != (2, 29) or year % 4 == 0:
                    midnight = seconds(datetime(year, wanted.month, day_of_month))
                    if series.begin - DAY / 2 <= midnight <= series.end - DAY / 2:
                        return midnight
        return float("nan")

    def _pieces(self, start: float, count: int, step: float, needed_until: float) -> list[tuple[float, int]]:
        """Where in the file to take the values: (time, number of steps) for each piece in turn."""
        if self.source.align == "time":
            return [(start, count)]
        times = start + step * np.arange(count)
        days, firsts, counts = np.unique(times // DAY * DAY, return_index=True, return_counts=True)
        pieces: list[tuple[float, int]] = []
        for day, first, steps in zip(days, firsts, counts):
            if np.isnan(midnight := self._same_day(day)):
                if day < needed_until:
                    raise self.place.error("file", f"{self.place.file} has no {moment(day):%d %B}; run on other dates")
                midnight = pieces[-1][0] // DAY * DAY  # only the last horizon looks here
            pieces.append((midnight + times[first] - day, int(steps)))
        return pieces

    def sample(self, start: float, count: int, step: float, needed_until: float) -> np.ndarray:
        """Values for `count` steps. Faults after `needed_until`, where only the forecast looks, are mended silently."""
        if self.generate:
            return self.generate(start, start + count * step).sample(start, count, step)
        stored = self.series
        if self.source.align == "time" and (stored.begin > start + 1 or stored.end < needed_until - 1):
            raise self.place.error(
                "align",
                f"{self.place.file} covers {stamp(stored.begin)} to {stamp(stored.end)}, and the run {stamp(start)} to "
                f'{stamp(needed_until)}; set align = "calendar" to match by day of the year, or run on other dates',
            )
        pieces = self._pieces(start, count, step, needed_until)
        needed, left = [], needed_until - start
        for begin, steps in pieces:
            if left > 0:
                needed.append((begin, begin + min(left, steps * step)))
            left -= steps * step
        repaired, repairs = {}, self.report.setdefault("repairs", {})
        for name, (quantity, series) in self.columns.items():
            repaired[name], warnings = cleaning.repair(series, self.source, quantity, needed, self.place)
            self.report.setdefault("warnings", []).extend(warnings)
            for kind, times in repaired[name].marks.items():
                if found := int(np.diff(np.searchsorted(np.sort(times), sorted(set(needed)))).sum()):
                    repairs[kind] = repairs.get(kind, 0) + found
        series = self.convert(repaired)
        return np.concatenate([series.sample(begin, steps, step) for begin, steps in pieces])


class Loader:
    """Reads each file once, however many inputs use it."""

    def __init__(self, settings: SupplySettings) -> None:
        self.settings = settings
        self._tables: dict[str, tuple[Table, str]] = {}

    def _opened(self, source: Source, place: Place) -> tuple[Table, Input]:
        assert source.file
        reading = source.model_dump_json(include=_READING_KEYS)
        if reading not in self._tables:
            data = read_bytes(source.file, place)
            self._tables[reading] = read_table(data, source, place), hashlib.sha256(data).hexdigest()
        table, checksum = self._tables[reading]
        return table, Input(
            source, place, {"key": place.key, "origin": "file", "sha256": checksum, "notes": table.notes}
        )

    def load_feed(self, key: str, feed: Feed) -> Input:
        """A column for an input of a user's FMU, in SI units if it has a unit at all."""
        assert feed.file
        place = Place(self.settings.name, key, feed.file.name)
        table, loaded = self._opened(feed, place)
        column, quantity, loaded.unit = quantities.of_any_column(table, feed, place)
        named = feed.model_copy(update={"column": column, "unit": feed.unit if quantity.header else None})
        series, described = cleaning.extract(table, named, quantity, place)
        loaded.columns[quantity.name] = quantity, series
        loaded.report["description"] = f"{place.file} ({table.format}): {described}"
        return loaded

    def load(self, key: str, source: Source, quantity: Quantity) -> Input:
        place = Place(self.settings.name, key, source.file.name if source.file else "")
        if source.file is None:
            return self._generated(source, quantity, place)
        table, loaded = self._opened(source, place)
        if isinstance(source, PowerSource) and source.model:
            described = self._add_weather(loaded, table, source)
        else:
            series, described = cleaning.extract(table, source, quantity, place)
            if isinstance(source, PowerSource):
                series.values *= source.scale
                cleaning.screen_power(series, place)
                described += f", times {source.scale:g}" if source.scale != 1 else ""
            loaded.columns[quantity.name] = quantity, series
            ours, theirs = self.settings.currency, quantities.currency_in(f"{described} {source.unit}")
            if theirs and theirs != ours:
                loaded.report["warnings"] = [
                    f"{place.file} has prices in {theirs}, taken as {ours}; set economics.currency"
                ]
        loaded.report["description"] = f"{place.file} ({table.format}): {described}"
        return loaded

    def _rating(self, source: PowerSource, place: Place) -> float:
        if source.scale < 0:
            raise place.error("scale", "is negative, which only suits a file whose output is negative; remove the sign")
        return source.scale * (source.capacity_mw * 1e6 if source.capacity_mw else self.settings.rating)

    def _generated(self, source: Source, quantity: Quantity, place: Place) -> Input:
        site, rating = self.settings.site, None
        if source.constant is not None:
            scale, offset = quantity.units[quantities.configured_unit(str(source.unit), quantity, place)]
            value = (source.constant * scale + offset) * getattr(source, "scale", 1)
            if not (0 if quantity is POWER else quantity.possible[0]) <= value <= quantity.possible[1]:
                raise place.error("constant", f"{source.constant:g} {source.unit} is not possible; check the unit")
            described = f"synthetic: constant {source.constant:g} {source.unit}"

            def generate(begin: float, end: float) -> Series:
                return Series(np.array([begin]), np.array([value]), end - begin, holds=True)

        elif isinstance(source, PowerSource):
            rating = self._rating(source, place)
            kind = synthetic.wind if source.synthetic == "wind" else synthetic.pv
            described = (
                f"synthetic {'wind' if source.synthetic == 'wind' else 'PV'}, {rating / 1e6:g} MW, seed {source.seed}"
            )

            def generate(begin: float, end: float) -> Series:
                shares = kind(begin, end, source, site)
                return replace(shares, values=shares.values * rating)

        elif place.key in _CONSTANT_KEYS:
            raise place.error("file", f"is missing; give a file, or set {_CONSTANT_KEYS[place.key]} instead")
        else:
            described = f"synthetic air temperature, seed {source.seed}"

            def generate(begin: float, end: float) -> Series:
                return synthetic.air(begin, end, source.seed, site)

        report = {"key": place.key, "origin": "synthetic", "description": described}
        return Input(source, place, report, generate=generate, rating=rating)

    def _add_weather(self, loaded: Input, table: Table, source: PowerSource) -> str:
        """Make the input compute its power from the table's weather."""
        place, site = loaded.place, self.settings.site
        rating = loaded.rating = self._rating(source, place)
        main = quantities.GHI if source.model == "pv" else quantities.WIND_SPEED
        series, described = cleaning.extract(table, source, main, place)
        loaded.columns[main.name] = main, series
        if source.model == "wind":
            loaded.convert = lambda columns: replace(
                columns[main.name],
                values=rating * generation.wind_share(source, generation.at_hub(source, columns[main.name].values)),
            )
            return f"{rating / 1e6:g} MW of wind, modelled from {described}"
        for extra in (quantities.DNI, quantities.DHI, quantities.TEMPERATURE, quantities.WIND_SPEED):
            names = quantities.usual_columns(table, extra)
            if len(names) == 1 and (
                extra.name in table.known or extra.usual_unit or quantities.unit_in_header(names[0], extra)
            ):
                plain = source.model_copy(update={"column": None, "unit": None})
                loaded.columns[extra.name] = extra, cleaning.extract(table, plain, extra, place)[0]
        latitude, longitude = table.location or (None, None)
        latitude = latitude if site.latitude is None else site.latitude
        longitude = longitude if site.longitude is None else site.longitude
        if latitude is None or longitude is None or (site.utc_offset is None and table.utc_offset is None):
            raise place.error(
                "model", f"{place.file} does not say where it is; set site.latitude, longitude and utc_offset"
            )

        if latitude < 0 and not site.southern_hemisphere:
            loaded.report["warnings"] = [f"{place.file} lies south of the equator; set site.southern_hemisphere"]

        def convert(columns: dict[str, Series]) -> Series:
            light = columns["ghi"]
            utc = light.times + light.step / 2 - 3600 * (light.utc_offset or 0)
            weather = {name: column.values for name, column in columns.items()}
            share = generation.pv_share(source, generation.sun_position(utc, latitude, longitude), latitude, weather)
            return replace(light, values=rating * share)

        loaded.convert = convert
        return f"{rating / 1e6:g} MW of PV, modelled from {described}"

    def knows_air_temperature(self, source: Source) -> bool:
        """Whether the source's file is a weather file, in which the air temperature needs no naming."""
        table = self._tables.get(source.model_dump_json(include=_READING_KEYS))
        return table is not None and "temp_air" in table[0].known
