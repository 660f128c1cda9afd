"""Guard FMUs that were built with pythonfmu against its faults. They run in this interpreter."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import unquote

NOT_SAVED = b"not saved: "
_MODULE_DICTS: list[dict[str, Any]] = []


def is_python_fmu(folder: Path) -> bool:
    return (folder / "resources" / "slavemodule.txt").is_file()


def resource_location(folder: Path) -> str:
    """pythonfmu takes the URI for a path, and does not undo its escapes."""
    uri = (folder / "resources").as_uri()
    return unquote(uri) if is_python_fmu(folder) else uri


def _without_raising(kind: Any) -> None:
    """An exception would make pythonfmu release the instance, and a state that cannot be saved is not worth that."""
    get_state: Callable[[Any], Any] = kind._get_fmu_state
    to_bytes: Callable[[Any], bytes] = kind._fmu_state_to_bytes

    def guarded_get(instance: Any) -> Any:
        try:
            return get_state(instance)
        except Exception as error:
            return error

    def guarded_bytes(state: Any) -> bytes:
        try:
            if isinstance(state, Exception):
                raise state
            return to_bytes(state)
        except Exception as error:
            return NOT_SAVED + f"{type(error).__name__}: {error}".encode()

    kind._get_fmu_state, kind._fmu_state_to_bytes = guarded_get, staticmethod(guarded_bytes)


def guard(module: dict[str, Any]) -> None:
    """Called at the end of an FMU's module, which pythonfmu runs for every instance."""
    _MODULE_DICTS.append(module)  # each instance drops a reference to it that it does not own
    for value in module.values():
        if isinstance(value, type) and hasattr(value, "_get_fmu_state") and value.__module__ == module.get("__name__"):
            _without_raising(value)


def isolate(folder: Path) -> None:
    """Give an unpacked FMU's module a name of its own, since those of one name share one copy, and have it guarded."""
    pointer = folder / "resources" / "slavemodule.txt"
    name = pointer.read_text(errors="replace").strip() if pointer.is_file() else ""
    module = pointer.with_name(f"{name}.py") if name.isidentifier() else None
    if module and module.is_file() and not name.startswith("rep2h_"):
        unique = f"{name}_{hashlib.sha256(bytes(folder)).hexdigest()[:12]}"
        call = f'\n__import__("importlib").import_module("{__name__}").guard(globals())\n'
        pointer.with_name(f"{unique}.py").write_bytes(module.read_bytes() + call.encode())
        pointer.write_text(unique)
