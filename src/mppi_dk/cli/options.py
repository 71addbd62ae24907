"""The arguments and the output that commands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from mppi_dk.task import Task, load_task, parse_overrides

TASK_HELP = "A shipped task's name, or the path of a task file."

TaskArgument = Annotated[str, typer.Argument(help=TASK_HELP)]
TaskOption = Annotated[str, typer.Option(help=TASK_HELP)]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Seeds all that is random.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a task key, as in mppi.samples=2000."),
]
WorldOption = Annotated[
    str | None, typer.Option(help="Run in Gazebo: a shipped world's name, or an SDF file.")
]


def task_in(world: str | None, task: str, settings: list[str] | None) -> Task:
    """The task with its `--set` changes, and with any `--world` as its simulator."""
    overrides = parse_overrides(settings or [])
    if world:
        overrides["simulator"] = (overrides.get("simulator") or {}) | {"world": world}
    return load_task(task, overrides)


def console(stderr: bool = False) -> Console:
    """Results go to standard output, progress to standard error. Text is never markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int, str], None]]:
    """Gives a function that takes how much is done, and a remark."""
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    texts = [
        TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[remark]}")
    ]
    with Progress(texts[0], *columns, texts[1], console=console(stderr=True)) as progress:
        bar = progress.add_task(title, total=total, remark="")
        yield lambda done, remark: progress.update(bar, completed=done, remark=remark)
