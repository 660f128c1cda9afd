"""Time whole commands, as a user would run them."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import tomli_w

from orchestrator.config.tables import with_overrides

ROOT = Path(__file__).parents[1]
FASTEST = {"run.backend": "native", "scheduler.model": "dynamic"}
STEPS_PER_DAY = 5760
Row = tuple[str, str, str]  # what was measured, the figure, and its target


class Cost(NamedTuple):
    seconds: float
    parent_mb: float  # peak resident memory
    worker_mb: float


def measure(command: Sequence[object]) -> Cost:
    began, peaks = time.perf_counter(), [0.0, 0.0]
    with tempfile.TemporaryFile() as messages:  # a pipe that nobody reads would fill, and stall the command
        process = psutil.Popen(list(map(str, command)), cwd=ROOT, stdout=subprocess.DEVNULL, stderr=messages)
        while process.poll() is None:
            with suppress(psutil.Error):
                for member in (process, *process.children()):
                    peaks[member is not process] = max(peaks[member is not process], member.memory_info().rss / 1e6)
            time.sleep(0.05)
        if process.returncode:
            messages.seek(0)
            sys.exit(f"{command} failed: {messages.read().decode()}")
    return Cost(time.perf_counter() - began, *peaks)


def median(costs: Sequence[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs)))


def write_toml(path: Path, keys: Mapping[str, Any]) -> Path:
    path.write_text(tomli_w.dumps(with_overrides({}, keys, ROOT)), encoding="utf-8")
    return path


def orchestrator(*arguments: object) -> list[object]:
    return [sys.executable, "-m", "orchestrator", *arguments]


@dataclass
class Bench:
    data: Path
    baseline_script: Path
    repeats: int
    baselines: list[float] = field(default_factory=list)  # microseconds

    def inputs(self, kind: str) -> tuple[str, dict[str, Any]]:
        """The name and the config keys of the measured "pv" or "wind" series or, without them, of a synthetic one."""
        file = self.data / {"pv": "pv_year.csv", "wind": "wind_winter.csv"}[kind]
        if not file.is_file():
            return f"synthetic {kind}", {"inputs.power.synthetic": kind}
        columns = {"inputs.power": "power_mw", "inputs.ambient": "ambient_c"}
        return file.name, {key: {"file": str(file.resolve()), "column": name} for key, name in columns.items()}

    def take_baseline(self) -> None:
        if self.baseline_script.is_file():
            self.baselines.append(float(subprocess.check_output([sys.executable, self.baseline_script])))

    def run(self, keys: Mapping[str, Any], repeats: int | None = None) -> Cost:
        """A whole one-strategy run, from starting Python to the written report. FMUs are built beforehand."""
        with tempfile.TemporaryDirectory() as folder:
            config = write_toml(Path(folder, "case.toml"), {"run.strategies": ["coordinated"], **keys})
            subprocess.run(list(map(str, orchestrator("check", config))), cwd=ROOT, capture_output=True)
            command = orchestrator(config, "--quiet", "--overwrite", "--out", Path(folder, "out"))
            return median([measure(command) for _ in range(repeats or self.repeats)])
