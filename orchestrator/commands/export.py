"""python -m orchestrator export CONFIG"""

import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import get_args

from fmus.export.toolchain import has_zig
from orchestrator.commands import options, say
from orchestrator.config.schema import Strategy
from orchestrator.errors import InputError
from orchestrator.exchange.handover import write_handover
from orchestrator.runs.case import prepare
from orchestrator.runs.folder import default_folder


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new or empty folder; default a new one in results/")
    parser.add_argument("--strategy", choices=get_args(Strategy), help="default the last of run.strategies")


def execute(arguments: Namespace) -> None:
    config = options.config_from(arguments)
    folder = arguments.out or default_folder(f"{arguments.config.stem}-export", reuse=False)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: is not empty. Choose a new folder with --out.")
    if config.components:
        raise InputError(f"{config.name}: components: only the built-in models are exported; remove these tables")
    if config.events:
        say("Warning: the recorded schedule leaves out the config's events.")
    case = prepare(config.model_copy(update={"run": config.run.model_copy(update={"backend": "native"})}))
    say("Building the FMUs" + ("" if has_zig() else ' for this platform only; the "cross" extra adds the others') + ".")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as draft:
        write_handover(case, arguments.strategy or config.run.strategies[-1], Path(draft))
        for path in Path(draft).iterdir():
            path.rename(folder / path.name)
    say(f"The hand-over is in {folder}; its README.md says how to check an import.")
