"""A whole run: all strategies, their summary and the report."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from fmus.export.toolchain import BuildError
from orchestrator.assessment.cautions import cautions
from orchestrator.assessment.ceiling import ceiling_of
from orchestrator.assessment.exergy import balances
from orchestrator.assessment.indicators import assess
from orchestrator.config.schema import Config
from orchestrator.errors import SimulationError
from orchestrator.results import Results
from orchestrator.runs.case import Case, Setup, prepare
from orchestrator.runs.folder import LEDGER, REPORT, SUMMARY, begun_run, claim, locked
from orchestrator.runs.migration import as_begun
from orchestrator.runs.storage import RESUME_VERSION, read_json, write_json
from orchestrator.runs.supervisor import Progress, supervise


def _strategy_summary(setup: Setup, folder: Path, bound: float | None) -> dict[str, Any]:
    config, ledger = setup.config, read_json(folder / setup.strategy.name / LEDGER)
    result = assess(ledger["days"], config, setup.strategy, setup.supply.rating)
    total = result["total"]
    total["solver_fallbacks"], total["margin_bound"] = ledger["scheduler"]["fallbacks"], bound
    total["margin_share"] = total["operating_margin"] / bound if bound and bound > 0 else None
    result |= {"scheduler": ledger["scheduler"], "unaudited": ledger["unaudited"], "snapshot": None}
    if not setup.plant.swapped - {"controller"}:  # the balances look inside the built-in models
        conditions = [change for change in setup.changes if change.time < ledger["snapshot"]["time"]][-1]
        result["snapshot"] = balances(ledger["snapshot"], conditions.parameters, config.size)
    return result | {"warnings": cautions(result, config)}


def _bounds(setups: Mapping[str, Setup]) -> dict[str, float | None]:
    """Each strategy's margin bound. Those that differ only in how they are controlled share one."""
    ceilings = {name: ceiling_of(s.config, s.supply, s.changes, s.plant.swapped) for name, s in setups.items()}
    bounds = {ceiling: ceiling.margin() for ceiling in set(ceilings.values()) if ceiling}
    return {name: bounds[ceiling] if ceiling else None for name, ceiling in ceilings.items()}


def _as_begun(case: Case, folder: Path) -> Case:
    run = begun_run(folder)
    if run is None or run["format_version"] == RESUME_VERSION:
        return case
    return prepare(as_begun(case.config, run))


def run_case(
    case: Case, folder: Path, *, resume: bool = False, overwrite: bool = False, report: bool = True,
    progress: Progress = lambda strategy, share: None,
) -> Results:  # fmt: skip
    """Run every strategy. Those that fail are named in the summary, and the others still finish."""
    with locked(folder):
        case = _as_begun(case, folder) if resume else case
        provenance, strategies = case.provenance(), case.config.run.strategies
        of_resuming = claim(folder, provenance, resume, overwrite)
        unfinished: list[str] = [name for name in strategies if not (folder / name / LEDGER).exists()]
        try:
            failures = supervise(case, unfinished, folder, progress)
        except OSError as error:
            raise SimulationError(f"cannot start the run ({error}); check for room in the temporary folder") from error
        finished = {name: setup for name, setup in case.setups.items() if name not in failures}
        bounds = _bounds(finished)
        summary = {
            "title": case.config.title,
            "strategies": {name: _strategy_summary(setup, folder, bounds[name]) for name, setup in finished.items()},
            "failures": failures,
            "warnings": [*case.warnings, *of_resuming],
            "provenance": provenance,
        }
        if not summary["strategies"]:
            raise SimulationError(failure_message(failures, folder))
        write_json(folder / SUMMARY, summary, indent=1)
        results = Results(folder)
        if report:
            from orchestrator.report.page import write_report

            write_report(results, folder / REPORT)
    return results


def failure_message(failures: dict[str, str], folder: Path) -> str:
    causes = [f"{strategy} failed: {cause}" for strategy, cause in failures.items()]
    mend = "Run again with --resume or, after changing the config or a model, with --overwrite."
    return "\n".join([*causes, f"What was simulated is kept in {folder}. {mend}"])


def run_whole(case: Case, folder: Path, **options: bool) -> Results:
    """Like `run_case`, but one failed strategy fails the run."""
    results = run_case(case, folder, **options)  # type: ignore[arg-type]
    if results.summary["failures"]:
        raise SimulationError(failure_message(results.summary["failures"], results.folder))
    return results


def run(config: Config, out: str | PathLike[str], *, resume: bool = False, overwrite: bool = False) -> Results:
    """Simulate a config into the folder `out`, as the command does. Raises InputError or SimulationError."""
    if not isinstance(config, Config):
        raise TypeError(f"run needs a config, not {type(config).__name__}; use run(load_config(path), out)")
    try:
        return run_whole(prepare(config), Path(out), resume=resume, overwrite=overwrite)
    except BuildError as error:
        raise SimulationError(str(error)) from error
