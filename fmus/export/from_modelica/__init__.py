"""An FMU from a Modelica file.

rumoca parses and flattens the model. Its own C is not used, because that departs from Modelica: it divides integers
as C does, takes mod and rem from the wrong library functions, evaluates equations out of order, and ignores initial
equations, assertions and, in co-simulation, all events. The flat equations are sorted here and traced with CasADi.
"""

import importlib.util
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fmus.export.build import source_hash
from fmus.export.toolchain import BuildError, cached, digest

_DEFINED = re.compile(r"(?m)^(?:partial\s+)?(?:model|block|class|connector|function|package|record|type)\s+(\w+)")
_INITIAL_PRE = re.compile(r"(?s)\binitial\s+equation\b(?:(?!\b(?:equation|algorithm)\b).)*\bpre\s*\(")
_OUTER = re.compile(r"(?<!inner )\bouter\s+(?:(?:parameter|constant|discrete|input|output)\s+)*[\w.]+\s+(\w+)")
_COMMENTS = re.compile(r'(?s)"(?:\\.|[^"\\])*"|//[^\n]*|/\*.*?\*/')


def _read(path: Path) -> str:
    text = path.read_bytes().decode("utf-8-sig", errors="replace")
    return re.sub(r"(?m)^\s*?within\s*;", "", text)


def _with_what_it_uses(source: Path) -> str:
    """Its text, then that of the files beside it whose classes it names. The others there do not matter."""
    text = _read(source)
    others = [_read(path) for path in sorted(source.parent.glob("*.mo")) if path != source and path.is_file()]
    while True:
        code = _COMMENTS.sub("", text)
        lacking = set(re.findall(r"\w+", code)) - set(_DEFINED.findall(code))
        needed = next((other for other in others if lacking & set(_DEFINED.findall(_COMMENTS.sub("", other)))), None)
        if needed is None:
            return text
        text += "\n" + needed


def _packages_named(text: str, folder: Path) -> list[Path]:
    """The packages in folders beside it that the text names."""
    named = (
        path.parent for path in folder.glob("*/package.mo") if re.search(rf"\b{re.escape(path.parent.name)}\.", text)
    )
    return sorted(named)


def _flattened(source: Path, text: str, model: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its equations by their kind, and as they were written."""
    if importlib.util.find_spec("rumoca") is None:
        raise BuildError(
            f"{source}: compiling Modelica needs rumoca. Run `pip install rumoca==0.9.13`, or give an FMU."
        )
    import rumoca

    packages = [str(package) for package in _packages_named(text, source.parent)]
    try:
        compiled = rumoca.Session(roots=packages).loads(text, model=model)
        by_kind, written = dict(compiled.to_dict()), dict(compiled.to_dict("flat"))
    except Exception as error:  # the compiler has many kinds
        raise BuildError(
            f"{source}: {error}. Mend the model {source.stem} or, if it is valid and beyond rumoca, export it as an "
            "FMU with your own tool."
        ) from error
    outer = set(_OUTER.findall(_COMMENTS.sub("", text)))
    for name in written["variables"]:
        if "]." in name and outer & set(name.partition("].")[2].split(".")):
            raise BuildError(f"{source}: {name} is outer within an array, which rumoca loses. Pass it as a modifier.")
    return by_kind, written


def compile_modelica(source: Path, parameters: Mapping[str, Any]) -> Path:
    """An FMI 2 FMU, for co-simulation and model exchange, of the model that has the file's name.

    It is compiled for these parameter values, because rumoca works out the parameters that derive from others.
    """
    text, name = _with_what_it_uses(source), source.stem
    in_packages = [
        path.read_bytes() for package in _packages_named(text, source.parent) for path in sorted(package.rglob("*.mo"))
    ]

    def build(work: Path, target: Path) -> None:
        from fmus.export.from_modelica import expressions, packing, system  # CasADi is slow to import

        try:
            if _INITIAL_PRE.search(_COMMENTS.sub("", text)):
                raise expressions.Unsupported("pre() in an initial equation is not supported; give a start value")
            model = system.System(*_flattened(source, text, name))
            try:
                modifiers = model.modifiers(parameters)
            except ValueError as error:
                raise BuildError(f"{source}: the parameter {error}. Give it a whole number.") from None
            if modifiers:
                variant = f"{text}\nmodel {name}_as_set extends {name}({', '.join(modifiers)}); end {name}_as_set;"
                model = system.System(*_flattened(source, variant, f"{name}_as_set"))
            packing.pack(name, model, work, target)
        except expressions.Unsupported as error:
            raise BuildError(
                f"{source}: {error}. Rewrite that, or export the model as an FMU with your own tool."
            ) from error

    return cached(digest(text, in_packages, name, sorted(parameters.items()), source_hash()), f"{name}.fmu", build)
