"""From a config to the wired FMUs of its plant."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fmus.declaration import Model
from fmus.export.build import build_all
from fmus.models import components, wiring
from fmus.models.control.variables import SWITCHES
from orchestrator.config.schema import Config, Optimised
from orchestrator.config.strategies import Strategy
from orchestrator.cosim.component import Binding, Component, System

DRIVEN = ("P_available", "T_ambient")  # the signals that follow the input series


def switches(strategy: Strategy, levers: Optimised) -> dict[str, float]:
    """The controller's switches."""
    positions = levers.model_dump() | {"coordinated": strategy.has_exchanger}
    return {switch.name: float(positions[switch.name]) for switch in SWITCHES}


def scalar_parameters(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the values that this model has, by the names of its FMU."""
    scalars = model.with_defaults(values).scalars
    return {v.name: v.default for v in scalars if v.kind == "parameter" and v.name.partition("[")[0] in values}


def built_in(model: Model, fmu: Path, values: Mapping[str, Any]) -> Component:
    inputs, outputs = (
        {v.name: Binding(v.name, mean=v.mean) for v in model.scalars if v.kind == kind} for kind in ("input", "output")
    )
    return Component(fmu, inputs, outputs, scalar_parameters(model, values))


@dataclass(frozen=True)
class Plant:
    config: Config
    components: dict[str, Component]  # by instance, in stepping order
    swapped: frozenset[str]  # the instances that run a user's FMU
    warnings: list[str]
    resumable: bool

    def system(self, strategy: Strategy) -> System:
        size, parts = self.config.size, dict(self.components)
        controller, positions = parts["controller"], switches(strategy, self.config.optimised)
        if "controller" in self.swapped:
            positions = {name: position for name, position in positions.items() if name in controller.settable}
        parts["controller"] = replace(controller, parameters=positions | controller.parameters)
        starts = {
            f"{name}.{v.name}": float(v.default)  # type: ignore[arg-type]
            for name, role in wiring.instances(size).items()
            for v in components(size)[role].scalars
        }
        sources = {str(port): name for name, ports in wiring.commands(size).items() for port in ports}
        held = {name: starts[f"controller.{name}"] for name in wiring.commands(size)}
        driven = {name: held.pop(name) for name in DRIVEN}
        for output, target in wiring.connections(size):
            sources[str(target)] = str(output)
            if output.name not in parts[output.instance].outputs:  # only the supply's set point is optional
                held[str(output)] = self.config.parameters["T_supply_design"]
        return System(parts, sources, driven, held, starts)


def assemble(config: Config) -> Plant:
    """Check the user's FMUs and build the others."""
    roles, models = wiring.instances(config.size), components(config.size)
    theirs: dict[str, Component] = {}
    warnings: list[str] = []
    if config.components:
        from orchestrator.exchange.swapping import bind_replacements

        theirs, warnings = bind_replacements(config)
    ours = {role: models[role] for name, role in roles.items() if name not in theirs}
    built = {
        role: built_in(ours[role], fmu, config.parameters) for role, fmu in build_all(ours, config.run.backend).items()
    }
    parts = {name: theirs.get(name) or built[role] for name, role in roles.items()}
    return Plant(config, parts, frozenset(theirs), warnings, all(part.saves_state for part in parts.values()))
