"""Bytes to text, for configs and data files alike."""

import codecs
import re
from pathlib import Path

from orchestrator.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _candidates(data: bytes) -> list[str]:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return [name]
    head = data[:65536]
    if head.count(0) > len(head) // 8:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    # Chinese is written with pairs of high bytes; Western text has them singly, as in "°C".
    paired = sum(map(len, re.findall(rb"(?:[\xa1-\xfe]{2})+", head)))
    mostly_pairs = 2 * paired > len(re.findall(rb"[\x80-\xff]", head))
    return ["utf-8", "gb18030", "cp1252"] if mostly_pairs else ["utf-8", "cp1252", "gb18030"]


def decode(data: bytes, place: Path | str, encoding: str | None = None) -> str:
    """The text, with all line ends as newlines."""
    for name in [encoding] if encoding else _candidates(data):
        try:
            text = data.decode(name)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f'{place}: there is no encoding "{name}"; use a name such as "utf-8" or "big5"') from None
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    tried = encoding or "UTF-8, UTF-16, GB18030 or Windows-1252"
    raise InputError(f"{place}: is not text in {tried}. Save it as UTF-8 or, for a data file, set its encoding key.")
