"""`mppi-dk train`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from mppi_dk import Model, Task, load_task, save_model
from mppi_dk.cli import reading
from mppi_dk.cli.collect import gather
from mppi_dk.cli.options import Seed, Settings, TaskOption, console, progress_bar
from mppi_dk.errors import InputError, TrainingError
from mppi_dk.signals.excitation import excitations, shortcomings
from mppi_dk.task import parse_overrides, with_overrides


def command(
    task: TaskOption,
    out: Annotated[Path, typer.Option(help="The model file to write.")],
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="[LOG...]", help=reading.LOG_HELP)
    ] = None,
    method: Annotated[str | None, typer.Option(help="paper, linear, bilinear or arx.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    seed: Seed = 0,
    settings: Settings = None,
    state_topic: reading.StateTopic = None,
    command_topic: reading.CommandTopic = None,
    source: reading.Sources = None,
    scale: reading.Scales = None,
    offset: reading.Offsets = None,
) -> None:
    """Learn a model from logs, or with none from the task's simulator, and say how good it is."""
    from mppi_dk.commissioning.verdict import STAGES, judge
    from mppi_dk.training.data.spins import without_spins
    from mppi_dk.training.selection import learn, planned_iterations

    loaded = load_task(task, parse_overrides(settings or []))
    loaded = reading.with_log_options(
        loaded, state_topic, command_topic, source=source, scale=scale, offset=offset
    )
    if method:
        loaded = with_overrides(loaded, {"model": {"method": method}})
    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Name the model's file.")
    reading.protect(logs or [], [task], out, report)
    if logs:
        read = reading.read_aloud(logs, loaded)
        episodes = without_spins(loaded, read.episodes)
        warnings = shortcomings(excitations(read.episodes, loaded), loaded)
        reading.warn(warnings)
        warnings += read.warnings
    elif loaded.world:
        episodes = gather(loaded, seed)
        warnings = []
    else:
        fixed = dict.fromkeys(dict(loaded.training.choose), False)
        loaded = with_overrides(loaded, {"training": {"choose": fixed}})
        episodes = gather(loaded, seed)
        warnings = []

    try:
        total = planned_iterations(loaded, episodes)
        with progress_bar(f"Training {loaded.name}", total) as show:
            learned = learn(loaded, episodes, seed, lambda n, loss: show(n, f"loss {loss:.2e}"))
            show(total, "")
    except TrainingError as error:
        raise TrainingError(f"{reading.named(logs) if logs else task}: {error}") from None
    model = learned.model
    save_model(model, out)
    chosen = f"; chosen from {len(learned.trials)} forms" if learned.trials else ""
    console().print(f"Wrote {out}: {_form(model)}{chosen}.")
    with progress_bar("Trying it in closed loop", STAGES) as show:
        stages = count(1)
        verdict = judge(loaded, learned, episodes, seed, lambda: show(next(stages), "")).lines
        show(STAGES, "")
    title = f"{out.name} on held-out data" + " (before its last fit, to all)" * learned.refitted
    reading.write_report(report, learned.evaluation, title, warnings, verdict)
    reading.print_evaluation(learned.evaluation, title, verdict)


def _form(model: Model) -> str:
    parts = [model.method, f"history {model.history}", f"{model.size} lifted states"]
    if model.units is not None:
        parts.append(f"{model.units.shape[1]} clipped units")
    parts.append(f"{'without' if model.input_map is None else 'with'} an input map")
    parts += [f"{name} integrated from {rate}" for name, rate in model.description.rates.items()]
    return ", ".join(parts)


def train_with_progress(task: Task, seed: int) -> Model:
    """A model of the task's simulator."""
    from mppi_dk.training import train
    from mppi_dk.training.selection import learn, planned_iterations

    episodes = gather(task, seed)
    if task.world:  # A task's `model` settings suit its plant. For a world they are chosen.
        with progress_bar(f"Training {task.name}", planned_iterations(task, episodes)) as show:
            return learn(task, episodes, seed, lambda n, loss: show(n, f"loss {loss:.2e}")).model
    with progress_bar(f"Training {task.name}", task.training.iterations) as show:
        return train(task, episodes, seed, lambda done, loss: show(done, f"loss {loss:.2e}"))
