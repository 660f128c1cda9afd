"""One running FMU, with the differences between FMI 2 and FMI 3 hidden."""

import base64
import ctypes
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from fmpy import calloc, fmi2, fmi3, free

from orchestrator.cosim.component import Component
from orchestrator.cosim.variables import scalar_variables
from orchestrator.errors import SimulationError

REAL_TYPES = ("Real", "Float64")
_MESSAGES: defaultdict[str, deque[str]] = defaultdict(lambda: deque(maxlen=3))  # the latest complaints, by instance


def _remember(name: str, status: int, message: bytes | None) -> None:
    if status and message:
        _MESSAGES[name].append(" ".join(message.decode(errors="replace").split()))


def _make_fmi2_callbacks() -> tuple[Any, Any]:
    logger = fmi2.fmi2CallbackLoggerTYPE(
        lambda environment, name, status, category, message: _remember((name or b"").decode(), status, message)
    )
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = logger
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    with suppress(Exception):  # FMPy's proxy fills in a message's printf arguments; not every platform has it
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(ctypes.byref(callbacks))
    return callbacks, logger


_FMI2_CALLBACKS, _LOGGER = _make_fmi2_callbacks()  # one for all instances, because the proxy holds only one


class Instance:
    """A co-simulation FMU."""

    classes = (fmi2.FMU2Slave, fmi3.FMU3Slave)

    def __init__(self, name: str, component: Component, description: Any, folder: Path, master_step: float) -> None:
        self.name, self.component, self.description = name, component, description
        self.is_fmi3 = description.fmiVersion.startswith("3")
        self.interface = description.modelExchange if component.model_exchange else description.coSimulation
        self.variables = scalar_variables(description)
        self.inputs = [self.variables[binding.variable] for binding in component.inputs.values()]
        self.outputs = [self.variables[binding.variable] for binding in component.outputs.values()]
        self.is_mean = np.array([binding.mean for binding in component.outputs.values()], dtype=bool)
        self.master_step, self.own_step = master_step, component.step or master_step
        self.waiting = 0  # master steps since a slower FMU's last step, and the sum of its inputs over them
        self.input_sum = np.zeros(len(self.inputs))
        self.healthy, self.running = True, False
        _MESSAGES.pop(name, None)
        with self.failing_as("could not be loaded"):
            self.fmu = self.classes[self.is_fmi3](
                guid=description.guid,
                modelIdentifier=self.interface.modelIdentifier,
                unzipDirectory=str(folder),
                instanceName=name,
                requireFunctions=False,
            )
            if self.is_fmi3:
                self.fmu.instantiate(logMessage=lambda _, status, category, message: _remember(name, status, message))
            else:
                is_pythonfmu = (folder / "resources" / "slavemodule.txt").is_file()  # silent on errors unless logging
                self.fmu.instantiate(callbacks=_FMI2_CALLBACKS, loggingOn=is_pythonfmu)

    def failure(self, what: str, cause: object = "") -> SimulationError:
        """After an error the FMU is left alone: a failed pythonfmu instance has already released itself."""
        self.healthy = False
        detail = "; ".join(_MESSAGES.pop(self.name, ())) or str(cause)
        return SimulationError(f"{self.name} ({self.component.fmu.name}) {what}" + (f": {detail}" if detail else ""))

    @contextmanager
    def failing_as(self, what: str) -> Iterator[None]:
        try:
            yield
        except SimulationError:
            raise
        except Exception as error:  # FMPy raises plain Exceptions
            raise self.failure(what, error) from error

    @property
    def is_direct(self) -> bool:
        """Whether the compiled loop can call the FMI functions itself."""
        reals = all(v.type in REAL_TYPES and not v.element for v in (*self.inputs, *self.outputs))
        return reals and self.own_step == self.master_step and not self.component.model_exchange

    def function_addresses(self) -> list[int | None]:
        names = ("fmi3SetFloat64", "fmi3DoStep", "fmi3GetFloat64")
        if not self.is_fmi3:
            names = ("fmi2SetReal", "fmi2DoStep", "fmi2GetReal")
        return [ctypes.cast(getattr(self.fmu.dll, name), ctypes.c_void_p).value for name in names]

    def _accessor(self, verb: str, variable: Any) -> Any:
        kind = variable.type if variable.type != "Enumeration" else "Int64" if self.is_fmi3 else "Integer"
        return getattr(self.fmu, verb + kind)

    def write(self, variables: Sequence[Any], values: Any) -> None:
        for variable, value in zip(variables, values):
            if variable.type == "Boolean":
                value = bool(value)
            elif "Int" in variable.type or variable.type == "Enumeration":
                value = round(value)
            whole = [value]
            if variable.element:
                whole = self._values(variable)
                whole[variable.element[0]] = value
            self._accessor("set", variable)([variable.valueReference], whole)

    def _values(self, variable: Any) -> list[Any]:
        length = [variable.element[1]] if variable.element else []
        return list(self._accessor("get", variable)([variable.valueReference], *length))

    def read(self) -> np.ndarray:
        return np.array([self._values(v)[v.element[0] if v.element else 0] for v in self.outputs], dtype=float)

    def set_parameters(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            with self.failing_as(f"refused {name} = {value!r}"):
                self.write([self.variables[name]], [value])

    def begin_initialisation(self) -> None:
        self.set_parameters(self.component.parameters)  # some FMUs take parameters only before initialisation
        with self.failing_as("failed to initialise"):
            experiment = self.description.defaultExperiment
            tolerance = float(experiment.tolerance) if experiment and experiment.tolerance else None
            if self.is_fmi3:
                self.fmu.enterInitializationMode(tolerance=tolerance)
            else:
                self.fmu.setupExperiment(tolerance=tolerance, startTime=0.0)
                self.fmu.enterInitializationMode()

    def end_initialisation(self) -> None:
        self.fmu.exitInitializationMode()
        self.running = True

    def own_advance(self, time: float, inputs: np.ndarray) -> None:
        self.write(self.inputs, inputs)
        flags = self.fmu.doStep(time, self.own_step)
        if self.is_fmi3 and flags[1]:
            raise self.failure(f"asked to end the simulation at {time:g} s")

    def advance(self, time: float, inputs: np.ndarray) -> np.ndarray | None:
        """One master step, in the FMU's units. A slower FMU steps when its own step is over, on its mean inputs."""
        if self.own_step > self.master_step:
            self.waiting += 1
            self.input_sum += inputs
            if self.waiting < round(self.own_step / self.master_step):
                return None
            self.own_advance(time + self.master_step - self.own_step, self.input_sum / self.waiting)
            self.waiting, self.input_sum = 0, np.zeros(len(inputs))
            return self.read()
        samples = []
        for k in range(round(self.master_step / self.own_step)):
            self.own_advance(time + k * self.own_step, inputs)
            samples.append(self.read())
        return np.where(self.is_mean, np.mean(samples, axis=0), samples[-1])

    def restart_solver(self) -> None:
        """A co-simulation FMU keeps its solver within its own state."""

    def _state_function(self, verb: str) -> Any:
        if self.is_fmi3:
            return getattr(self.fmu, f"{verb}FMUState")
        return getattr(self.fmu, f"{verb.replace('deserialize', 'deSerialize')}FMUstate")

    def save(self) -> dict[str, Any]:
        state = self._state_function("get")()
        packed = base64.b64encode(self._state_function("serialize")(state)).decode()
        self._state_function("free")(state)
        return {"fmu": packed, "waiting": self.waiting, "input_sum": self.input_sum.tolist()}

    def restore(self, saved: dict[str, Any]) -> None:
        state = self._state_function("deserialize")(base64.b64decode(saved["fmu"]))
        self._state_function("set")(state)
        self._state_function("free")(state)
        self.waiting, self.input_sum = saved["waiting"], np.array(saved["input_sum"], dtype=float)

    def close(self) -> None:
        """Free the instance. The library stays loaded: unloading pythonfmu's can end the interpreter."""
        if self.healthy:
            self.healthy = False
            with suppress(Exception):  # the results are complete; a complaint at the end changes nothing
                if self.running:
                    self.fmu.terminate()
                (self.fmu.fmi3FreeInstance if self.is_fmi3 else self.fmu.fmi2FreeInstance)(self.fmu.component)
