"""Build FMUs, cached by a hash of everything that goes into them, so that a stale one never runs."""

import hashlib
import os
import threading
import uuid
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import version
from pathlib import Path

from fmus.declaration import Model
from fmus.export.toolchain import cached, digest

BACKENDS = ("pythonfmu", "native")
_TRACING = threading.Lock()  # CasADi is not thread-safe; only the compiler runs in parallel


@cache
def source_hash() -> str:
    """Of the models and the exporter, the same on every machine."""
    package = Path(__file__).parents[1]
    files = sorted(path for pattern in ("*.py", "*.c") for path in package.rglob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)).hexdigest()[:20]


@cache
def _tool_versions() -> tuple[str, str]:
    return version("casadi"), version("pythonfmu")


def build_fmu(model: Model, backend: str, cross: bool = False) -> Path:
    """The path of the model's FMU in the cache. With `cross`, a native FMU has Linux, Windows and macOS binaries."""
    key = digest(source_hash(), _tool_versions(), model.name, model.description, model.variables, backend, cross)

    def build(work: Path, target: Path) -> None:
        guid = "{" + str(uuid.uuid5(uuid.NAMESPACE_OID, key)) + "}"
        with _TRACING:
            from fmus.export import kernel, native_fmu, python_fmu  # slow to import, and a cached FMU needs none

            kernel.write_sources(model, guid, work / "sources")
        if backend == "native":
            native_fmu.pack(model, guid, work / "sources", target, cross)
        else:
            python_fmu.pack(model, key, guid, work / "sources", target)

    return cached(key, f"{model.name}.fmu", build)


def build_all(models: Mapping[str, Model], backend: str, cross: bool = False) -> dict[str, Path]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return dict(zip(models, pool.map(lambda model: build_fmu(model, backend, cross), models.values())))
