"""What the master needs to know of one instance: plain data, which can be sent to another process."""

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
