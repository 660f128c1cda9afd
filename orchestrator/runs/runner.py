"""A whole run: all strategies, their summary and the report."""

from os import PathLike
from pathlib import Path
from typing import Any

from fmus.export.toolchain import BuildError
from orchestrator.assessment.cautions import cautions
from orchestrator.assessment.exergy import balances
from orchestrator.assessment.indicators import assess
from orchestrator.config.schema import Config
from orchestrator.errors import SimulationError
from orchestrator.results import Results
from orchestrator.runs.case import Case, prepare
from orchestrator.runs.folder import LEDGER, REPORT, SUMMARY, claim, locked
from orchestrator.runs.storage import read_json, write_json
from orchestrator.runs.supervisor import Progress, supervise


def _strategy_summary(case: Case, strategy: str, folder: Path) -> dict[str, Any]:
    ledger = read_json(folder / strategy / LEDGER)
    result = assess(ledger["days"], case.config, strategy, case.supply.rating)
    result["total"]["solver_fallbacks"] = ledger["scheduler"]["fallbacks"]
    result |= {"scheduler": ledger["scheduler"], "unaudited": ledger["unaudited"], "snapshot": None}
    if not case.plant.swapped - {"controller"}:  # the balances look inside the built-in models
        conditions = [own for own in case.changes if own.time < ledger["snapshot"]["time"]][-1]
        result["snapshot"] = balances(ledger["snapshot"], conditions.parameters, case.config.size)
    return result | {"warnings": cautions(result, case.config)}


def run_case(
    case: Case, folder: Path, *, resume: bool = False, overwrite: bool = False, report: bool = True,
    progress: Progress = lambda strategy, share: None,
) -> Results:  # fmt: skip
    """Run every strategy. Those that fail are named in the summary, and the others still finish."""
    provenance, strategies = case.provenance(), case.config.run.strategies
    with locked(folder):
        of_resuming = claim(folder, provenance, resume, overwrite)
        unfinished: list[str] = [name for name in strategies if not (folder / name / LEDGER).exists()]
        try:
            failures = supervise(case, unfinished, folder, progress)
        except OSError as error:
            raise SimulationError(f"cannot start the run ({error}); check for room in the temporary folder") from error
        summary = {
            "title": case.config.title,
            "strategies": {name: _strategy_summary(case, name, folder) for name in strategies if name not in failures},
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


def run(config: Config, out: str | PathLike[str], *, resume: bool = False, overwrite: bool = False) -> Results:
    """Simulate a config into the folder `out`, as the command does. Raises InputError or SimulationError."""
    if not isinstance(config, Config):
        raise TypeError(f"run needs a config, not {type(config).__name__}; use run(load_config(path), out)")
    try:
        results = run_case(prepare(config), Path(out), resume=resume, overwrite=overwrite)
    except BuildError as error:
        raise SimulationError(str(error)) from error
    if results.summary["failures"]:
        raise SimulationError(failure_message(results.summary["failures"], results.folder))
    return results
