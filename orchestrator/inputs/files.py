"""Recognise a data file by its content and read it."""

import io
import warnings
import zipfile
from pathlib import Path

import pandas as pd

from orchestrator.config.sources import Source
from orchestrator.config.text import decode
from orchestrator.errors import InputError, quoted
from orchestrator.inputs import delimited, weather_formats
from orchestrator.inputs.stamps import read_times
from orchestrator.inputs.table import Place, Table, folded

MOST_FILE_BYTES = 2 * 1024**3
MOST_ROWS = 100_000_000


def _read_workbook(data: bytes, source: Source, place: Place) -> Table:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_FILE_BYTES:
            raise place.error("file", f"{place.file} unpacks to over 2 GiB; save the columns you need as Parquet")
        if "xl/workbook.xml" not in archive.namelist():
            raise place.error("file", f"{place.file} is a zip archive but no xlsx workbook; unpack it, or save as xlsx")
    sheets = pd.read_excel(io.BytesIO(data), sheet_name=None, header=None, dtype=object, engine="openpyxl")
    headers = {
        name: header
        for name, sheet in sheets.items()
        if (header := delimited.find_header(sheet.head(delimited.HEAD_ROWS).fillna("").astype(str).to_numpy().tolist()))
    }
    if not headers:
        raise delimited.no_header(place)
    chosen = [name for name in headers if source.sheet is None or folded(name) == folded(source.sheet)]
    if len(chosen) != 1:
        raise place.error("sheet", f"{place.file} has data on the sheets {quoted(headers)}; name one of them")
    names, first = headers[chosen[0]]
    body = sheets[chosen[0]].iloc[first:]
    body.index += 1
    return Table("xlsx", delimited.named(body, names, place))


def _read_parquet(data: bytes, place: Place) -> Table:
    import pyarrow.parquet

    if pyarrow.parquet.read_metadata(io.BytesIO(data)).num_rows > MOST_ROWS:
        raise place.error("file", f"{place.file} has over {MOST_ROWS:,} rows; average it to 15 s or more")
    frame = pd.read_parquet(io.BytesIO(data))
    frame = frame.reset_index(drop=not (frame.index.name or isinstance(frame.index, pd.DatetimeIndex)))
    frame.index += 1
    return Table("Parquet", frame.rename(columns=str))


def _recognise(data: bytes, source: Source, place: Place) -> Table:
    if data.startswith(b"PK\3\4"):
        return _read_workbook(data, source, place)
    if data.startswith(b"PAR1"):
        return _read_parquet(data, place)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise place.error("file", f"{place.file} is an old or encrypted Excel workbook; save it as xlsx or CSV")
    text = decode(data, f"{place.config}: {place.key}.file: {place.file}", source.encoding)
    for reader in weather_formats.READERS:
        if table := reader(text.lstrip(), source, place):
            return table
    return Table("delimited text", delimited.read_delimited(text, place))


def read_bytes(path: Path, place: Place) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise place.error("file", f"{path} is not a regular file; name a data file")
        if (size := path.stat().st_size) > MOST_FILE_BYTES:
            raise place.error(
                "file", f"{place.file} has {size / 1024**3:.1f} GiB and the limit is 2; save it as Parquet"
            )
        return path.read_bytes()
    except OSError as error:
        raise place.error("file", f"cannot read {path} ({error.strerror}); paths are relative to the config") from error


def read_table(data: bytes, source: Source, place: Place, timed: bool = True) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            table = _recognise(data, source, place)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the readers of other libraries raise whatever they meet in a damaged file
        cause = str(error).strip().split("\n")[0][:200] or type(error).__name__
        raise place.error("file", f"{place.file} is damaged or cut short ({cause}); export it again") from error
    if len(table.cells) < 2:
        raise place.error("file", f"{place.file} has fewer than two rows of data; give a longer file")
    if timed and table.times is None:
        read_times(table, source, place)
    return table
