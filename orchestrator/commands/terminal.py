"""Progress and tables in the terminal."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

from orchestrator.report.wording import comparison
from orchestrator.runs.supervisor import Observer


@contextmanager
def progress_bars(names: Sequence[str], quiet: bool) -> Iterator[Observer]:
    """Bars on a terminal; in a log, a line for every quarter."""
    console = Console(stderr=True, quiet=quiet, highlight=False)
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    quarters = dict.fromkeys(names, 0)
    with Progress(*columns, console=console, disable=not console.is_terminal, refresh_per_second=4) as bars:
        tasks = {name: bars.add_task(name, total=1.0) for name in names}

        def show(name: str, share: float) -> None:
            bars.update(tasks[name], completed=share)
            if not console.is_terminal and int(4 * share) > quarters[name]:
                quarters[name] = int(4 * share)
                console.print(f"{name}: {25 * quarters[name]} %")

        def notice(message: str) -> None:
            (Console(stderr=True) if quiet else console).print(message, markup=False, highlight=False, soft_wrap=True)

        yield Observer(show, notice)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], numbers: bool = True) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(title, justify="right" if position and numbers else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_comparison(summary: Mapping[str, Any]) -> None:
    header, *rows = comparison(summary)
    print_table(header, ([row[0], *(f"{value} {change}".strip() for value, change in row[1:])] for row in rows))
