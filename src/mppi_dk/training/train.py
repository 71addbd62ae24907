"""From episodes to a scored model."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from mppi_dk.errors import TrainingError, needs_extra
from mppi_dk.koopman import Model
from mppi_dk.koopman.coverage import with_coverage
from mppi_dk.koopman.model import Description
from mppi_dk.logs import Episode
from mppi_dk.task import Task
from mppi_dk.training.integration import fit_integration
from mppi_dk.training.scoring import open_loop_errors
from mppi_dk.training.stops import measure_braking
from mppi_dk.training.windows import Windows, split

MIN_WINDOWS = 50

OnProgress = Callable[[int, float], None]
"""Called after each iteration with its number, from 1, and its loss."""


def train(
    task: Task, episodes: Sequence[Episode], seed: int = 0, on_progress: OnProgress | None = None
) -> Model:
    """Fit the task's model. Its description holds its errors on the held-out episodes."""
    return fit(task, *divide(task, episodes, seed), seed, on_progress)


def fit(
    task: Task,
    fitted: Sequence[Episode],
    held_out: Sequence[Episode],
    seed: int = 0,
    on_progress: OnProgress | None = None,
) -> Model:
    """`train`, on episodes that are already divided."""
    with needs_extra("train"):
        from mppi_dk.training import multistep, network, paper

    history, horizon = task.model.history, _horizon(task)
    windows = Windows(fitted, history, horizon)
    description = Description(
        task=task.name,
        layout=task.layout,
        method=task.model.method,
        features=task.model.features,
        history=history,
        goal=tuple(task.state_vector(task.goal.state)),
        rescaled=task.logs.rescaled,
        integration=fit_integration(task, fitted),
        braking=measure_braking(task, [*fitted, *held_out]),
    )
    report = on_progress or (lambda iteration, loss: None)
    with network.reproducible(seed):
        if task.model.method == "paper":
            model = paper.fit(task, description, windows, report)
        else:
            checks = Windows(held_out, history, horizon)
            model = multistep.fit(task, description, windows, checks, report)

    errors = open_loop_errors(model, held_out, scored_steps(task, held_out))
    if not all(np.isfinite(error).all() for error in errors.values()):
        raise TrainingError(network.DIVERGED)
    listed = {name: tuple(error.tolist()) for name, error in errors.items()}
    description = description.model_copy(update={"errors": listed})
    return with_coverage(dataclasses.replace(model, description=description), fitted)


def scored_steps(task: Task, held_out: Sequence[Episode]) -> int:
    return min(task.training.horizon, max(map(len, held_out)) - task.model.history + 1)


def _horizon(task: Task) -> int:
    return 1 if task.model.method == "paper" else task.training.horizon


def divide(
    task: Task, episodes: Sequence[Episode], seed: int
) -> tuple[list[Episode], list[Episode]]:
    """Episodes to fit and to hold out, if they can teach the effect of every input."""
    span = task.model.history + _horizon(task) - 1
    usable = [episode for episode in episodes if len(episode) >= span]
    if sum(len(episode) - span + 1 for episode in usable) < MIN_WINDOWS + 4 * span:
        raise TrainingError(
            f"too little data: {sum(map(len, usable)) * task.dt:.1f} s in stretches of at least "
            f"{span * task.dt:g} s. Record a few minutes in which "
            f"{', '.join(task.input_names)} each vary over their range."
        )
    used = np.ptp(np.concatenate([episode.inputs for episode in usable]), axis=0)
    for name, seen, allowed in zip(task.input_names, used, task.high - task.low, strict=True):
        if seen < 0.01 * allowed:
            raise TrainingError(
                f"the input {name} never varies, so its effect cannot be learned. Record runs that "
                "change it, or hold it fixed by giving it equal limits."
            )
    return split(usable, task.training.held_out, 2 * span, seed)
