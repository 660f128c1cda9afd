"""A run as the Python API offers it."""

from os import PathLike
from pathlib import Path

from fmus.export.toolchain import BuildError
from orchestrator.config.schema import Config
from orchestrator.errors import SimulationError
from orchestrator.report.page import write_report
from orchestrator.runs.case import prepare
from orchestrator.runs.results import Results
from orchestrator.runs.runner import run_whole


def run(config: Config, out: str | PathLike[str], *, resume: bool = False, overwrite: bool = False) -> Results:
    """Simulate a config into the folder `out`, as the command does. Raises InputError or SimulationError."""
    if not isinstance(config, Config):
        raise TypeError(f"run needs a config, not {type(config).__name__}; use run(load_config(path), out)")
    try:
        return run_whole(prepare(config), Path(out), resume=resume, overwrite=overwrite, finish=write_report)
    except BuildError as error:
        raise SimulationError(str(error)) from error
