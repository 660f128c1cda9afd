"""A config with everything read, built and checked."""

import hashlib
import platform
import tomllib
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from fmus.export.build import source_hash
from orchestrator.config.loading import as_table
from orchestrator.config.schema import Config, Economics
from orchestrator.dispatch.events import Change, resolve_events
from orchestrator.dispatch.script import read_script
from orchestrator.errors import InputError
from orchestrator.plant import Plant, assemble
from orchestrator.supply import Supply

LIBRARIES = ("rep2h-cosim", "fmpy", "pythonfmu", "ortools", "casadi", "numpy", "pandas", "pvlib")


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:  # a checkout runs without being installed
        project = Path(__file__).parents[2] / "pyproject.toml"
        is_ours = name == LIBRARIES[0] and project.is_file()
        return str(tomllib.loads(project.read_text())["project"]["version"]) if is_ours else "not installed"


@dataclass(frozen=True)
class Case:
    config: Config
    supply: Supply
    plant: Plant
    changes: list[Change]
    warnings: list[str]

    def provenance(self) -> dict[str, Any]:
        paths = {part.fmu for part in self.plant.components.values()}
        hashes = {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
        return {
            "config": as_table(self.config),
            "start": self.supply.start.isoformat(),
            "inputs": self.supply.reports,
            "fmus": {
                name: {"file": part.fmu.name, "sha256": hashes[part.fmu], "swapped": name in self.plant.swapped}
                for name, part in self.plant.components.items()
            },
            "models": source_hash(),
            "versions": {"python": platform.python_version(), **{name: _version(name) for name in LIBRARIES}},
        }


def _check_settings(config: Config, duration: float) -> None:
    economics, scheduler = config.economics, config.scheduler
    if (config.run.snapshot_time or 0) > duration:
        raise InputError(f"{config.name}: run.snapshot_time: is after the end of the run; set at most {duration:.0f}")
    resuming = scheduler.A3 * economics.hydrogen_price / 4
    if scheduler.model == "dynamic" and resuming > economics.start_cost + economics.stop_cost:
        raise InputError(
            f'{config.name}: scheduler.model: "dynamic" needs a stop and a start to cost at least as much as leaving '
            f'standby ({resuming:.4g}); use "counts", or lower scheduler.A3'
        )


def _currency_warnings(config: Config) -> list[str]:
    own, default = config.economics, Economics()
    names = ["hydrogen_price", "start_cost", "stop_cost", "stack_capex_per_kw"]
    names += ["electricity_price"] * (config.inputs.price is None)
    left = [name for name in names if getattr(own, name) == getattr(default, name)]
    if own.currency == default.currency or not left:
        return []
    return [
        f"These prices are still the defaults in {default.currency}, but count as {own.currency}: {', '.join(left)}."
    ]


def prepare(config: Config) -> Case:
    from orchestrator.inputs.assembly import load_supply  # a worker needs none of the file readers

    read_script(config)
    supply = load_supply(config)
    _check_settings(config, supply.duration)
    plant = assemble(config)
    changes, of_events = resolve_events(plant, supply.start, supply.duration)
    of_inputs = [warning for report in supply.reports for warning in report.get("warnings", ())]
    return Case(config, supply, plant, changes, [*of_inputs, *plant.warnings, *of_events, *_currency_warnings(config)])
