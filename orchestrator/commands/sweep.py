"""python -m orchestrator sweep FILE"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from orchestrator.assessment.indicators import INDICATORS
from orchestrator.commands import DONE, FAILED, options, say
from orchestrator.commands.terminal import progress_bars
from orchestrator.config.schema import Economics
from orchestrator.errors import InputError, suggestion
from orchestrator.report.wording import counted
from orchestrator.runs.folder import REPORT, locked
from orchestrator.sweep.analysis import Analysis
from orchestrator.sweep.execution import claim, run_cases
from orchestrator.sweep.plan import read_plan
from orchestrator.sweep.report import SweepReport, write_sweep_report
from orchestrator.sweep.table import tidy, varied_keys, write_tables


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a sweep file, such as configs/sweep_pv_boiler.toml")
    options.add_set(parser)
    options.add_cluster(parser, "results/NAME")


def execute(arguments: Namespace) -> int:
    plan = read_plan(arguments.file, options.overrides(arguments))
    folder, indicator = arguments.out or Path("results", arguments.file.stem), plan.file.indicator
    if indicator not in INDICATORS:
        raise InputError(f'{plan.path.name}: indicator: there is no "{indicator}"; {suggestion(indicator, INDICATORS)}')
    tell = (lambda message: None) if arguments.quiet else say
    tell(f"{len(plan.cases)} cases over {', '.join(varied_keys(plan))}")
    with locked(folder), progress_bars(["cases"], arguments.quiet) as observer:
        claim(folder, plan.path.name)
        try:
            outcomes, ran = run_cases(
                plan, folder, arguments.scheduler, arguments.workers, lambda x: observer.progress("cases", x)
            )
        except KeyboardInterrupt:
            raise KeyboardInterrupt("Interrupted. The same command goes on with the unfinished cases.") from None
        frame = tidy(plan, outcomes)
        write_tables(frame, folder)
        usable = frame.dropna(subset=indicator) if indicator in frame else frame[:0]
        (folder / REPORT).unlink(missing_ok=True)
        if len(usable):
            analysis = Analysis(usable.astype({indicator: float}), varied_keys(plan), indicator, plan.maximises)
            report = SweepReport(analysis, plan.base.get("economics", {}).get("currency", Economics().currency))
            write_sweep_report(folder / REPORT, plan.file.title or plan.path.stem, frame, report)
            tell(report.best())
    failed = frame[frame["status"] == "failed"]
    for row in failed.head(5).itertuples():
        say(f"Case {row.case} failed: {row.error}")
    tell(f"{counted(ran, 'case')} ran and {failed['case'].nunique()} failed. The table and the report are in {folder}")
    return FAILED if len(failed) else DONE
