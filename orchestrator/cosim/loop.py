"""The Python side of loop.c: buffers, and the calls for the instances that it cannot step itself."""

import ctypes
from collections.abc import Iterable, Sequence
from ctypes import c_double, c_int64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from fmus.export.toolchain import shared_library
from orchestrator.cosim.component import Binding
from orchestrator.cosim.instance import Instance
from orchestrator.errors import SimulationError

SOURCE = Path(__file__).with_suffix(".c")
_STEP_FAILED, _NOT_FINITE = 2, 4
_FAILURES = {1: "refused its inputs", _STEP_FAILED: "failed in the step", 3: "could not give its outputs"}
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, c_double)


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class _Ports(ctypes.Structure):
    _fields_ = _fields(c_int64, "count") + _fields(c_void_p, "references columns scale offset buffer")


class _Slot(ctypes.Structure):
    _fields_ = _fields(c_int64, "kind") + _fields(c_void_p, "component set step get") + _fields(_Ports, "into out")


class _Loop(ctypes.Structure):
    _fields_ = (
        _fields(c_void_p, "slots")
        + _fields(c_int64, "slot_count width driven sequential")
        + _fields(c_double, "h")
        + _fields(c_void_p, "bus before trace table clock")
        + _fields(c_int64, "failed_slot failed_port")
    )


class Ports:
    """An instance's inputs or outputs, and their columns on the bus."""

    def __init__(self, variables: Sequence[Any], bindings: Iterable[Binding], columns: list[int], inward: bool) -> None:
        self.references = np.array([variable.valueReference for variable in variables], dtype=np.uint32)
        self.columns = np.array(columns, dtype=np.int64)
        scale, offset = np.array([binding.conversion for binding in bindings], dtype=float).reshape(-1, 2).T.copy()
        self.scale, self.offset = (1 / scale, -offset / scale) if inward else (scale, offset)
        self.buffer = np.zeros(len(columns))

    def struct(self) -> _Ports:
        arrays = (self.references, self.columns, self.scale, self.offset, self.buffer)
        return _Ports(len(self.columns), *(array.ctypes.data for array in arrays))


class Slot:
    """An instance connected to the bus."""

    def __init__(self, instance: Instance, input_columns: list[int], output_columns: list[int]) -> None:
        self.instance = instance
        self.into = Ports(instance.inputs, instance.component.inputs.values(), input_columns, inward=True)
        self.out = Ports(instance.outputs, instance.component.outputs.values(), output_columns, inward=False)
        self.error: BaseException | None = None
        self.callback = _Callback(self._step_in_python)

    def _step_in_python(self, time: float) -> int:
        try:
            if (outputs := self.instance.advance(time, self.into.buffer)) is not None:
                self.out.buffer[:] = outputs
        except BaseException as error:  # nothing can be raised through C
            self.error = error
            return _STEP_FAILED
        return 0

    def push_inputs(self, bus: np.ndarray) -> None:
        self.instance.write(self.instance.inputs, bus[self.into.columns] * self.into.scale + self.into.offset)

    def pull_outputs(self, bus: np.ndarray) -> None:
        self.out.buffer[:] = self.instance.read()
        bus[self.out.columns] = self.out.buffer * self.out.scale + self.out.offset

    def not_finite(self, port: int, time: float) -> SimulationError:
        name = self.instance.outputs[port].name
        return self.instance.failure(f"gave {name} = {self.out.buffer[port]} at {time:.0f} s of simulated time")

    def struct(self) -> _Slot:
        instance = self.instance
        if not instance.is_direct:
            return _Slot(
                0, None, None, ctypes.cast(self.callback, c_void_p), None, self.into.struct(), self.out.struct()
            )
        kind = 3 if instance.is_fmi3 else 2
        return _Slot(
            kind, instance.fmu.component, *instance.function_addresses(), self.into.struct(), self.out.struct()
        )


class CompiledLoop:
    def __init__(
        self, slots: list[Slot], h: float, sequential: bool, bus: np.ndarray, trace: np.ndarray, table: np.ndarray,
        clock: np.ndarray,
    ) -> None:  # fmt: skip
        self.slots, self.clock = slots, clock
        self._structs = (_Slot * len(slots))(*(slot.struct() for slot in slots))
        self._arrays = (bus, np.zeros_like(bus), trace, table, clock)
        sizes = (len(slots), len(bus), table.shape[1], sequential)
        self._loop = _Loop(ctypes.addressof(self._structs), *sizes, h, *(array.ctypes.data for array in self._arrays))
        # PyDLL keeps the interpreter lock, which pythonfmu FMUs would otherwise take at every call.
        self._advance = ctypes.PyDLL(str(shared_library(SOURCE))).advance
        self._advance.argtypes = [c_void_p, c_int64, c_int64, c_int64]

    def advance(self, first: int, count: int, row: int) -> None:
        if outcome := self._advance(ctypes.addressof(self._loop), first, count, row):
            slot, time = self.slots[self._loop.failed_slot], float(self.clock[0])
            if outcome == _NOT_FINITE:
                raise slot.not_finite(self._loop.failed_port, time)
            if isinstance(slot.error, SimulationError | KeyboardInterrupt):
                raise slot.error
            raise slot.instance.failure(f"{_FAILURES[outcome]} at {time:.0f} s of simulated time", slot.error or "")
