"""`mppi-dk evaluate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mppi_dk import Model, Task, load_model, load_task
from mppi_dk.cli import reading
from mppi_dk.cli.options import Settings
from mppi_dk.errors import InputError, LogError
from mppi_dk.signals.driver import rescaled
from mppi_dk.task import parse_overrides, shipped_tasks, with_overrides

MAX_STEPS = 10_000


def command(
    model: Annotated[Path, typer.Argument(help="The model file.")],
    logs: reading.LogArguments,
    horizon: Annotated[float, typer.Option(metavar="SECONDS", help="How far to predict.")] = 1.0,
    task: Annotated[
        str | None, typer.Option(help="The task, if its `logs` or `ros` settings are needed.")
    ] = None,
    as_json: reading.Json = False,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    settings: Settings = None,
    state_topic: reading.StateTopic = None,
    command_topic: reading.CommandTopic = None,
    source: reading.Sources = None,
    scale: reading.Scales = None,
    offset: reading.Offsets = None,
) -> None:
    """Measure a model's open-loop error on logs, beside naive baselines."""
    from mppi_dk.training import evaluate
    from mppi_dk.training.data.disturbances import undisturbed

    loaded = load_model(model)
    if not 0 < horizon <= MAX_STEPS * loaded.dt:
        raise InputError(f"--horizon must be above 0 and at most {MAX_STEPS * loaded.dt:g} s.")
    reading.protect(logs, [model, task], report)
    robot = load_task(task) if task else _task_of(loaded)
    robot = with_overrides(robot, parse_overrides(settings or []))
    loaded.check_fits(robot)
    robot = reading.with_log_options(
        robot, state_topic, command_topic, source=source, scale=scale, offset=offset
    )
    if plain := [name for name in loaded.description.rescaled if name not in rescaled(robot)]:
        cause = f"{', '.join(plain)} had a scale or an offset in training, and none here"
        reading.warn([f"{cause}. If these logs need it too, give --task, --scale or --offset."])
    read = reading.read_aloud(logs, robot)
    try:
        calm = read.episodes if loaded.method == "paper" else undisturbed(robot, read.episodes)
        evaluation = evaluate(loaded, calm, max(round(horizon / loaded.dt), 1))
    except LogError as error:
        raise LogError(f"{reading.named(logs)}: {error}") from None
    title = f"{model.name} on {reading.named(logs)}"
    reading.write_report(report, evaluation, title, read.warnings)
    if as_json:
        print(json.dumps(evaluation.as_json() | {"warnings": read.warnings}))
    else:
        reading.print_evaluation(evaluation, title)


def _task_of(model: Model) -> Task:
    """The model's layout, with the topics of the shipped task whose name it bears."""
    name = model.description.task
    task = Task(name=name, **model.layout.model_dump())
    return task.model_copy(update={"ros": load_task(name).ros}) if name in shipped_tasks() else task
