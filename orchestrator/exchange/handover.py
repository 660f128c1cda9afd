"""The hand-over folder: FMUs, an SSP package, a recorded schedule and the outputs that it should give."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fmus.declaration import Model
from fmus.export.build import build_all
from fmus.export.toolchain import FMI_PLATFORM, has_zig
from fmus.models import components, replay, whole_plant, wiring
from fmus.models.wiring import Port
from orchestrator.config.schema import DAY, MASTER_STEP
from orchestrator.cosim.component import System
from orchestrator.cosim.master import Master
from orchestrator.exchange import ssp
from orchestrator.plant import built_in, switches
from orchestrator.report.wording import input_lines
from orchestrator.runs.case import Setup
from orchestrator.runs.simulation import first_steps

MEASUREMENTS = ("T_stack[", "U_cell[", "T_lye_in", "T_air", "T_supply", "P_stacks", "P_boiler", "n_flow_hydrogen")
README = """\
# {title}

FMI 2.0 co-simulation FMUs of {plant}, under the `{strategy}` strategy.
They need no Python, carry their C sources, and have binaries for {platforms}.
Their start values are the config's parameters. Each FMU documents its ports in `documentation/index.html`.

| File | What it is |
|---|---|
| `Plant.fmu` | The whole controlled plant: stack commands and outdoor temperature in, measurements out |
| `components/` | The four components, to wire or replace yourself |
| `Plant.ssp` | Wiring and parameters. `SystemStructure.ssd` plays the schedule; `Open.ssd` has open command inputs |
| `schedule.csv` | The recorded inputs. Hold each row until the next; do not interpolate |
| `reference_plant.csv` | Outputs of `Plant.fmu` under that schedule |
| `reference_sequential.csv` | Outputs of the components, stepped in the order {order}, each seeing the newest outputs |
| `reference_parallel.csv` | The same when all step at once on the last step's outputs, as in libcosim |

To check an import, run {stop:g} s at a fixed step of 15 s and compare with the reference that fits your tool. The
values should agree to about 1e-9. Times are in seconds and all else in SI units. Commands and weather come from:

{inputs}
"""


def record_schedule(setup: Setup, stop: float) -> pd.DataFrame:
    """The plant's inputs in each step."""
    names = list(wiring.commands(setup.config.size))
    rows = first_steps(setup, stop, names)
    return pd.DataFrame(rows, pd.Index(MASTER_STEP * np.arange(len(rows)), name="time"), names)


def _reference(
    models: Mapping[str, Model], fmus: Mapping[str, Path], wires: ssp.Connections, stop: float, sequential: bool
) -> pd.DataFrame:
    parts = {name: built_in(model, fmus[model.name], {}) for name, model in models.items()}
    system = System(parts, {str(end): str(start) for start, end in wires}, {}, {}, _start_values(models))
    steps = round(stop / MASTER_STEP)
    with Master(system, MASTER_STEP, steps, sequential=sequential) as master:
        names = [n for n in master.columns if n.rpartition(".")[2].startswith(MEASUREMENTS)]
        names = [name for name in names if "schedule." not in name and "controller." not in name]
        first = master.bus[master.find(names)]
        master.run(stop)
        rows = np.vstack([first, master.drain()[:, master.find(names)]])
    index = pd.Index(MASTER_STEP * np.arange(steps + 1), name="time")
    return pd.DataFrame(rows, index, [name.removeprefix("plant.") for name in names]).iloc[::4]


def _start_values(models: Mapping[str, Model]) -> dict[str, float]:
    return {f"{name}.{v.name}": float(v.default) for name, model in models.items() for v in model.scalars}  # type: ignore[arg-type]


def _fed_by(instance: str, commands: Mapping[str, Sequence[Port]]) -> list[tuple[Port, Port]]:
    return [(Port(instance, name), port) for name, ports in commands.items() for port in ports]


def write_handover(setup: Setup, folder: Path) -> None:
    config, size, stop = setup.config, setup.config.size, min(setup.supply.duration, DAY)
    values = config.parameters | switches(setup.strategy, config.optimised)
    commands, cross = wiring.commands(size), has_zig()
    parts = {name: components(size)[role].with_defaults(values) for name, role in wiring.instances(size).items()}
    plant = whole_plant.model(size).with_defaults(values)
    schedule = record_schedule(setup, stop)
    inputs = [next(v for v in plant.scalars if v.name == name) for name in commands]
    player = replay.model(inputs, schedule.index.to_numpy(), schedule.to_numpy())
    models = {model.name: model for model in (plant, *parts.values(), player)}
    fmus = build_all(models, "native", cross)

    (folder / "components").mkdir()
    for name in models.keys() - {player.name}:
        shutil.copy(fmus[name], folder if name == plant.name else folder / "components")
    schedule.loc[stop] = schedule.iloc[-1]
    schedule.to_csv(folder / "schedule.csv")
    played, wires = parts | {"schedule": player}, [*wiring.connections(size), *_fed_by("schedule", commands)]
    for name, sequential in (("sequential", True), ("parallel", False)):
        _reference(played, fmus, wires, stop, sequential).to_csv(folder / f"reference_{name}.csv")
    into_plant = _fed_by("schedule", {name: [Port("plant", name)] for name in commands})
    _reference({"plant": plant, "schedule": player}, fmus, into_plant, stop, True).to_csv(
        folder / "reference_plant.csv"
    )
    open_wires = [*wiring.connections(size), *_fed_by("", commands)]
    structures = {
        "SystemStructure.ssd": ssp.structure("Replay", played, wires, (), MASTER_STEP, stop),
        "Open.ssd": ssp.structure("Open", parts, open_wires, inputs, MASTER_STEP, stop),
    }
    ssp.write_package(
        folder / "Plant.ssp", structures, [(own, fmus[n]) for n, own in models.items() if own is not plant]
    )
    text = README.format(
        title=config.title,
        plant=f"{size.groups} groups of {size.stacks_per_group} stacks",
        strategy=setup.strategy.name,
        platforms="x86-64 Linux, Windows and macOS" if cross else f"{FMI_PLATFORM} only",
        order="controller, ptus, groups, building, schedule",
        stop=stop,
        inputs="\n".join(f"- {line}" for line in input_lines(setup.supply.reports)),
    )
    (folder / "README.md").write_text(text, encoding="utf-8")
