"""Start workers' processes. This needs only the standard library, so that it can precede the slow imports."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

Process = subprocess.Popen[bytes]
_standing_by: list[Process] = []


def python_path() -> str:
    """With which a child process finds these very packages."""
    paths = [str(Path(__file__).resolve().parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.pathsep.join(paths)


def _start(*arguments: str) -> Process:
    environment = os.environ | {"PYTHONPATH": python_path(), "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    environment.pop("MALLOC_TRIM_THRESHOLD_", None)  # Dask sets it, and each day's arrays would be paged in anew
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "orchestrator.runs.worker", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        bufsize=0,
        env=environment,
        start_new_session=True,  # Ctrl-C reaches the parent alone, which then asks
    )


@contextmanager
def head_start(workers: int) -> Iterator[None]:
    """Let some workers do their imports while this process prepares their jobs. Those left over are ended."""
    try:
        with suppress(OSError):  # `launch` will meet it again
            for _ in range(min(workers, os.cpu_count() or 1)):
                _standing_by.append(_start())
        yield
    finally:
        while _standing_by:
            with _standing_by.pop() as process:
                process.kill()


def launch(task: Path) -> Process:
    """A worker for the job in this file."""
    if not _standing_by:
        return _start(str(task))
    process = _standing_by.pop()
    assert process.stdin
    with suppress(OSError):  # it has crashed, as its exit status will tell
        process.stdin.write(str(task).encode(errors="surrogateescape") + b"\0")
    return process
