"""What the master needs to know of the instances and their wiring: plain data, which can be sent to another process."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.cosim.units import Conversion


@dataclass(frozen=True)
class Binding:
    """An FMU variable that serves as a port."""

    variable: str
    conversion: Conversion = field(default_factory=Conversion)
    mean: bool = False  # an output to be averaged over the FMU's own steps within one master step


@dataclass(frozen=True)
class Component:
    fmu: Path
    inputs: dict[str, Binding]  # by port name
    outputs: dict[str, Binding]
    parameters: dict[str, float | bool | str] = field(default_factory=dict)  # in the FMU's own names and units
    step: float | None = None  # its own communication step; None is the master's
    model_exchange: bool = False
    tolerance: float = 1e-6  # of the solver for model exchange
    saves_state: bool = True
    settable: Mapping[str, bool] = field(default_factory=dict)  # a user's FMU: its parameters, and if each is tunable


@dataclass(frozen=True)
class System:
    """Signals are named "instance.port", or by a name of their own if they come from outside."""

    components: Mapping[str, Component]  # in stepping order
    sources: Mapping[str, str]  # the signal that feeds each input; an input not listed keeps its FMU's start value
    driven: Mapping[str, float]  # outside signals that follow a table, with their start values
    held: Mapping[str, float]  # outside signals that event handlers set, with their start values
    guesses: Mapping[str, float]  # values of outputs before their FMU has been asked
