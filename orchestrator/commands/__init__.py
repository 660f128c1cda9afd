"""The command line. Each command is a module with `add_arguments` and `execute`, imported only when it is used."""

import argparse
import os
import signal
import sys
from importlib import import_module

from fmus.export.toolchain import BuildError
from orchestrator.errors import InputError, SimulationError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
COMMANDS = {
    "check": "read and validate a config, and say what was understood",
    "report": "rebuild report.html from saved results",
    "sweep": "run many variants of a config",
    "size": "find the sources, stacks, battery and tank with the lowest lifetime cost",
    "export": "write FMUs, an SSP package and reference outputs for another tool",
    "inspect": "compare an FMU's ports with those of a component",
    "cosim": "run an SSP package on our master",
    "calibrate": "fit parameters, and write them as a config fragment",
    "replay": "drive the group's FMU with a measured log, and compare",
    "validate": "run the paper's studies, and print its claims beside the results",
}


def say(message: object) -> None:
    print(message, file=sys.stderr)


def _execute(arguments: list[str]) -> int:
    name, *rest = arguments if arguments and arguments[0] in (*COMMANDS, "run") else ["run", *arguments]
    others = "".join(f"\n  {command:10} {purpose}" for command, purpose in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="python -m orchestrator" + ("" if name == "run" else f" {name}"),
        description=COMMANDS.get(name, "simulate the plant that a config describes"),
        epilog=f"other commands, each with its own --help:{others}" if name == "run" else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    command = import_module(f"orchestrator.commands.{name}")
    command.add_arguments(parser)
    return int(command.execute(parser.parse_args(rest)) or DONE)


def main(arguments: list[str]) -> int:
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own reserves a gigabyte at a time
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        return _execute(arguments)
    except InputError as error:
        say(error)
        return BAD_INPUT
    except (SimulationError, BuildError) as error:
        say(error)
        return FAILED
    except KeyboardInterrupt as interrupt:
        say(str(interrupt) or "Interrupted.")
        return INTERRUPTED
    except ModuleNotFoundError as error:
        say(f'The package "{error.name}" is not installed in this Python. Run `make fmus`, or `pip install .`')
        return FAILED
    except MemoryError:
        say("Out of memory. Use shorter or coarser input files, or fewer run.processes.")
        return FAILED
    except OSError as error:
        say(f"{error.filename or 'A file'}: {error.strerror or error}. Check the path, its permissions and the disk.")
        return FAILED
