"""Open a user's model, whether it is an FMU, a pythonfmu class or Modelica text."""

import contextlib
import io
import shutil
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fmus.export.from_modelica import compile_modelica
from fmus.export.toolchain import BuildError, cached, digest
from orchestrator.cosim import archive
from orchestrator.cosim.variables import Scalar, scalar_variables
from orchestrator.errors import InputError


@dataclass(frozen=True)
class Foreign:
    path: Path  # of the FMU
    description: Any
    variables: dict[str, Scalar]
    entries: list[str]  # of the archive

    def interface(self, wanted: str | None) -> tuple[Any, bool]:
        """The interface to use, or None, and whether it is model exchange."""
        exchange = wanted == "model-exchange" or (wanted is None and self.description.coSimulation is None)
        return self.description.modelExchange if exchange else self.description.coSimulation, exchange

    def missing_binary(self, interface: Any) -> str | None:
        return archive.missing_binary(self.description, interface, self.entries)

    @property
    def inputs(self) -> list[str]:
        return [v.name for v in self.variables.values() if v.causality == "input" and v.is_number]


def _from_python(source: Path) -> Path:
    from fmus.export.python_fmu import run_builder

    key = digest(source.read_bytes())

    def build(work: Path, target: Path) -> None:
        script = Path(shutil.copy(source, work / f"model_{key}.py"))
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                run_builder(script, target)
        except (Exception, SystemExit) as error:  # the user's own code
            frames = [
                frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).name == script.name
            ]
            line = frames[-1].lineno if frames else getattr(error, "lineno", None)
            raise InputError(
                f"{source}{f', line {line}' if line else ''}: {type(error).__name__}: {error}. The file must run on "
                "its own and define one subclass of pythonfmu's Fmi2Slave."
            ) from error

    return cached(key, f"{source.stem}.fmu", build)


def open_model(path: Path, validate: bool, parameters: Mapping[str, Any] | None = None) -> Foreign:
    """The `parameters` can decide the lengths of its arrays, and the parameters that derive from them."""
    if path.suffix.lower() in (".py", ".mo"):
        if not path.is_file():
            raise InputError(f"{path}: does not exist. Check the path, which is relative to the config.")
        try:
            path = _from_python(path) if path.suffix.lower() == ".py" else compile_modelica(path, parameters or {})
            validate = False
        except BuildError as error:
            raise InputError(str(error)) from error
    entries = archive.check_archive(path)
    description = archive.read_description(path, validate)
    return Foreign(path, description, scalar_variables(description, parameters or {}), entries)
