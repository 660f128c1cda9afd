"""The C compiler and the cache of what it has built."""

import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
FMI_PLATFORM = {"win32": "win64", "darwin": "darwin64"}.get(sys.platform, "linux64")
ZIG = [sys.executable, "-m", "ziglang", "cc"]
# No fused multiply-add, so that every build of the same equations rounds in the same way.
FLAGS = ["-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC"]


class BuildError(Exception):
    """A build cannot go on; the message says what to do."""


def has_zig() -> bool:
    return importlib.util.find_spec("ziglang") is not None


def find_compiler() -> list[str]:
    if chosen := shlex.split(os.environ.get("CC", "")):
        if not shutil.which(chosen[0]):
            raise BuildError(f'CC names the C compiler "{chosen[0]}", which is not installed. Correct CC or unset it.')
        return chosen
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return [name]
    if has_zig():
        return ZIG
    raise BuildError(
        "No C compiler was found, and the FMUs' equations are compiled. Install one, then run the command again:\n"
        "  Debian, Ubuntu:  sudo apt install gcc\n"
        "  Fedora:          sudo dnf install gcc\n"
        "  macOS:           xcode-select --install\n"
        f"  any system:      {sys.executable} -m pip install ziglang"
    )


def compile_library(source: Path, library: Path, flags: Sequence[str] = (), compiler: Sequence[str] = ()) -> Path:
    command = [*(compiler or find_compiler()), *FLAGS, *flags, str(source), "-o", str(library), "-lm"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise BuildError(
            f"The C compiler failed on {source.name}. Check that it can build a shared library (it needs the C "
            f"library's headers), or name another in CC.\n  {shlex.join(command)}\n{done.stderr[-2000:]}"
        )
    return library


def cache_folder() -> Path:
    """REP2H_CACHE if set, else build/cache in a checkout, else the user's cache folder."""
    if chosen := os.environ.get("REP2H_CACHE"):
        return Path(chosen).resolve()
    root = Path(__file__).resolve().parents[2]
    if (root / "pyproject.toml").is_file() and os.access(root, os.W_OK):
        return root / "build" / "cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rep2h-cosim"


def digest(*parts: object) -> str:
    return hashlib.sha256(repr((*parts, sys.platform, platform.machine(), FLAGS)).encode()).hexdigest()[:20]


def cached(key: str, name: str, build: Callable[[Path, Path], object]) -> Path:
    """The cached file, made by build(work folder, target) if absent. It appears whole or not at all."""
    target = cache_folder() / key / name
    if not target.is_file():
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=target.parent) as work:
                build(Path(work), Path(work, name))
                os.replace(Path(work, name), target)
        except OSError as error:
            raise BuildError(
                f"Cannot build in {cache_folder()}: {error.strerror}. Set REP2H_CACHE to a folder with room to write."
            ) from error
    return target


def shared_library(source: Path) -> Path:
    """A self-contained C file, compiled once."""
    name = source.stem + LIBRARY_SUFFIX
    return cached(digest(source.read_bytes()), name, lambda work, target: compile_library(source, target, ["-O3"]))
