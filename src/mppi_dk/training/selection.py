"""Training on a robot's logs: choose the model's form by validation, fit it, and judge it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mppi_dk.errors import TrainingError
from mppi_dk.koopman import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.task.learning import MAX_HORIZON
from mppi_dk.training.data.disturbances import undisturbed
from mppi_dk.training.data.end_stops import find_end_stops, free_motion
from mppi_dk.training.data.spins import without_spins
from mppi_dk.training.forms import Form, options_of, search, with_form
from mppi_dk.training.score.evaluation import Evaluation, evaluate
from mppi_dk.training.score.scoring import compare
from mppi_dk.training.train import (
    OnProgress,
    completed,
    divide,
    fit,
    fit_arx,
    scored_steps,
)
from mppi_dk.training.trials import Trials, trial_iterations

SHORT_LOG = 10_000
"""In transitions."""
FIRST_STEPS = 4
"""The steps by which a model is judged for feedback."""
NEGLECT = 0.9
"""A fit neglects them if a short-sighted one has less than this share of its error there."""
SHORT_HORIZON = 10
SHORT_ITERATIONS = 3
"""That fit looks so many steps ahead. They are cheap, so it gets so many times the iterations."""


@dataclass(frozen=True)
class Learned:
    model: Model
    evaluation: Evaluation
    """On held-out episodes."""
    trials: list[tuple[Form, float]]
    """Each form that was tried, and the share of the held-out motion that it missed."""
    refitted: bool = False
    """Whether the model was fitted again, to all episodes, after its evaluation."""
    task: Task | None = None
    """The task with the chosen settings: `fit` gives this form again, on any episodes."""
    held_out: Sequence[Episode] = ()
    unrefitted: Model | None = None
    """The model as it was evaluated, before it saw the held-out episodes."""


def learn(
    task: Task, episodes: Sequence[Episode], seed: int = 0, on_progress: OnProgress | None = None
) -> Learned:
    """`train`, after choosing what `training.choose` allows. See `planned_iterations`."""
    stops = () if task.model.method == "paper" else find_end_stops(task, episodes)
    episodes = without_spins(task, episodes)
    episodes = undisturbed(task, free_motion(task, episodes, stops))
    may_shorten = _may_shorten(task)
    task = _with_horizon(task, episodes)
    count = itertools.count(1)
    options = options_of(task, episodes)
    histories = options.get("history", [task.model.history])
    fitted, held_out = divide(with_form(task, {"history": max(histories)}), episodes, seed)
    steps = scored_steps(task, held_out, max(histories))

    def report(iteration: int, loss: float) -> None:
        if on_progress:
            on_progress(next(count), loss)

    data = fitted, held_out, max(histories), seed, report
    brief = Trials(task, *data)
    form, trials = search(options, brief.scored_over(steps))
    judged = steps
    if may_shorten and form and steps > SHORT_HORIZON and _neglects_first_steps(form, brief):
        task = _shortened(task)
        judged = FIRST_STEPS
        if "regularisation" in options:  # Its noise hides those steps, so it must prove itself.
            options["regularisation"].reverse()
        form, trials = search(options, Trials(task, *data).scored_over(judged))
    chosen = with_form(task, form)
    arx = fit_arx(chosen, fitted, held_out, histories)
    may_be_arx = task.training.choose.method and task.model.method != "paper"
    try:
        model = fit(chosen, fitted, held_out, seed, report)
        ours, floor = compare([model, arx], held_out, judged)
    except TrainingError:
        if task.training.learning_rate or not may_be_arx:  # Then the remedy is the user's.
            raise
        ours = math.inf
        floor = 0.0
    if may_be_arx and floor < ours:
        plain = {"input_map": False, "input_lift": 0, "regularisation": 0.0}
        chosen = with_form(chosen, plain | {"method": "arx", "history": arx.history})
        model = completed(chosen, arx, fitted, held_out)
    description = model.description.model_copy(update={"end_stops": stops})
    model = replace(model, description=description, arx=arx)
    evaluation = evaluate(model, held_out, steps)
    whole = _refitted(chosen, model, episodes, held_out, seed, report)
    return Learned(whole or model, evaluation, trials, whole is not None, chosen, held_out, model)


def _may_shorten(task: Task) -> bool:
    """A robot that can fall is logged under a pilot, whose commands give away where it will go."""
    training = task.training
    return task.body.can_fall and training.choose.horizon and task.model.method != "arx"


def _neglects_first_steps(form: Form, trials: Trials) -> bool:
    """Whether a fit that looks less far ahead is clearly better in the steps that feedback needs.

    Far ahead, a model does best by foretelling the pilot. It then predicts well, but may have the
    effect of an input wrong, even in its sign, and a controller would exploit that.
    """
    trial = trials.scored_over(FIRST_STEPS)
    plain = dict.fromkeys(form.keys() & {"regularisation"}, 0.0)
    _, near = trial(form | plain | {"horizon": SHORT_HORIZON})
    _, far = trial(form)
    return near < NEGLECT * far


def _shortened(task: Task) -> Task:
    iterations = SHORT_ITERATIONS * task.training.iterations
    return with_form(task, {"horizon": SHORT_HORIZON, "iterations": iterations})


def _refitted(
    task: Task,
    model: Model,
    episodes: Sequence[Episode],
    held_out: Sequence[Episode],
    seed: int,
    report: OnProgress,
) -> Model | None:
    """The same form, fitted to the whole of a log that has no data to spare, and its ARX likewise.

    Only a regularised fit can do without stopping early. It keeps the errors that were held out.
    """
    least_squares = model.method == "arx"
    if not (model.arx and (least_squares or task.training.regularisation) and _is_short(episodes)):
        return None
    try:
        whole = fit(task, episodes, held_out, seed, report)
    except TrainingError:
        return None
    arx = fit_arx(task, episodes, held_out, [model.arx.history])
    steps = scored_steps(task, held_out, max(model.history, arx.history))
    before, after = compare([model, whole], held_out, steps)
    kept = {key: getattr(model.description, key) for key in ("errors", "end_stops")}
    scored = whole.description.model_copy(update=kept)
    return replace(whole, description=scored, arx=arx) if after < before else None


def planned_iterations(task: Task, episodes: Sequence[Episode]) -> int:
    """The most that `learn` runs."""
    options = options_of(_with_horizon(task, episodes), episodes)
    changes = sum(len(values) - 1 for values in options.values())
    regularised = task.training.regularisation or "regularisation" in options
    fits = 2 if regularised and _is_short(episodes) else 1
    searched = (changes + bool(changes)) * trial_iterations(task)
    if not (changes and _may_shorten(task)):
        return searched + fits * task.training.iterations
    short = _shortened(task)
    searched += 2 * trial_iterations(task) + (changes + 1) * trial_iterations(short)
    return searched + fits * short.training.iterations


def _with_horizon(task: Task, episodes: Sequence[Episode]) -> Task:
    """The task, trained as far ahead as it plans, or as the episodes' lengths allow."""
    if not (task.training.choose.horizon and episodes) or task.model.method == "paper":
        return task
    lengths = [len(episode) for episode in episodes]
    usual = int(np.median(np.repeat(lengths, lengths) if any(lengths) else 0))
    most = min(task.mppi.horizon, usual // 2, sum(lengths) // 20, MAX_HORIZON)
    return with_form(task, {"horizon": max(task.training.horizon, most)})


def _is_short(episodes: Sequence[Episode]) -> bool:
    return sum(map(len, episodes)) < SHORT_LOG
