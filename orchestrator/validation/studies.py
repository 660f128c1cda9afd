"""Run the paper's studies, and the variants that show how robust its comparison is."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fmus.declaration import PlantSize
from orchestrator.config.loading import load_config
from orchestrator.config.parameters import declared
from orchestrator.errors import InputError, SimulationError
from orchestrator.results import Results
from orchestrator.runs.case import prepare
from orchestrator.runs.runner import failure_message, run_case

STUDIES = ("single_stack", "daily_cycle", "snapshot", "weekly_wind", "annual")
QUICK = {"run.backend": "native", "scheduler.model": "dynamic", "run.strategies": ["independent", "coordinated"]}
_EXCHANGERS = [f"group.C_{kind}_{side}" for kind in ("bhe", "cwhe") for side in ("lye", "water")]
VARIANTS: dict[str, dict[str, Any]] = {
    "cell printed-log10": {"cell.preset": "printed-log10"},
    "cell printed-ln": {"cell.preset": "printed-ln"},
    "exchanger capacities a ninth": {key: declared(PlantSize())[key].default / 9 for key in _EXCHANGERS},  # type: ignore[operator]
    "idle cooling closed": {"controller.V_flow_cooling_idle": 0},
}


def configs_folder() -> Path:
    for folder in (Path(__file__).parents[2] / "configs", Path("configs")):
        if all((folder / f"{name}.toml").is_file() for name in STUDIES):
            return folder
    raise InputError("validate: the studies' configs are not here. Run it in a checkout, which has them in configs/.")


def from_file(path: Path | None) -> dict[str, Any]:
    """Overrides that take power and air from a file with the columns power_mw and ambient_c."""
    if path is None:
        return {}
    columns = {"power": "power_mw", "ambient": "ambient_c"}
    tables = {f"inputs.{name}": {"file": str(path.resolve()), "column": column} for name, column in columns.items()}
    return {**tables, "title": f"The paper's study on {path.name}"}


def run_studies(
    folder: Path,
    pv: Path | None,
    wind: Path | None,
    days: float,
    variants: Mapping[str, Any],
    tell: Callable[[str], None],
) -> dict[str, Results]:
    """The results by study or variant. What is already finished in the folder is reused."""
    year = from_file(pv) | {"run.days": days}
    jobs: dict[str, tuple[str, dict[str, Any]]] = {name: (name, {}) for name in STUDIES}
    jobs |= {"weekly_wind": ("weekly_wind", from_file(wind)), "annual": ("annual", year)}
    jobs |= {name: ("annual", year | change | {"run.record_interval": 86400}) for name, change in variants.items()}
    cases = {
        name: prepare(load_config(configs_folder() / f"{file}.toml", QUICK | own)) for name, (file, own) in jobs.items()
    }
    results = {}
    for name, case in cases.items():
        tell(f"Running {name}")
        results[name] = run_case(case, folder / name.replace(" ", "_"), resume=True, report=name in STUDIES)
        if failures := results[name].summary["failures"]:
            raise SimulationError(failure_message(failures, results[name].folder))
    return results
