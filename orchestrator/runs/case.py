"""A config with everything read, built and checked."""

import hashlib
import platform
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from fmus.export.build import source_hash
from orchestrator.config.loading import as_table, under
from orchestrator.config.schema import DAY, Config, Economics
from orchestrator.config.strategies import Strategy, strategy_named
from orchestrator.dispatch.events import Change, resolve_events
from orchestrator.dispatch.plugin import file_and_class, load_class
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


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@dataclass(frozen=True)
class Setup:
    """All that one strategy runs on. Its config has the strategy's overrides."""

    strategy: Strategy
    config: Config
    supply: Supply
    plant: Plant
    changes: list[Change]


@dataclass(frozen=True)
class Case:
    config: Config
    supply: Supply
    plant: Plant
    setups: dict[str, Setup]  # by the strategy's name
    warnings: list[str]

    def provenance(self) -> dict[str, Any]:
        """Each strategy has those tables of the config, inputs and FMUs in which it departs from the rest."""
        shared = {"config": as_table(self.config), **_sources(self.supply, self.plant)}
        return shared | {
            "start": self.supply.start.isoformat(),
            "strategies": {name: _departures(setup, shared) for name, setup in self.setups.items()},
            "models": source_hash(),
            "versions": {"python": platform.python_version(), **{name: _version(name) for name in LIBRARIES}},
        }


def _sources(supply: Supply, plant: Plant) -> dict[str, Any]:
    hashes = {path: _sha256(path) for path in {part.fmu for part in plant.components.values()}}
    fmus = {
        name: {"file": part.fmu.name, "sha256": hashes[part.fmu], "swapped": name in plant.swapped}
        for name, part in plant.components.items()
    }
    return {"inputs": supply.reports, "fmus": fmus}


def _departures(setup: Setup, shared: Mapping[str, Any]) -> dict[str, Any]:
    tables = {name: table for name, table in as_table(setup.config).items() if table != shared["config"].get(name)}
    sources = {name: part for name, part in _sources(setup.supply, setup.plant).items() if part != shared[name]}
    found = {"description": setup.strategy.description, "config": tables, **sources}
    if setup.strategy.planner:
        file, name = file_and_class(setup.strategy.planner)
        found["planner"] = {"file": file.name, "class": name, "sha256": _sha256(file)}
    return found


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


def _supply_of(config: Config, shared: Config, supply: Supply) -> Supply:
    """The run's own, unless the strategy changes what goes into it. A source keeps the rating that the run gave it."""
    from orchestrator.inputs.assembly import load_supply, supply_settings

    if supply_settings(config) == supply_settings(shared):
        return supply
    run = shared.run.model_copy(update={"start": supply.start, "days": supply.duration / DAY})
    return load_supply(config.model_copy(update={"run": run, "plant": shared.plant, "parameters": shared.parameters}))


def _set_up(strategy: Strategy, shared: Config, supply: Supply, plant: Plant) -> tuple[Setup, list[str]]:
    """With its warnings."""
    config = under(shared, strategy)
    read_script(config)
    if strategy.planner:
        try:
            load_class(strategy.planner)
        except InputError as error:
            raise InputError(f"{shared.name}: strategies.{strategy.name}.planner: {error}") from None
    supply = _supply_of(config, shared, supply)
    _check_settings(config, supply.duration)
    is_same_plant = (config.parameters, config.components, config.size) == (
        shared.parameters,
        shared.components,
        shared.size,
    )
    plant = replace(plant, config=config) if is_same_plant else assemble(config)
    changes, of_events = resolve_events(plant, supply.start, supply.duration)
    of_inputs = [warning for report in supply.reports for warning in report.get("warnings", ())]
    warnings = [*of_inputs, *plant.warnings, *of_events, *_currency_warnings(config)]
    return Setup(strategy, config, supply, plant, changes), warnings


def prepare(config: Config) -> Case:
    from orchestrator.inputs.assembly import load_supply  # a worker needs none of the file readers

    read_script(config)
    supply = load_supply(config)
    plant = assemble(config)
    setups, warnings = {}, []
    for name in config.run.strategies:
        setups[name], found = _set_up(strategy_named(name, config.strategies), config, supply, plant)
        warnings += found
    return Case(config, supply, plant, setups, list(dict.fromkeys(warnings)))
