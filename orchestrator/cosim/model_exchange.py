"""A model-exchange FMU, integrated with FMPy's CVode so that the master can treat it like any other."""

import math
from typing import Any

import numpy as np
from fmpy import fmi2, fmi3
from fmpy.sundials import CVodeSolver

from orchestrator.cosim.instance import Instance

MOST_EVENTS_PER_STEP = 10_000


class _HeldInputs:
    """The solver's input source. Inputs are constant over a step, so it has nothing to do."""

    def apply(self, *arguments: Any, **options: Any) -> None:
        return


class ModelExchangeInstance(Instance):
    classes = (fmi2.FMU2Model, fmi3.FMU3Model)
    next_event = math.inf
    held_inputs: np.ndarray | None = None

    def _settle_event(self) -> None:
        """Iterate the discrete states, then return to continuous time."""
        update = self.fmu.updateDiscreteStates if self.is_fmi3 else self.fmu.newDiscreteStates
        for _ in range(MOST_EVENTS_PER_STEP):
            again, terminate, _, _, has_next, next_time = update()
            if terminate:
                raise self.failure("asked to end the simulation")
            if not again:
                self.next_event = next_time if has_next else math.inf
                self.fmu.enterContinuousTimeMode()
                return
        raise self.failure("does not settle at an event")

    def _get_nominals(self, pointer: Any, count: int) -> None:
        """Some Dymola FMUs give a nominal value of zero, which CVode refuses as a scale."""
        self.fmu.getNominalsOfContinuousStates(pointer, count)
        for index in range(count):
            pointer[index] = abs(pointer[index]) or 1.0

    def end_initialisation(self) -> None:
        super().end_initialisation()
        self._settle_event()
        fmu = self.fmu
        self.solver = CVodeSolver(
            nx=self.description.numberOfContinuousStates,
            nz=self.description.numberOfEventIndicators,
            get_x=fmu.getContinuousStates,
            set_x=fmu.setContinuousStates,
            get_dx=fmu.getContinuousStateDerivatives if self.is_fmi3 else fmu.getDerivatives,
            get_z=fmu.getEventIndicators,
            get_nominals=self._get_nominals,
            set_time=fmu.setTime,
            input=_HeldInputs(),
            startTime=0.0,
            maxStep=self.own_step,
            relativeTolerance=self.component.tolerance,
            maxNumSteps=100_000,
        )

    def set_parameters(self, values: dict[str, Any]) -> None:
        if self.running:
            self.fmu.enterEventMode()
        super().set_parameters(values)
        if self.running:
            self._settle_event()
            self.held_inputs = None

    def own_advance(self, time: float, inputs: np.ndarray) -> None:
        if self.held_inputs is None or not np.array_equal(inputs, self.held_inputs):
            self.fmu.enterEventMode()  # a jump in an input is an event
            self.write(self.inputs, inputs)
            self._settle_event()
            self.solver.reset(time)
            self.held_inputs = inputs.copy()
        end = time + self.own_step
        slack = 1e-12 * max(end, 1.0)
        for _ in range(MOST_EVENTS_PER_STEP):
            target, state_event = min(end, self.next_event), False
            if target - time > slack:
                state_event, _, time = self.solver.step(time, target)
            else:
                time = max(time, target)
            self.fmu.setTime(time)
            step_event, terminate = self.fmu.completedIntegratorStep()
            if terminate:
                raise self.failure(f"asked to end the simulation at {time:g} s")
            if state_event or step_event or time >= self.next_event - slack:
                self.fmu.enterEventMode()
                self._settle_event()
                self.solver.reset(time)
            if time >= end - slack:
                return
        raise self.failure(f"has over {MOST_EVENTS_PER_STEP} events in the step that ends at {end:g} s")

    def restart_solver(self) -> None:
        self.held_inputs = None

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self.restart_solver()
