"""python -m orchestrator size CONFIG"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import tomli_w

from orchestrator.commands import DONE, FAILED, options, say
from orchestrator.commands.terminal import print_table
from orchestrator.errors import SimulationError
from orchestrator.report.wording import counted
from orchestrator.runs.folder import REPORT, locked
from orchestrator.runs.storage import write_json, write_text
from orchestrator.sizing import report
from orchestrator.sizing.linear import linear_answer
from orchestrator.sizing.search import Search
from orchestrator.sizing.simulations import Simulations
from orchestrator.sizing.study import Study
from orchestrator.sweep.execution import claim, connect
from orchestrator.sweep.table import tidy, write_tables

FINDINGS, SIZED = "sizing.json", "sized.toml"


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_cluster(parser, "results/NAME-sizes")


def _write(folder: Path, found: report.Findings, search: Search, simulations: Simulations) -> None:
    plan = simulations.plan(list(search.trials))
    write_tables(tidy(plan, [simulations.outcomes[design] for design in search.trials]), folder)
    write_json(folder / FINDINGS, found, indent=1)
    write_text(folder / SIZED, tomli_w.dumps(plan.table(found["best"]["overrides"])))
    report.write_sizing_report(folder / REPORT, found)


def execute(arguments: Namespace) -> int:
    study, folder = (
        Study(options.config_from(arguments)),
        arguments.out or Path(f"results/{arguments.config.stem}-sizes"),
    )
    study.check()
    tell = (lambda message: None) if arguments.quiet else say
    with locked(folder), connect(arguments.scheduler, arguments.workers, 2 * len(study.sizes)) as client:
        claim(folder, arguments.config.name)
        tell("Solving the linear programme")
        linear = linear_answer(study)
        simulations = Simulations(
            study,
            arguments.config,
            folder,
            client.scheduler.address,
            lambda n: tell(f"Simulating {counted(n, 'design')}"),
        )
        search = Search(study, simulations)
        try:
            search.run(linear.design)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("Interrupted. The same command goes on with the unfinished designs.") from None
        failures = [x.get("error") or next(iter(x["failures"].values()), "") for x in simulations.outcomes.values()]
        if not simulations.total(search.best.design).get("delivered_kg"):
            raise SimulationError(
                f"No design delivered hydrogen. {max(failures) or 'Check the prices in [economics].'}"
            )
        found = report.findings(linear, search, simulations)
        _write(folder, found, search, simulations)
    for failure in dict.fromkeys(filter(None, failures)):
        say(f"A design failed: {failure}")
    if not arguments.quiet:
        header, *rows = report.comparison(found)
        print_table(header, rows)
        print("\n".join([*report.verdict(found), *report.notes(found)]))
        say(f"Results are in {folder}; {SIZED} there runs the best design.")
    elif not found["meets_target"]:
        say(next(report.verdict(found)))
    return DONE if found["meets_target"] else FAILED
