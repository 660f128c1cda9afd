"""One strategy from start to end, day by day, with checkpoints."""

import shutil
import time
from collections.abc import Callable
from dataclasses import replace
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
from orchestrator.dispatch.script import Script
from orchestrator.errors import SimulationError
from orchestrator.runs.case import Case
from orchestrator.runs.folder import CHECKPOINT, LEDGER
from orchestrator.runs.recording import PARTS, Recorder
from orchestrator.runs.storage import read_json, write_json

STEPS_PER_DAY = DAY // MASTER_STEP
LONGEST_UNSAVED = 30.0  # s of wall-clock time
COLDEST_START = 150.0  # K
RECORD, CHANGE, DISPATCH = range(3)  # the order of simultaneous events


class Stopped(Exception):
    """The run was asked to stop, and has saved what it had."""


def open_master(case: Case, strategy: str, **options: Any) -> Master:
    system = case.plant.system(strategy)
    power, ambient = case.supply.at_steps(0, 1)
    driven = {"P_available": float(power[0]), "T_ambient": float(ambient[0])}
    return Master(replace(system, driven=driven), MASTER_STEP, STEPS_PER_DAY, **options)


def _check_temperatures(case: Case, master: Master) -> None:
    """A swapped FMU in Celsius that declares no unit would be taken for kelvin."""
    for name in sorted(case.plant.swapped):
        for port, binding in case.plant.components[name].outputs.items():
            if port.startswith("T_") and (value := master.bus[master.columns[f"{name}.{port}"]]) < COLDEST_START:
                raise SimulationError(
                    f'{name} starts with "{binding.variable}" at {value:g} K. If that is not kelvin, say so in its '
                    f'[components] table: units = {{ {port.partition("[")[0]} = "degC" }}, and so for other ports'
                )


def upper_layer(case: Case, strategy: str, panel: Panel, conditions: Change) -> Script | Dispatcher:
    if case.config.schedule:
        return Script(case.config, panel, conditions)
    return Dispatcher(case.config, case.supply, strategy, panel, conditions)


class Simulation:
    def __init__(
        self, case: Case, strategy: str, master: Master, folder: Path, should_stop: Callable[[], bool]
    ) -> None:
        self.case, self.master, self.folder, self.should_stop = case, master, folder, should_stop
        config, supply = case.config, case.supply
        _check_temperatures(case, master)
        saved = read_json(folder / CHECKPOINT) if (folder / CHECKPOINT).exists() else None
        if saved:
            master.restore(saved["master"])
        self.conditions = [case.changes[0], *(own for own in case.changes if own.time < master.time)][-1]
        self.upper = upper_layer(case, strategy, Panel(master, config.size), self.conditions)
        self.ledger = Ledger(config, supply, case.changes)
        self.recorder = Recorder(folder, supply.start, config.run.record_interval, saved["parts"] if saved else 0)
        if saved:
            self.upper.restore(saved["upper"])
            self.ledger.restore(saved["ledger"])
        self.saved_at = time.monotonic()
        self._begin_day()
        master.schedule(master.time + DAY, self._end_day, DAY, RECORD)
        for change in case.changes[1:]:
            if change.time >= master.time:
                master.schedule(change.time, partial(self._apply, change), priority=CHANGE)
        self.upper.subscribe(DISPATCH)

    def _begin_day(self) -> None:
        master, supply = self.master, self.case.supply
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
        is_last_at_this_time = change is [own for own in self.case.changes if own.time == change.time][-1]
        if is_last_at_this_time and (self.master.time % INTERVAL or isinstance(self.upper, Script)):
            self.upper.dispatch()

    def _record(self) -> None:
        master = self.master
        trace = Trace(
            self.case.config.size, master.columns, self.first_step, master.drain(), self.before, self.renewable
        )
        self.recorder.add(trace, self.ledger.add(trace))

    def _end_day(self) -> None:
        self._record()
        upper, stopping = self.upper.end_day(), self.should_stop()
        self.master.restart_solvers()
        is_due = self.master.time // DAY % self.case.config.run.checkpoint_days == 0
        if is_due or stopping or self.recorder.is_full or time.monotonic() - self.saved_at > LONGEST_UNSAVED:
            self.recorder.flush()
            if self.case.plant.resumable:
                state = {"master": self.master.save(), "upper": upper, "ledger": self.ledger.save()}
                write_json(self.folder / CHECKPOINT, {"parts": self.recorder.parts, **state})
            self.saved_at = time.monotonic()
        if stopping:
            raise Stopped
        self._begin_day()

    def run(self) -> None:
        self.master.run(self.case.supply.duration)
        self._record()
        self.recorder.flush()
        ledger = {
            "days": self.recorder.join(),
            "scheduler": self.upper.end_day()["tally"],
            "unaudited": unchecked(self.case.config.size, self.master.columns),
            "snapshot": self.ledger.snapshot,
        }
        write_json(self.folder / LEDGER, ledger)  # from here on the strategy counts as finished
        (self.folder / CHECKPOINT).unlink(missing_ok=True)
        shutil.rmtree(self.folder / PARTS)
