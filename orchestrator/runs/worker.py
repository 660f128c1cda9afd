"""The process that runs one strategy, so that an FMU which crashes takes nothing else with it.

It is started as `python -m orchestrator.runs.worker SCRATCH STRATEGY FOLDER`. A byte on its standard input asks it to
stop at the end of the simulated day; the end of that input means that its parent is gone.
"""

import os
import pickle
import shutil
import signal
import sys
import threading
from pathlib import Path

import numpy as np
from filelock import FileLock

from fmus.export.toolchain import BuildError
from orchestrator.errors import InputError, SimulationError
from orchestrator.runs.folder import LOCK
from orchestrator.runs.simulation import Simulation, Stopped, open_master
from orchestrator.runs.supervisor import CASE, FAILED, STOPPED


def _watch_parent(stop: threading.Event, scratch: Path) -> None:
    while os.read(0, 1):
        stop.set()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(STOPPED)


def main(scratch: Path, strategy: str, folder: Path) -> int:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):  # an exception inside a pythonfmu FMU would end the process
        signal.signal(number, lambda *_: stop.set())
    threading.Thread(target=_watch_parent, args=(stop, scratch), daemon=True).start()
    case = pickle.loads((scratch / CASE).read_bytes())  # written by the parent, in a folder that only this user reads
    setup = case.setups[strategy]
    clock = np.memmap(scratch / f"{strategy}.clock", dtype=float, mode="r+")
    try:
        folder.mkdir(exist_ok=True)
        with FileLock(folder / LOCK), open_master(setup, clock=clock, scratch=scratch) as master:
            Simulation(setup, master, folder, stop.is_set).run()
    except Stopped:
        return STOPPED
    except (SimulationError, InputError, BuildError, OSError) as error:
        print(f"\0{error}", end="\0", flush=True)
        return FAILED
    return 0


if __name__ == "__main__":
    status = main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
    sys.stdout.flush()
    os._exit(status)  # pythonfmu's library can crash while the interpreter shuts down
