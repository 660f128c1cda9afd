"""A fixed-step FMI master with an event queue.

Every signal has a column on one bus, in SI units. Instances step in the order given. By default each sees the outputs
that those before it have just produced (Gauss-Seidel); with `sequential=False` all see the last step's (Jacobi).
"""

import heapq
import itertools
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np

from orchestrator.cosim import archive
from orchestrator.cosim.component import System
from orchestrator.cosim.instance import Instance
from orchestrator.cosim.loop import CompiledLoop, Slot
from orchestrator.errors import InputError, SimulationError, suggestion

MOST_INITIAL_PASSES = 50


class Master:
    def __init__(
        self,
        system: System,
        step: float,
        window: int,
        *,
        sequential: bool = True,
        clock: np.ndarray | None = None,
        scratch: Path | None = None,
    ) -> None:
        """`window` is the most steps between two calls of `drain`. `clock[0]` shows the simulated time."""
        self.system, self.step = system, step
        outputs = [f"{name}.{port}" for name, own in system.components.items() for port in own.outputs]
        self.columns = {name: column for column, name in enumerate([*system.driven, *system.held, *outputs])}
        starts = {**system.guesses, **system.driven, **system.held}
        self.bus = np.array([starts.get(name, 0.0) for name in self.columns], dtype=float)
        self.table = np.tile(self.bus[: len(system.driven)], (window, 1))  # the driven signals of the coming window
        self._trace = np.zeros((window, len(self.bus)))
        self._row = self.steps_done = 0
        self._queue: list[tuple[int, int, int, int, Callable[[], object]]] = []
        self._tickets = itertools.count()
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rep2h-", dir=scratch)))
            self._slots = self._load(folder, stack)
            self._initialise()
            clock = np.zeros(1) if clock is None else clock
            self._loop = CompiledLoop(self._slots, step, sequential, self.bus, self._trace, self.table, clock)
            self._cleanup = stack.pop_all()
        self.instances = {slot.instance.name: slot.instance for slot in self._slots}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def _load(self, folder: Path, stack: ExitStack) -> list[Slot]:
        unpacked: dict[Path, tuple[Any, Path]] = {}
        slots = []
        for name, component in self.system.components.items():
            if component.fmu not in unpacked:
                archive.check_archive(component.fmu)
                description = archive.read_description(component.fmu, validate=False)
                unpacked[component.fmu] = description, archive.unpack(component.fmu, folder / name)
            kind = Instance
            if component.model_exchange:
                from orchestrator.cosim.model_exchange import ModelExchangeInstance  # loads CVode

                kind = ModelExchangeInstance
            instance = kind(name, component, *unpacked[component.fmu], self.step)
            stack.callback(instance.close)
            inputs = self.find(self.system.sources[f"{name}.{port}"] for port in component.inputs)
            slots.append(Slot(instance, inputs, self.find(f"{name}.{port}" for port in component.outputs)))
        return slots

    def _initialise(self) -> None:
        """Pass values along the connections until they agree, so that the first step starts from a consistent state."""
        for slot in self._slots:
            slot.instance.begin_initialisation()
        for _ in range(MOST_INITIAL_PASSES):
            before = self.bus.copy()
            for slot in self._slots:
                with slot.instance.failing_as("failed to initialise"):
                    slot.push_inputs(self.bus)
                    known = self.bus.copy()
                    slot.pull_outputs(self.bus)
                # Some FMUs compute nothing until initialisation ends, and show zeros. The guess stays until then.
                blank = slot.out.columns[(slot.out.buffer == 0) | ~np.isfinite(slot.out.buffer)]
                self.bus[blank] = known[blank]
            if np.allclose(self.bus, before, rtol=1e-10, atol=1e-12):
                break
        else:
            moving = [name for name, column in self.columns.items() if self.bus[column] != before[column]]
            raise SimulationError(f"the initial values of {', '.join(moving[:5])} do not settle; check for a loop")
        for slot in self._slots:
            with slot.instance.failing_as("failed to initialise"):
                slot.instance.end_initialisation()
                known = self.bus.copy()
                slot.pull_outputs(self.bus)
            for port in np.flatnonzero(~np.isfinite(slot.out.buffer)):
                raise slot.not_finite(int(port), 0.0)
            blank = slot.out.columns[self.bus[slot.out.columns] == 0]  # 0 K is an output not yet computed
            self.bus[blank] = known[blank]
            slot.out.buffer[:] = (self.bus[slot.out.columns] - slot.out.offset) / slot.out.scale

    def find(self, names: Iterable[str]) -> list[int]:
        """The columns of these signals."""
        try:
            return [self.columns[name] for name in names]
        except KeyError as error:
            raise InputError(f"no signal {error}; {suggestion(error.args[0], self.columns)}") from None

    @property
    def time(self) -> float:
        return self.steps_done * self.step

    def schedule(self, time: float, handler: Callable[[], object], period: float = 0, priority: int = 0) -> None:
        """Call the handler at `time`, and then once a period. Of simultaneous events the lowest priority goes first."""
        event = (round(time / self.step), priority, next(self._tickets), round(period / self.step), handler)
        heapq.heappush(self._queue, event)

    def run(self, until: float) -> None:
        """Step to `until`. Events at that very time are left for the next call."""
        end = round(until / self.step)
        while self.steps_done < end:
            while self._queue and self._queue[0][0] <= self.steps_done:
                due, priority, ticket, period, handler = heapq.heappop(self._queue)
                if period:
                    heapq.heappush(self._queue, (due + period, priority, ticket, period, handler))
                handler()
            count = min(end, self._queue[0][0] if self._queue else end) - self.steps_done
            if self._row + count > len(self._trace):
                raise ValueError("the trace is full: schedule an event that calls drain at least once a window")
            self._loop.advance(self.steps_done, count, self._row)
            self.steps_done += count
            self._row += count

    def drain(self) -> np.ndarray:
        """The bus after each step since the last call. The rows are valid until the next step."""
        rows, self._row = self._trace[: self._row], 0
        return rows

    def restart_solvers(self) -> None:
        """Make integrators forget their history, which a saved state does not hold."""
        for instance in self.instances.values():
            instance.restart_solver()

    def save(self) -> dict[str, Any]:
        states = {}
        for slot in self._slots:
            with slot.instance.failing_as("could not save its state"):
                states[slot.instance.name] = slot.instance.save() | {"outputs": slot.out.buffer.tolist()}
        return {"steps_done": self.steps_done, "bus": self.bus.tolist(), "instances": states}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.steps_done, self.bus[:] = saved["steps_done"], saved["bus"]
        for slot in self._slots:
            with slot.instance.failing_as("could not restore its state"):
                slot.instance.restore(saved["instances"][slot.instance.name])
            slot.out.buffer[:] = saved["instances"][slot.instance.name]["outputs"]


def as_slice(columns: Sequence[int]) -> slice | np.ndarray:
    """An index for these columns that avoids a copy where they are adjacent."""
    if columns and list(columns) == list(range(columns[0], columns[0] + len(columns))):
        return slice(columns[0], columns[0] + len(columns))
    return np.array(columns, dtype=np.int64)
