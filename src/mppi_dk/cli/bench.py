"""`mppi-dk bench`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from rich.table import Table

from mppi_dk import Controller, Model, Task, load_model, load_task
from mppi_dk.cli.options import Settings, TaskArgument, console
from mppi_dk.errors import InputError
from mppi_dk.experiments.timing import interleaved
from mppi_dk.mppi.defaults import completed
from mppi_dk.task import parse_overrides, with_overrides

BUDGET = 0.5
"""The share of the period that a step may take. The rest is for messages and other processes."""

MOST_VALUES = 2**26
"""The search stops where the sampled inputs would take 256 MiB."""


def command(
    task: TaskArgument = "go1",
    model: Annotated[
        Path | None, typer.Option(help="Without one, a barely trained model of the same size.")
    ] = None,
    period: Annotated[float | None, typer.Option(help="Seconds. Unset: the task's dt.")] = None,
    settings: Settings = None,
) -> None:
    """Time a control step on this machine, and say how many samples fit the control period."""
    loaded = load_task(task, parse_overrides(settings or []))
    period = loaded.dt if period is None else period
    if not 0 < period < np.inf:
        raise InputError(f"--period must be a positive number of seconds, not {period}")
    learned = load_model(model) if model else _stand_in(loaded)
    loaded = completed(loaded, learned)
    most = min(MOST_VALUES // (loaded.mppi.horizon * len(loaded.inputs)), 1_000_000)

    table = Table("samples", "median (ms)", "99th percentile (ms)", box=None)
    fits = 0
    samples = loaded.mppi.samples
    missed = most + 1
    for _ in range(6):
        times = interleaved({samples: _stepper(loaded, learned, samples)}, rounds=1, burst=0.5)
        median, slow = np.quantile(times[samples], [0.5, 0.99])
        table.add_row(f"{samples:,}", f"{1e3 * median:.3f}", f"{1e3 * slow:.3f}")
        fits, missed = (samples, missed) if slow <= BUDGET * period else (fits, samples)
        samples = min(int(0.9 * samples * BUDGET * period / slow), missed - 1)
        if samples <= 1.1 * fits:
            break
    console().print(f"{loaded.name}: {learned.method} model, {loaded.mppi.horizon} steps", table)
    if not fits:
        print(f"No step fits half of {1e3 * period:g} ms. Lower mppi.horizon or model.lift_dim.")
        raise typer.Exit(1)
    print(f"{fits:,} samples fit in half of the {1e3 * period:g} ms period.")


def _stepper(task: Task, model: Model, samples: int) -> Callable[[], object]:
    """Steps at a state away from the goal, where the controller never rests."""
    controller = Controller(with_overrides(task, {"mppi": {"samples": samples}}), model)
    state = controller.goal + 0.5
    return lambda: controller.step(state)


def _stand_in(task: Task) -> Model:
    from mppi_dk.training import collect, train

    if task.simulator is None:
        raise InputError(f"{task.name} has no simulator to make a model from. Give --model.")
    brief = with_overrides(task, {"training": {"iterations": 20}})
    return train(brief, collect(brief))
