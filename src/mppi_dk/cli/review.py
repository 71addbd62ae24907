"""`mppi-dk review`."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mppi_dk import Task, load_model, load_task
from mppi_dk.cli import reading
from mppi_dk.cli.options import Settings, TaskOption, console
from mppi_dk.errors import LogError
from mppi_dk.logs.read.discovery import find_logs
from mppi_dk.task import parse_overrides

if TYPE_CHECKING:
    from mppi_dk.commissioning.review.review import Review
    from mppi_dk.commissioning.review.tables import Part
    from mppi_dk.logs.run import RunLog


def command(
    logs: reading.LogArguments,
    task: TaskOption,
    model: Annotated[Path | None, typer.Option(help="Show where this model was wrong.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    as_json: reading.Json = False,
    settings: Settings = None,
    state_topic: reading.StateTopic = None,
    command_topic: reading.CommandTopic = None,
) -> None:
    """Tell how closed-loop runs went: errors, times, roughness and stops, side by side."""
    from mppi_dk.commissioning.review import summary
    from mppi_dk.commissioning.review.review import review_run

    robot = load_task(task, parse_overrides(settings or []))
    robot = reading.with_log_options(robot, state_topic, command_topic)
    reading.protect(logs, [task, model], report)
    loaded = load_model(model) if model else None
    if loaded:
        loaded.check_fits(robot)
    reviews = [review_run(run, robot, loaded) for run in _read(logs, robot)]
    if report:
        from mppi_dk.report.review import write_review_report

        write_review_report(report, reviews, robot)
        console(stderr=True).print(f"Wrote {report}")
    if as_json:
        print(json.dumps(summary.as_json(reviews, robot)))
    else:
        _print_reviews(reviews, robot)


def _read(paths: Sequence[Path], task: Task) -> list["RunLog"]:
    """A path with no run is an error. Within a folder, a log that is none is a warning."""
    from mppi_dk.logs.run import read_run

    runs = {}
    for path in paths:
        found = find_logs(path)
        errors = []
        for log in found:
            try:
                runs[log.files[0].resolve()] = read_run(log, task)
            except LogError as error:
                errors.append(error)
        if len(errors) == len(found):
            raise errors[0]
        reading.warn([f"skipped {error}" for error in errors])
    return list(runs.values())


def _print_reviews(reviews: Sequence["Review"], task: Task) -> None:
    from mppi_dk.commissioning.review import tables

    for review in reviews:
        reading.warn([f"{review.log.path}: {warning}" for warning in review.log.warnings])
        _print([tables.headline(review), *tables.jobs_and_stops(review, task)])
        if review.prediction:
            _print(tables.model_errors(review.prediction, task))
            _print(["What to record next:", *(f"- {line}" for line in review.advice)])
        _print([*review.missing, ""])
    if len(reviews) > 1:
        _print(["Side by side:", tables.side_by_side(reviews, task)])


def _print(parts: Iterable["Part"]) -> None:
    for part in parts:
        if isinstance(part, str):
            console().print(reading.printable(part))
        else:
            reading.print_table([*map(reading.printable, part.header)], part.rows)
