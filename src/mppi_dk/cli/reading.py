"""The options and the output of the commands that read logs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Table
from rich.text import Text

from mppi_dk.cli.options import console
from mppi_dk.errors import InputError
from mppi_dk.logs import Logs, read_logs
from mppi_dk.logs.read.discovery import find_logs
from mppi_dk.task import Task, with_overrides

if TYPE_CHECKING:
    from mppi_dk.training import Evaluation

LOG_HELP = "Bags, tables (CSV, Parquet, NumPy, MATLAB, Excel, ULog), or folders of either."


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading logs")


LogArguments = Annotated[list[Path], typer.Argument(metavar="LOG...", help=LOG_HELP)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
StateTopic = Annotated[str | None, _option("--state-topic", "TOPIC", "The measurements' topic.")]
CommandTopic = Annotated[str | None, _option("--command-topic", "TOPIC", "The commands' topic.")]
Sources = Annotated[
    list[str] | None,
    _option("--source", "NAME=WHERE", "The column, or TOPIC:FIELD, of a signal or t; or none."),
]
Scales = Annotated[
    list[str] | None, _option("--scale", "NAME=FACTOR", "Multiply the logged values by this.")
]
Offsets = Annotated[list[str] | None, _option("--offset", "NAME=VALUE", "Then add this.")]


def with_log_options(
    task: Task, state_topic: str | None, command_topic: str | None, **by_name: list[str] | None
) -> Task:
    """The task with the options in its `logs`."""
    return with_overrides(task, log_options(state_topic, command_topic, **by_name))


def log_options(
    state_topic: str | None, command_topic: str | None, **by_name: list[str] | None
) -> dict[str, Any]:
    """As task keys. `by_name` has `source`, `scale` and `offset`."""
    signals: dict[str, dict[str, str]] = {}
    for key, assignments in by_name.items():
        for assignment in assignments or []:
            name, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(f"--{key} {assignment}: expected NAME=VALUE, as in yaw=...")
            signals.setdefault(name.strip(), {})[key] = value
    given = {"state_topic": state_topic, "command_topic": command_topic, "signals": signals}
    return {"logs": {key: value for key, value in given.items() if value}}


def read_aloud(paths: Sequence[Path], task: Task) -> Logs:
    """Read, and say on standard error how it went."""
    logs = read_logs(paths, task)
    console(stderr=True).print(f"Read {extent(logs, task.dt)}")
    warn(logs.warnings)
    return logs


def warn(warnings: Sequence[str], stderr: bool = True) -> None:
    for warning in warnings:
        console(stderr).print(f"warning: {printable(warning)}")


def extent(logs: Logs, dt: float) -> str:
    dropped = ", ".join(f"{reason}: {count}" for reason, count in logs.dropped.most_common())
    return (
        f"{logs.transitions} transitions ({logs.transitions * dt:.1f} s) in "
        f"{len(logs.episodes)} episode{'s' * (len(logs.episodes) != 1)}. "
        + (f"Dropped: {dropped}." if dropped else "Nothing was dropped.")
    )


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for title in header:
        table.add_column(Text(title), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console().print(table, soft_wrap=False)


def printable(text: str) -> str:
    """A log's text without the characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def named(paths: Sequence[Path]) -> str:
    return f"{paths[0]}" + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")


def protect(
    logs: Sequence[Path], others: Sequence[str | Path | None], *outputs: Path | None
) -> None:
    """Refuse to write over one of the logs, or of the other files that are read."""
    logged = (file for path in logs for log in find_logs(path) for file in log.files)
    files = [*filter(None, others), *logged]
    written = [output.resolve() for output in outputs if output]
    if len(set(written)) < len(written):
        raise InputError(f"{written[-1]} is given for two results. Give each its own path.")
    for output in filter(None, outputs):
        if os.path.isfile(output) and any(
            os.path.isfile(file) and output.samefile(file) for file in files
        ):
            raise InputError(f"{output} is read by this command. Write to another path.")


def write_report(
    report: Path | None,
    evaluation: "Evaluation",
    title: str,
    warnings: Sequence[str],
    verdict: Sequence[str] = (),
) -> None:
    if report:
        from mppi_dk.report.evaluation import write_evaluation_report

        write_evaluation_report(report, evaluation, title, warnings, verdict)
        console(stderr=True).print(f"Wrote {report}")


def print_evaluation(evaluation: "Evaluation", title: str, verdict: Sequence[str] = ()) -> None:
    console().print(f"Open-loop error of {title}, over {evaluation.windows} windows:")
    print_table(*evaluation.table())
    for line in verdict or [evaluation.verdict]:
        console().print(printable(line))
