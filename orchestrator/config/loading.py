"""Read a config file, apply overrides, and say plainly what is wrong with it."""

import copy
import re
import tomllib
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel, ValidationError

from fmus.declaration import PlantSize, Values
from fmus.models.thresholds import waste_heat_thresholds
from orchestrator.config import parameters
from orchestrator.config.schema import FORMAT_VERSION, SEASONS, AuxiliaryFit, Config, Plant
from orchestrator.errors import InputError, nearest, refuse_if_any
from orchestrator.text import decode

MOST_CONFIG_BYTES = 4 * 1024**2
MOST_INCLUDE_DEPTH = 8
_INTERNAL = ("name", "parameters")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MOST_CONFIG_BYTES:
            raise InputError(f"{path}: is over 4 MiB, too large for a config. Give the .toml file, not a data file.")
        text = decode(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if not text.strip():
        raise InputError(f"{path}: is empty. Write at least a [run] table.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        mend = "Correct that line."
        if "\\" in line:
            mend = "Write paths with / or in single quotes."
        elif not line.isascii():
            mend = "Retype it with plain quotes, spaces and signs."
        raise InputError(f"{path}: is not valid TOML: {error}: {line[:80]!r}. {mend}") from error


def parse_override(text: str) -> tuple[str, Any]:
    """KEY=VALUE with a TOML value. A bare word is taken as text, since shells drop the quotes."""
    dotted, equals, value = text.partition("=")
    if not equals or not dotted.strip():
        raise InputError(f"--set {text}: needs the form KEY=VALUE, such as run.days=7")
    try:
        return dotted.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        if words := re.fullmatch(r"\[([\w\s,-]+)\]", value.strip()):
            return dotted.strip(), [word.strip() for word in words[1].split(",")]
        return dotted.strip(), value.strip()


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in table.items():
        flat |= flatten(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {prefix + name: value}
    return flat


def _set(raw: dict[str, Any], dotted: str, value: Any) -> None:
    """Lists of tables are counted from 1, and a list of one needs no number."""
    node: Any = raw
    parts = dotted.split(".")
    for depth, part in enumerate(parts, 1):
        if isinstance(node, list) and len(node) == 1 and not part.isdigit():
            node = node[0]
        if isinstance(node, list) and part.isdigit() and 1 <= int(part) <= len(node):
            index: Any = int(part) - 1
        elif isinstance(node, dict):
            index = part
            node.setdefault(part, {})
        else:
            before = ".".join(parts[: depth - 1])
            mend = f"number one of its entries, as in {before}.1" if isinstance(node, list) else "check the key"
            raise InputError(f'{dotted}: "{before}" is not a table; {mend}')
        if depth == len(parts):
            node[index] = copy.deepcopy(value)
        node = node[index]


def _merge(base: dict[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    for name, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        base[name] = _merge(base[name], value) if both_tables else value
    return base


def file_tables(raw: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Each table that names a file, with the key that does."""
    for section, name in (("inputs", "file"), ("components", "fmu")):
        for entry in raw[section].values() if isinstance(raw.get(section), dict) else ():
            for table in entry if isinstance(entry, list) else [entry]:
                if isinstance(table, dict) and isinstance(table.get(name), str | PathLike):
                    yield table, name


def _anchor_paths(raw: dict[str, Any], folder: Path) -> None:
    for table, name in file_tables(raw):
        written = str(table[name]).replace("\\", "/").replace("\0", "")
        table[name] = str((folder / Path(written).expanduser()).resolve())


def read_with_includes(path: Path, depth: int = 0) -> dict[str, Any]:
    raw = read_toml(path)
    _anchor_paths(raw, path.parent)
    names = raw.pop("include", [])
    names = [names] if isinstance(names, str) else names
    if depth > MOST_INCLUDE_DEPTH or not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{path}: include: must be a list of files that do not include one another")
    merged: dict[str, Any] = {}
    for name in names:
        _merge(merged, read_with_includes(path.parent / name, depth + 1))
    return _merge(merged, raw)


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [found for argument in get_args(annotation) for found in sections_in(argument)]


def _keys_of(section: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        if not field.exclude:
            yield prefix + (field.alias or name)
            for inner in sections_in(field.annotation):
                yield from _keys_of(inner, f"{prefix}{name}.")


def _unknown(dotted: str) -> str:
    """The message for an unknown key: the nearest in its table, or the same name in another."""
    physical = parameters.declared(PlantSize())
    known = [*_keys_of(Config), *physical, *{v.section for v in physical.values()}, "cell.preset", "include"]
    general = re.sub(r"\.\d+|(?<=^components)\.[^.]+(?=\.)|(?<=^auxiliaries)\.[^.]+(?=\.)", "", dotted)
    table, _, name = general.rpartition(".")
    siblings = [own.rpartition(".")[2] for own in known if own.rpartition(".")[0] == table]
    elsewhere = [own for own in known if own.rpartition(".")[2].casefold() == name.casefold()]
    prefix = dotted.removesuffix(name)
    close = [prefix + own for own in nearest(name, siblings, 1, 0.75)] or elsewhere
    close = close or [prefix + own for own in nearest(name, siblings, 1, 0.0)] or nearest(dotted, known, 1, 0.0)
    return f'{dotted}: unknown key; did you mean "{close[0]}"?'


def explain(error: ValidationError, raw: Mapping[str, Any]) -> Iterator[str]:
    single_source = isinstance(raw.get("inputs"), dict) and len(raw["inputs"].get("power", ())) == 1
    for item in error.errors():
        parts = [
            str(p + 1 if isinstance(p, int) else p)
            for p in item["loc"]
            if not re.search(r"^(float|datetime|bool|str)$|\[", str(p))
        ]
        dotted = ".".join(parts).replace("inputs.power.1", "inputs.power" if single_source else "inputs.power.1")
        message = item["msg"].removeprefix("Value error, ")
        if item["type"] == "extra_forbidden":
            yield _unknown(dotted)
        elif item["type"] == "missing":
            yield f"{dotted}: is required; add it"
        elif item["type"] == "value_error":
            yield f"{dotted}: {message}"
        elif item["type"] in ("model_type", "dict_type"):
            yield f"{dotted}: must be a table, such as [{dotted}], not {item['input']!r:.60}"
        else:
            yield f"{dotted}: {message.removeprefix('Input ')}, not {item['input']!r:.60}"


def _take_parameters(raw: dict[str, Any], problems: list[str]) -> dict[str, Any]:
    """Remove the physical parameters from the raw config, and return them by dotted key."""
    known = parameters.declared(PlantSize())
    given = {}
    for section in dict.fromkeys(variable.section for variable in known.values()):
        table = raw.pop(section, {})
        if not isinstance(table, dict):
            problems.append(f"{section}: must be a table, such as [{section}], not {table!r:.60}")
            continue
        for name, value in table.items():
            dotted = f"{section}.{name}"
            if section == "plant" and name in Plant.model_fields:
                raw.setdefault("plant", {})[name] = value
            elif dotted in known or dotted == "cell.preset":
                given[dotted] = value
            else:
                problems.append(_unknown(dotted))
    return given


def _infer_forecast(raw: dict[str, Any]) -> None:
    """The settings of a forecast choose its kind, unless that is given."""
    if isinstance(table := raw.setdefault("forecast", {}), dict):
        kinds = {"column": "column", "day_ahead_error": "error", "seed": "error", "period_hours": "persistence"}
        implied = [kind for name, kind in kinds.items() if name in table]
        implied += ["column"] * (isinstance(raw.get("inputs"), dict) and "forecast" in raw["inputs"])
        table.setdefault("kind", [*implied, "perfect"][0])


def from_table(raw: Mapping[str, Any], name: str) -> Config:
    """A checked config from parsed TOML whose paths are absolute."""
    raw = copy.deepcopy(dict(raw))
    if isinstance(version := raw.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{name}: format_version: {version} is from a newer release; upgrade rep2h-cosim")
    if "base" in raw:
        raise InputError(f"{name}: has a base, like a sweep file; run it with `python -m orchestrator sweep {name}`")
    problems = [_unknown(internal) for internal in _INTERNAL if raw.pop(internal, None) is not None]
    given = _take_parameters(raw, problems)
    _infer_forecast(raw)
    if isinstance(raw.get("inputs"), dict) and not isinstance(raw["inputs"].get("power", []), list):
        raw["inputs"]["power"] = [raw["inputs"]["power"]]
    fits = raw.get("auxiliaries")
    if isinstance(fits, dict):  # a partial table is completed below, once the plant's size is known
        blank = dict.fromkeys(AuxiliaryFit.model_fields, 0.0)
        raw["auxiliaries"] = {season: blank | own if isinstance(own, dict) else own for season, own in fits.items()}
    try:
        config = Config.model_validate(raw)
    except ValidationError as error:
        problems.extend(explain(error, raw))
    else:
        values = parameters.resolve(given, config.size, problems)
        if not config.inputs.power:
            problems.append("inputs.power: is empty; give at least one source")
    refuse_if_any([f"{name}: {problem}" for problem in problems])
    if config.size != PlantSize() and "controller.N_min" not in given:
        values["N_min"] = tuple(map(float, waste_heat_thresholds(Values(**values), config.size)))
    defaults = parameters.default_auxiliaries(config.size)
    auxiliaries = {season: AuxiliaryFit(**defaults[season] | (fits or {}).get(season, {})) for season in SEASONS}
    filled = {"name": name, "title": config.title or Path(name).stem, "parameters": values, "auxiliaries": auxiliaries}
    return config.model_copy(update=filled)


def with_overrides(raw: Mapping[str, Any], overrides: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    changed = copy.deepcopy(dict(raw))
    for dotted, value in overrides.items():
        _set(changed, dotted, value.tolist() if isinstance(value, np.generic | np.ndarray) else value)
    _anchor_paths(changed, folder)
    return changed


def load_config(path: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and check a config. `overrides` maps dotted keys to values, like --set. Raises InputError."""
    path = Path(path)
    return from_table(with_overrides(read_with_includes(path), overrides or {}, path.parent), path.name)


def as_table(config: Config) -> dict[str, Any]:
    """The config with every default written out, as JSON or TOML can hold it. `from_table` reads it back."""
    table = config.model_dump(mode="json", by_alias=True, exclude_none=True)
    for variable in parameters.declared(config.size).values():
        value = config.parameters[variable.name]
        table.setdefault(variable.section, {})[variable.name] = list(value) if variable.is_array else value
    return table
