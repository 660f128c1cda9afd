"""Start the workers, follow them, and leave none behind."""

import os
import pickle
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from orchestrator.config.schema import DAY
from orchestrator.runs.case import Case

CASE = "case.pickle"
FAILED, STOPPED = 3, 130
GRACE = 5.0  # s for a worker to reach the end of its simulated day and save
Progress = Callable[[str, float], None]  # a strategy, and the share of it that is done


class Worker:
    def __init__(self, scratch: Path, strategy: str, folder: Path) -> None:
        self.strategy, self.clock = strategy, scratch / f"{strategy}.clock"
        self.clock.write_bytes(struct.pack("d", 0.0))
        paths = [str(Path(__file__).resolve().parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(paths),
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONUTF8": "1",
        }
        environment.pop("MALLOC_TRIM_THRESHOLD_", None)  # Dask sets it, and each day's arrays would be paged in anew
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "orchestrator.runs.worker", str(scratch), strategy, str(folder / strategy)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            bufsize=0,
            env=environment,
            start_new_session=True,  # Ctrl-C reaches the parent alone, which then asks
        )
        self._output: deque[bytes] = deque(maxlen=64)  # the last of what it and its FMUs print
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as stream:
            while chunk := stream.read(4096):
                self._output.append(chunk)

    @property
    def time(self) -> float:
        return float(struct.unpack("d", self.clock.read_bytes())[0])

    def ask_to_stop(self) -> None:
        assert self.process.stdin
        with suppress(OSError, ValueError):
            self.process.stdin.write(b".")

    def end(self) -> None:
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
        self._reader.join(1)

    def failure(self) -> str:
        status, output = self.process.returncode, b"".join(self._output).decode(errors="replace")
        if status == FAILED and output.count("\0") >= 2:
            return output.split("\0")[-2]
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        said = f' Its last words: "{output.strip().splitlines()[-1][:300]}".' if output.strip() else ""
        return (
            f"its process crashed ({cause}) at {self.time:.0f} s of simulated time, on day {self.time // DAY + 1:.0f}."
            f"{said} If an FMU is swapped in, try that one alone at this time."
        )


def supervise(case: Case, strategies: list[str], folder: Path, progress: Progress) -> dict[str, str]:
    """Run the strategies, and return the cause of each failure. An interrupt is passed on once all have stopped."""
    waiting, running, failures = strategies[::-1], list[Worker](), {}
    most = case.config.run.processes or len(strategies)
    with tempfile.TemporaryDirectory(prefix="rep2h-") as name:
        scratch = Path(name)
        (scratch / CASE).write_bytes(pickle.dumps(case))
        try:
            while waiting or running:
                while waiting and len(running) < most:
                    running.append(Worker(scratch, waiting.pop(), folder.resolve()))
                time.sleep(0.05)
                for worker in list(running):
                    status = worker.process.poll()
                    progress(worker.strategy, 1.0 if status == 0 else worker.time / case.supply.duration)
                    if status is not None:
                        worker.end()
                        running.remove(worker)
                    if status == STOPPED:
                        raise KeyboardInterrupt
                    if status:
                        failures[worker.strategy] = worker.failure()
        finally:
            try:
                deadline = time.monotonic() + GRACE
                for worker in running:
                    worker.ask_to_stop()
                while time.monotonic() < deadline and any(worker.process.poll() is None for worker in running):
                    time.sleep(0.02)
            finally:
                for worker in running:
                    worker.end()
    return failures
