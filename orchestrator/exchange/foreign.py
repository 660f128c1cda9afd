"""Open a user's model, whether it is an FMU, a pythonfmu class or Modelica text."""

import contextlib
import io
import shutil
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fmus.export.toolchain import LIBRARY_SUFFIX, BuildError, cached, digest
from orchestrator.cosim import archive
from orchestrator.cosim.variables import scalar_variables
from orchestrator.errors import InputError, quoted


@dataclass(frozen=True)
class Foreign:
    path: Path  # of the FMU
    description: Any
    variables: dict[str, Any]
    entries: list[str]  # of the archive

    def interface(self, wanted: str | None) -> tuple[Any, bool]:
        """The interface to use, or None, and whether it is model exchange."""
        exchange = wanted == "model-exchange" or (wanted is None and self.description.coSimulation is None)
        return self.description.modelExchange if exchange else self.description.coSimulation, exchange

    def missing_binary(self, interface: Any) -> str | None:
        platform = archive.platform_folder(self.description)
        if f"binaries/{platform}/{interface.modelIdentifier}{LIBRARY_SUFFIX}" in self.entries:
            return None
        others = sorted({name.split("/")[1] for name in self.entries if name.startswith("binaries/")} - {"", platform})
        compile_it = ", or compile its sources with `fmpy compile`" * any(n.endswith(".c") for n in self.entries)
        has = f" (it has {quoted(others)})" if others else ""
        return f"has no binary for {platform}{has}; export it for this platform{compile_it}"


def _from_python(source: Path) -> Path:
    from fmus.export.python_fmu import run_builder

    key = digest(source.read_bytes())

    def build(work: Path, target: Path) -> None:
        script = Path(shutil.copy(source, work / f"model_{key}.py"))
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                run_builder(script, target)
        except (Exception, SystemExit) as error:  # the user's own code
            frames = [own for own in traceback.extract_tb(sys.exc_info()[2]) if Path(own.filename).name == script.name]
            line = frames[-1].lineno if frames else getattr(error, "lineno", None)
            raise InputError(
                f"{source}{f', line {line}' if line else ''}: {type(error).__name__}: {error}. The file must run on "
                "its own and define one subclass of pythonfmu's Fmi2Slave."
            ) from error

    return cached(key, f"{source.stem}.fmu", build)


def open_model(path: Path, validate: bool) -> Foreign:
    if path.suffix.lower() in (".py", ".mo"):
        if not path.is_file():
            raise InputError(f"{path}: does not exist. Check the path, which is relative to the config.")
        from fmus.export.modelica import compile_modelica

        try:
            path, validate = (_from_python if path.suffix.lower() == ".py" else compile_modelica)(path), False
        except BuildError as error:
            raise InputError(str(error)) from error
    entries = archive.check_archive(path)
    description = archive.read_description(path, validate)
    return Foreign(path, description, scalar_variables(description), entries)
