"""From episodes to a scored model."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from mppi_dk.errors import TrainingError, needs_extra
from mppi_dk.koopman import Model
from mppi_dk.koopman.coverage import with_coverage
from mppi_dk.koopman.description import Description
from mppi_dk.signals.driver import rescaled
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.task.learning import ModelSettings
from mppi_dk.training.data.coriolis import find_coriolis
from mppi_dk.training.data.cornering import measure_cornering
from mppi_dk.training.data.disturbances import undisturbed
from mppi_dk.training.data.exogenous import find_exogenous
from mppi_dk.training.data.integration import find_rates, fit_integration
from mppi_dk.training.data.pose_noise import fit_pose_gains
from mppi_dk.training.data.splits import Parts, split, split_runs
from mppi_dk.training.data.stops import measure_braking
from mppi_dk.training.data.windows import Windows
from mppi_dk.training.fit.arx import best_arx
from mppi_dk.training.score.scoring import DIVERGED, Scorer, open_loop_errors

MIN_WINDOWS = 50
VALIDATION_WINDOWS = 600
"""Choices are made on this many held-out windows."""

OnProgress = Callable[[int, float], None]
"""Called after each iteration with its number, from 1, and its loss."""


def train(
    task: Task, episodes: Sequence[Episode], seed: int = 0, on_progress: OnProgress | None = None
) -> Model:
    """Fit the task's model. Its description holds its errors on the held-out episodes."""
    fitted, held_out = divide(task, undisturbed(task, episodes), seed)
    model = fit(task, fitted, held_out, seed, on_progress)
    return dataclasses.replace(model, arx=fit_arx(task, fitted, held_out, [model.history]))


def fit(
    task: Task,
    fitted: Sequence[Episode],
    held_out: Sequence[Episode],
    seed: int = 0,
    on_progress: OnProgress | None = None,
) -> Model:
    """`train`, on episodes that are already divided, and without the ARX baseline."""
    model = fit_weights(task, describe(task, fitted), fitted, held_out, seed, on_progress)
    return completed(task, model, fitted, held_out)


def describe(task: Task, fitted: Sequence[Episode]) -> Description:
    """The task's form of model, with the kinematics that the episodes show."""
    exact = task.model.method != "paper" and task.model.features == "dynamic"
    rates = find_rates(task, fitted) if exact else {}
    tilt = task.body.tilts if exact else ()
    unseen = tilt if task.model.unseen is None else task.model.unseen
    if strays := [name for name in unseen if name not in (*rates, *tilt)]:
        raise TrainingError(
            f"model.unseen names {strays[0]}, but only an integrated state can be kept from the "
            f"model, and here those are: {', '.join((*rates, *tilt)) or 'none'}. Take it out, or "
            f"give its rate `rate_of: {strays[0]}`."
        )
    description = Description(
        task=task.name,
        layout=task.layout,
        method=task.model.method,
        features=task.model.features,
        history=task.model.history,
        goal=tuple(task.state_vector(task.goal.state)),
        rates=rates,
        unseen=tuple(dict.fromkeys(unseen + tilt * bool(set(tilt) & set(unseen)))),
        exogenous=find_exogenous(task, fitted, {*rates, *rates.values()}) if exact else (),
        rescaled=rescaled(task),
    )
    integration = fit_integration(task, fitted, description.pairs)
    if exact and task.body.navigates:
        integration = integration.model_copy(update={"coriolis": find_coriolis(task, fitted)})
    return description.model_copy(update={"integration": integration})


def fit_weights(
    task: Task,
    description: Description,
    fitted: Sequence[Episode],
    held_out: Sequence[Episode],
    seed: int = 0,
    on_progress: OnProgress | None = None,
    whole: bool = False,
) -> Model:
    """A model that predicts, but does not yet know how well. `whole` is `multistep.fit`'s."""
    history = task.model.history
    if task.model.method == "arx":
        return best_arx(description, fitted, [history], make_scorer(task, held_out, history))
    with needs_extra("train"):
        from mppi_dk.training.fit import multistep, network, paper

    report = on_progress or (lambda iteration, loss: None)
    with network.reproducible(seed):
        if task.model.method == "paper":
            return paper.fit(task, description, Windows(fitted, history, 1), report)
        return multistep.fit(task, description, fitted, held_out, report, whole)


def fit_arx(
    task: Task, fitted: Sequence[Episode], held_out: Sequence[Episode], histories: Sequence[int]
) -> Model:
    """The best ARX for the task's states, whatever its `model` settings."""
    usual = task.model.method != "paper" and task.model.features == "dynamic"
    settings = ModelSettings(method="arx", unseen=task.model.unseen if usual else None)
    description = describe(task.model_copy(update={"model": settings}), fitted)
    return best_arx(description, fitted, histories, make_scorer(task, held_out, max(histories)))


def completed(
    task: Task, model: Model, fitted: Sequence[Episode], held_out: Sequence[Episode]
) -> Model:
    """The model with its held-out errors, the robot's stops, and what its data covered."""
    errors = open_loop_errors(model, held_out, scored_steps(task, held_out, model.history))
    if not all(np.isfinite(error).all() for error in errors.values()):
        raise TrainingError(DIVERGED)
    found = {
        "errors": {name: tuple(error.tolist()) for name, error in errors.items()},
        "pose_gains": fit_pose_gains(task, fitted, model.description.integration),
        "braking": measure_braking(task, [*fitted, *held_out]),
        "cornering": measure_cornering(task, [*fitted, *held_out]),
    }
    description = model.description.model_copy(update=found)
    return with_coverage(dataclasses.replace(model, description=description), fitted)


def make_scorer(task: Task, held_out: Sequence[Episode], context: int) -> Scorer:
    return Scorer(
        task, held_out, scored_steps(task, held_out, context), context, VALIDATION_WINDOWS
    )


def scored_steps(task: Task, held_out: Sequence[Episode], history: int | None = None) -> int:
    return min(task.training.horizon, max(map(len, held_out)) - (history or task.model.history) + 1)


def _horizon(task: Task) -> int:
    return 1 if task.model.method == "paper" else task.training.horizon


def divide(task: Task, episodes: Sequence[Episode], seed: int) -> Parts:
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
    share = task.training.held_out
    return split_runs(task, usable, share, seed) or split(usable, share, 2 * span, seed)
