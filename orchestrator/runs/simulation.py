"""One strategy from start to end, day by day, with checkpoints."""

import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.assessment.audit import unchecked
from orchestrator.assessment.ledger import Ledger
from orchestrator.assessment.trace import Trace
from orchestrator.config.schema import DAY, INTERVAL, MASTER_STEP
from orchestrator.cosim.master import Master
from orchestrator.dispatch.dispatcher import Dispatcher
from orchestrator.dispatch.events import Change
from orchestrator.dispatch.panel import Panel
from orchestrator.errors import SimulationError
from orchestrator.runs.case import Setup
from orchestrator.runs.folder import CHECKPOINT, LEDGER, PLANNER_LOG
from orchestrator.runs.migration import upgraded_master
from orchestrator.runs.recording import PARTS, Recorder
from orchestrator.runs.storage import RESUME_VERSION, read_json, write_json
from schedulers.rolling import Tally

STEPS_PER_DAY = DAY // MASTER_STEP
LONGEST_UNSAVED = 30.0  # s of wall-clock time
COLDEST_START = 150.0  # K
RECORD, CHANGE, DISPATCH = range(3)  # the order of simultaneous events


class Stopped(Exception):
    """The run was asked to stop, and has saved what it had."""


def open_master(setup: Setup, **options: Any) -> Master:
    system = setup.plant.system(setup.strategy)
    power, ambient = setup.supply.at_steps(0, 1)
    driven = {"P_available": float(power[0]), "T_ambient": float(ambient[0])}
    return Master(replace(system, driven=driven), MASTER_STEP, STEPS_PER_DAY, **options)


def _check_temperatures(setup: Setup, master: Master) -> None:
    """A swapped FMU in Celsius that declares no unit would be taken for kelvin."""
    for name in sorted(setup.plant.swapped):
        for port, binding in setup.plant.components[name].outputs.items():
            if port.startswith("T_") and (value := master.bus[master.columns[f"{name}.{port}"]]) < COLDEST_START:
                raise SimulationError(
                    f'{name} starts with "{binding.variable}" at {value:g} K. If that is not kelvin, say so in its '
                    f'[components] table: units = {{ {port.partition("[")[0]} = "degC" }}, and so for other ports'
                )


def upper_layer(setup: Setup, master: Master, conditions: Change, log: Path | None = None) -> Dispatcher:
    return Dispatcher(setup.config, setup.supply, setup.strategy, Panel(master, setup.config.size), conditions, log)


def first_steps(setup: Setup, stop: float, names: Sequence[str]) -> np.ndarray:
    """These signals after each step of at most a day, without events, a worker or a folder."""
    steps = round(stop / MASTER_STEP)
    with open_master(setup) as master:
        master.table[:steps] = np.column_stack(setup.supply.at_steps(0, steps))
        upper_layer(setup, master, setup.changes[0]).subscribe(DISPATCH)
        master.run(stop)
        return np.asarray(master.drain()[:, master.find(names)])


class Simulation:
    def __init__(self, setup: Setup, master: Master, folder: Path, should_stop: Callable[[], bool]) -> None:
        self.setup, self.master, self.folder, self.should_stop = setup, master, folder, should_stop
        config, supply = setup.config, setup.supply
        _check_temperatures(setup, master)
        saved = read_json(folder / CHECKPOINT, RESUME_VERSION) if (folder / CHECKPOINT).exists() else None
        if saved:
            master.restore(upgraded_master(saved, master, setup))
        self.conditions = [setup.changes[0], *(own for own in setup.changes if own.time < master.time)][-1]
        self.upper = upper_layer(setup, master, self.conditions, folder / PLANNER_LOG)
        self.ledger = Ledger(config, supply, setup.changes)
        self.recorder = Recorder(folder, supply.start, config.run.record_interval, saved["parts"] if saved else 0)
        if saved:
            self.upper.decider.restore(saved["upper"])
            self.ledger.restore(saved["ledger"])
        self.saved_at = time.monotonic()
        self._begin_day()
        master.schedule(master.time + DAY, self._end_day, DAY, RECORD)
        for change in setup.changes[1:]:
            if change.time >= master.time:
                master.schedule(change.time, partial(self._apply, change), priority=CHANGE)
        self.upper.subscribe(DISPATCH)

    def _begin_day(self) -> None:
        master, supply = self.master, self.setup.supply
        self.first_step, self.before = master.steps_done, master.bus.copy()
        count = min(STEPS_PER_DAY, supply.duration // MASTER_STEP - self.first_step)
        self.renewable, master.table[:count, 1] = supply.at_steps(self.first_step, count)
        master.table[:count, 0] = np.minimum(self.renewable, self.conditions.cap)

    def _apply(self, change: Change) -> None:
        self.conditions = change
        self.master.table[: len(self.renewable), 0] = np.minimum(self.renewable, change.cap)
        for name, values in change.settings.items():
            self.master.instances[name].set_parameters(values)
        self.upper.adapt(change)
        is_last_at_this_time = change is [own for own in self.setup.changes if own.time == change.time][-1]
        if is_last_at_this_time and self.master.time % INTERVAL:
            self.upper.dispatch()

    def _record(self) -> None:
        master = self.master
        trace = Trace(
            self.setup.config.size, master.columns, self.first_step, master.drain(), self.before, self.renewable
        )
        self.recorder.add(trace, self.ledger.add(trace))

    def _end_day(self) -> None:
        self._record()
        upper, stopping = self.upper.decider.end_day(), self.should_stop()
        self.master.restart_solvers()
        is_due = self.master.time // DAY % self.setup.config.run.checkpoint_days == 0
        if is_due or stopping or self.recorder.is_full or time.monotonic() - self.saved_at > LONGEST_UNSAVED:
            self.recorder.flush()
            if self.setup.plant.resumable and upper is not None:
                state = {"master": self.master.save(), "upper": upper, "ledger": self.ledger.save()}
                write_json(self.folder / CHECKPOINT, {"parts": self.recorder.parts, **state}, RESUME_VERSION)
            self.saved_at = time.monotonic()
        if stopping:
            raise Stopped
        self._begin_day()

    def run(self) -> None:
        self.master.run(self.setup.supply.duration)
        self._record()
        self.recorder.flush()
        ledger = {
            "days": self.recorder.join(),
            "scheduler": (self.upper.decider.end_day() or {}).get("tally", asdict(Tally())),
            "unaudited": unchecked(self.setup.config.size, self.master.columns),
            "snapshot": self.ledger.snapshot,
        }
        write_json(self.folder / LEDGER, ledger)  # from here on the strategy counts as finished
        (self.folder / CHECKPOINT).unlink(missing_ok=True)
        shutil.rmtree(self.folder / PARTS)
