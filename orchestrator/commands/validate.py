"""python -m orchestrator validate"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from orchestrator.commands import say
from orchestrator.config.schema import YEAR_DAYS
from orchestrator.runs.folder import default_folder
from orchestrator.runs.storage import write_text
from orchestrator.validation.studies import run_studies
from orchestrator.validation.tables import validation_text


def add_arguments(parser: ArgumentParser) -> None:
    for name, study in (("pv", "year"), ("wind", "week")):
        text = f"the {study}'s inputs, with the columns power_mw and ambient_c; default synthetic"
        parser.add_argument(f"--{name}", type=Path, metavar="FILE", help=text)
    parser.add_argument("--days", type=float, default=YEAR_DAYS, help="length of the year; default %(default)s")
    parser.add_argument("--no-sensitivity", action="store_true", help="leave out where the gains come from")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default a new folder in results/")


def execute(arguments: Namespace) -> None:
    folder = arguments.out or default_folder("validation", reuse=False)
    studies = run_studies(folder, arguments.pv, arguments.wind, arguments.days, not arguments.no_sensitivity, say)
    print(validation_text(studies, padded=True))
    write_text(folder / "validation.md", validation_text(studies))
    say(f"This text is in {folder / 'validation.md'}, beside each study's report.")
