"""Open and unpack FMU archives, refusing damaged or dangerous ones."""

import hashlib
import stat
import zipfile
import zlib
from pathlib import Path, PureWindowsPath
from typing import Any

import fmpy

from orchestrator.errors import InputError

MOST_UNPACKED_BYTES = 2 * 1024**3
MOST_XML_BYTES = 256 * 1024**2
MOST_ENTRIES = 100_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


def check_archive(path: Path) -> list[str]:
    """The names in the archive, once it is known to be whole and safe to unpack."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            size = sum(entry.file_size for entry in entries)
            if size > MOST_UNPACKED_BYTES or len(entries) > MOST_ENTRIES:
                raise InputError(
                    f"{path}: unpacks to {size / 1024**3:.1f} GiB in {len(entries)} files; the limits are "
                    f"{MOST_UNPACKED_BYTES // 1024**3} GiB and {MOST_ENTRIES} files. Export it with fewer resources."
                )
            for entry in entries:
                name = PureWindowsPath(entry.filename)  # understands both kinds of slash, and drive letters
                if name.anchor or ".." in name.parts or stat.S_ISLNK(entry.external_attr >> 16):
                    raise InputError(
                        f'{path}: the entry "{entry.filename}" can lead outside the FMU\'s folder. Do not use this '
                        "file; ask for a new export."
                    )
            if "modelDescription.xml" not in archive.namelist():
                raise InputError(f"{path}: has no modelDescription.xml at its top, so it is no FMU. Export it again.")
            if archive.getinfo("modelDescription.xml").file_size > MOST_XML_BYTES:
                raise InputError(f"{path}: modelDescription.xml is over 256 MiB. Export it with fewer variables.")
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(f"{damaged} is corrupt")
            return archive.namelist()
    except _DAMAGE as error:
        raise InputError(f"{path}: is damaged or no zip archive ({error}). Copy or export it again.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def read_description(path: Path, validate: bool) -> Any:
    """FMPy's model description of a checked archive."""
    try:
        description = fmpy.read_model_description(str(path), validate=validate)
    except Exception as error:  # FMPy raises plain Exceptions, and whatever its parser meets
        problems = getattr(error, "problems", None)
        detail = "; ".join(problems[:3]) if problems else str(error)
        mend = "Set validate = false to accept it all the same." if validate and problems else "Export it again."
        raise InputError(f"{path}: modelDescription.xml is not valid: {detail} {mend}") from error
    if description.fmiVersion.startswith("1"):
        raise InputError(f"{path}: is FMI 1.0. Export it as FMI 2.0 or 3.0.")
    return description


def platform_folder(description: Any) -> str:
    return str(fmpy.platform if description.fmiVersion.startswith("2") else fmpy.platform_tuple)


def unpack(path: Path, folder: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        archive.extractall(folder)
    _isolate_python_module(folder / "resources")
    return folder


def _isolate_python_module(resources: Path) -> None:
    """Guard the unpacked copy of a pythonfmu FMU against two faults of pythonfmu.

    FMUs with a same-named module share one copy of it, and each instance drops a reference to the module's dict.
    """
    pointer = resources / "slavemodule.txt"
    name = pointer.read_text(errors="replace").strip() if pointer.is_file() else ""
    if name.isidentifier() and not name.startswith("rep2h_") and (resources / f"{name}.py").is_file():
        unique = f"{name}_{hashlib.sha256(bytes(resources)).hexdigest()[:12]}"
        guard = b'\nvars(__import__("sys")).setdefault("_rep2h_module_dicts", []).append(globals())\n'
        (resources / f"{unique}.py").write_bytes((resources / f"{name}.py").read_bytes() + guard)
        pointer.write_text(unique)
