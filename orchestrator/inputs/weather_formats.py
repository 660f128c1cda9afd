"""Weather files with a layout of their own. Each reader returns None if the text is not in its format."""

import io
import re
from collections.abc import Callable
from datetime import datetime

import numpy as np
import pandas as pd

from orchestrator.config.sources import Source
from orchestrator.errors import quoted
from orchestrator.inputs.delimited import read_delimited
from orchestrator.inputs.series import seconds
from orchestrator.inputs.stamps import as_seconds, into_typical_year
from orchestrator.inputs.table import TYPICAL_YEAR, Place, Table

_UNITS = {"temp_air": "degC", "ghi": "W/m2", "dni": "W/m2", "dhi": "W/m2", "wind_speed": "m/s"}
_EPW_MISSING = {"temp_air": 99.9, "ghi": 9999, "dni": 9999, "dhi": 9999, "wind_speed": 999}
_MODELICA_WEATHER = {2: "temp_air", 9: "ghi", 10: "dni", 11: "dhi", 17: "wind_speed"}  # the IBPSA library's columns


def _from_pvlib(name: str, data: pd.DataFrame, site: dict[str, float], stamps: str, shift: float = 0.0) -> Table:
    """`shift` takes pvlib's index, which must lie within each row's own day, to the file's stamps."""
    wall = data.index.tz_localize(None)
    spliced = len(wall) <= 8784 and wall.year.nunique() > 2
    times = (into_typical_year(wall) if spliced else as_seconds(wall)) + shift
    offset = data.index[0].utcoffset().total_seconds() / 3600
    known = {column: (column, unit) for column, unit in _UNITS.items() if column in data}
    notes = [f"a typical year, dated {TYPICAL_YEAR}"] if spliced else []
    location = float(site["latitude"]), float(site["longitude"])
    return Table(name, data.reset_index(drop=True), times, offset, stamps, known, location, notes)


def epw(text: str, source: Source, place: Place) -> Table | None:
    if not text.startswith("LOCATION,"):
        return None
    from pvlib import iotools  # slow to import

    data, site = iotools.read_epw(io.StringIO(text))
    for column, missing in _EPW_MISSING.items():
        data[column] = data[column].where(data[column] < missing)
    return _from_pvlib("EPW", data, site, "end", shift=3600)  # pvlib labels an hour by its start, the file by its end


def tmy3(text: str, source: Source, place: Place) -> Table | None:
    if "Date (MM/DD/YYYY),Time (HH:MM)" not in text[:500]:
        return None
    from pvlib import iotools

    data, site = iotools.read_tmy3(io.StringIO(text), map_variables=True)
    hour = data["Time (HH:MM)"].str.split(":").str[0].astype(int) - 1
    starts = pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y") + pd.to_timedelta(hour, unit="h")
    data.index = pd.DatetimeIndex(starts).tz_localize(data.index.tz)
    return _from_pvlib("TMY3", data, site, "end", shift=3600)


def pvgis(text: str, source: Source, place: Place) -> Table | None:
    if not text.startswith("Latitude (decimal degrees)"):
        return None
    from pvlib import iotools

    if "time(UTC)" in text[:2000]:
        data, meta = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")
    else:
        data, meta = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format="csv")
        data.index = data.index.floor("h")
    table = _from_pvlib("PVGIS", data, meta["inputs"], "start")
    if "P" in data:
        table.known["power"] = ("P", "W")
    return table


def nsrdb(text: str, source: Source, place: Place) -> Table | None:
    if not text.startswith("Source,Location ID"):
        return None
    from pvlib import iotools

    data, site = iotools.read_nsrdb_psm4(io.StringIO(text))
    return _from_pvlib("NSRDB", data, site, "middle" if (data.index.minute == 30).all() else "start")


def ninja(text: str, source: Source, place: Place) -> Table | None:
    if "renewables.ninja" not in text[:400].lower() or not text.lstrip('"').startswith("#"):
        return None
    cells = read_delimited(re.sub(r'(?m)^"?#.*$', "", text), place)
    columns = {"power": ("electricity", "kW"), "temp_air": ("temperature", "degC"), "wind_speed": ("wind_speed", "m/s")}
    known = {quantity: column for quantity, column in columns.items() if column[0] in cells}
    return Table("renewables.ninja", cells, utc_offset=0.0, known=known)


def modelica(text: str, source: Source, place: Place) -> Table | None:
    heads = list(re.finditer(r"(?m)^\s*(?:double|float)\s+(\w+)\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)", text))
    if not text.startswith("#1") or not heads:
        return None
    chosen = [i for i, head in enumerate(heads) if source.sheet in (None, head[1])]
    if len(chosen) != 1:
        raise place.error("sheet", f"{place.file} has the tables {quoted(head[1] for head in heads)}; name one")
    head, after = heads[chosen[0]], heads[chosen[0] + 1 :]
    body = re.sub(r"#.*", "", text[head.end() : after[0].start() if after else None])
    numbers = np.array(re.sub("[,;]", " ", body).split(), dtype=float)
    rows, width = int(head[2]), int(head[3])
    if len(numbers) != rows * width:
        raise ValueError(f"it declares {rows} by {width} numbers and holds {len(numbers)}")
    cells = pd.DataFrame(numbers.reshape(rows, width), columns=[str(i + 1) for i in range(width)])
    table = Table("Modelica table", cells, seconds(datetime(TYPICAL_YEAR, 1, 1)) + cells["1"].to_numpy())
    table.notes.append(f"time 0 is dated 1 January {TYPICAL_YEAR}")
    if (site := re.search(r"(?m)^#LOCATION,(.*)", text)) and width >= max(_MODELICA_WEATHER):
        latitude, longitude, table.utc_offset = map(float, site[1].split(",")[-4:-1])
        table.location, table.stamps = (latitude, longitude), "end"
        table.known = {name: (str(column), _UNITS[name]) for column, name in _MODELICA_WEATHER.items()}
    return table


READERS: tuple[Callable[[str, Source, Place], Table | None], ...] = (epw, tmy3, pvgis, nsrdb, ninja, modelica)
