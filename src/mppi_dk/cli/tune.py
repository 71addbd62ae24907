"""`mppi-dk tune`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from mppi_dk import load_model, load_task
from mppi_dk.cli import reading
from mppi_dk.cli.options import Seed, Settings, TaskArgument, console, progress_bar
from mppi_dk.cli.task_file import commented, extending
from mppi_dk.control.tuning import Score, tune
from mppi_dk.errors import InputError
from mppi_dk.files import write_file
from mppi_dk.task import parse_overrides
from mppi_dk.task.loading import merge


def command(
    task: TaskArgument,
    model: Annotated[Path, typer.Option(help="The model file.")],
    out: Annotated[
        Path | None, typer.Option(help="The task file to write. Unset: TASK-tuned.yaml.")
    ] = None,
    generations: Annotated[
        int, typer.Option(min=1, max=1000, help="Each tries 8 settings on 6 trips.")
    ] = 12,
    jobs: Annotated[int, typer.Option(min=0, help="Processes. 0: one for each core.")] = 0,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Search the horizon, the noise and the weights in closed loop on the model."""
    overrides = parse_overrides(settings or [])
    loaded = load_task(task, overrides)
    learned = load_model(model)
    source = Path(task).expanduser()
    out = out or source.with_name(f"{source.stem}-tuned.yaml")
    if os.path.lexists(out):
        raise InputError(f"{out} exists. Choose another --out, or remove it.")
    with progress_bar(f"Tuning {loaded.name}", generations) as show:

        def report(done: int, best: Score) -> None:
            show(done, f"best: {best.reached} of {best.trips} goals, in {best.seconds:.1f} s")

        tuned = tune(loaded, learned, generations, seed, jobs or -1, report)
    console().print(f"On {tuned.before.trips} trips that the search never saw, on the model:")
    reading.print_table(
        ["", "goals reached", "mean time (s)", "last error (tolerances)", "change of command"],
        [_row("before", tuned.before), _row("after", tuned.after)],
    )
    if not tuned.better:
        console().print("Nothing better was found, so the file keeps the present settings.")
    title = f"Settings that `mppi-dk tune` chose for the model {model.name}."
    keys = (
        extending(task, out) | {"automatic": loaded.leaves_open} | merge(overrides, tuned.settings)
    )
    write_file(out, commented(title, keys, {}).encode())
    console().print(f"Wrote {out}. Try it slowly at first: it has run only on the model.")


def _row(title: str, score: Score) -> list[str]:
    figures = f"{score.seconds:.2f}", f"{score.distance:.2f}", f"{score.roughness:.1%}"
    return [title, f"{score.reached} of {score.trips}", *figures]
