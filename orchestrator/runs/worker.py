"""The process that runs one job, so that an FMU which crashes or hangs takes nothing else with it.

It is started as `python -m orchestrator.runs.worker FILE`. A byte on its standard input asks it to stop when it next
can; the end of that input means that its parent is gone. Without FILE, it gets ready to simulate and then reads that
name from its input, up to a zero byte.
"""

import os
import pickle
import shutil
import signal
import sys
import threading
from importlib import import_module
from pathlib import Path

import numpy as np

from fmus.export.toolchain import BuildError
from orchestrator.cosim.monitor import Monitor
from orchestrator.errors import InputError, SimulationError
from orchestrator.runs.importing import lasting_imports
from orchestrator.runs.supervisor import FAILED, STOPPED, Stopped, Workplace


def _watch_parent(stop: threading.Event, scratch: Path) -> None:
    while os.read(0, 1):
        stop.set()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(STOPPED)


def _awaited_task() -> Path:
    with lasting_imports():
        import_module("orchestrator.runs.simulation")
    name = b""
    while (byte := os.read(0, 1)) != b"\0":
        if not byte:
            sys.exit(STOPPED)
        name += byte
    return Path(name.decode(errors="surrogateescape"))


def main(task: Path) -> int:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):  # an exception inside a pythonfmu FMU would end the process
        signal.signal(number, lambda *_: stop.set())
    threading.Thread(target=_watch_parent, args=(stop, task.parent), daemon=True).start()
    work = pickle.loads(task.read_bytes())  # written by the parent, in a folder that only this user reads
    clock = np.memmap(task.with_suffix(".clock"), dtype=float, mode="r+")
    busy = np.memmap(task.with_suffix(".busy"), dtype=np.int64, mode="r+")
    try:
        work(Workplace(Monitor(clock, busy), task.parent, stop.is_set))
    except Stopped:
        return STOPPED
    except (SimulationError, InputError, BuildError, OSError) as error:
        print(f"\0{error}", end="\0", flush=True)
        return FAILED
    return 0


if __name__ == "__main__":
    status = main(Path(sys.argv[1]) if sys.argv[1:] else _awaited_task())
    sys.stdout.flush()
    os._exit(status)  # pythonfmu's library can crash while the interpreter shuts down
