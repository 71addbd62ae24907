"""Training on a robot's logs: choose the model's form by validation, fit it, and judge it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mppi_dk.errors import TrainingError
from mppi_dk.koopman import Model
from mppi_dk.koopman.coverage import with_coverage
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.task.learning import MAX_HORIZON
from mppi_dk.training.data.disturbances import undisturbed
from mppi_dk.training.data.end_stops import find_end_stops, free_motion
from mppi_dk.training.data.spins import without_spins
from mppi_dk.training.ensemble import Ensemble, distil, ensemble_iterations, fit_members
from mppi_dk.training.forms import Form, Options, options_of, search, with_form
from mppi_dk.training.score.evaluation import Evaluation, evaluate
from mppi_dk.training.score.scoring import EXACT, compare
from mppi_dk.training.train import (
    OnProgress,
    completed,
    divide,
    fit,
    fit_arx,
    scored_steps,
)
from mppi_dk.training.trials import Trials, trial_iterations

LUCK = 1.25
"""A fit that is not `EXACT` may miss so many times more than the mean of several would."""
ARX_WEIGHT, ARX_EXPONENT = 2.0, 4
"""In an ensemble ARX counts as so many members, times this power of their error over its own."""
MEASURED = "errors", "end_stops", "pose_gains", "braking", "cornering"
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
    noisy = min(ours, floor) > EXACT and task.model.method not in ("paper", "arx")
    if may_be_arx and floor * (LUCK if noisy else 1.0) < ours:
        plain = {"input_map": False, "input_lift": 0, "regularisation": 0.0}
        chosen = with_form(chosen, plain | {"method": "arx", "history": arx.history})
        model = completed(chosen, arx, fitted, held_out)
    description = model.description.model_copy(update={"end_stops": stops})
    model = replace(model, description=description, arx=arx)
    evaluation = evaluate(model, held_out, steps)
    learned = Learned(model, evaluation, trials, False, chosen, held_out, model)
    if not (noisy or model.method == "arx"):
        return learned
    whole = _refitted(learned, options, episodes, seed, report)
    return replace(learned, model=whole, refitted=True) if whole else learned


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
    first: Learned, options: Options, episodes: Sequence[Episode], seed: int, report: OnProgress
) -> Model | None:
    """A model from all the episodes, if that is better. It keeps what the first one measured."""
    task = first.task
    model = first.model
    assert task and model.arx
    span = model.history + task.training.horizon - 1
    episodes = [each for each in episodes if len(each) >= span]
    arx = whole = fit_arx(task, episodes, first.held_out, [model.arx.history])
    if model.method != "arx":
        members = [model, *fit_members(task, options, episodes, seed, report)]
        missed = first.evaluation.missed
        arx_weight = ARX_WEIGHT * (missed["model"] / missed["arx"]) ** ARX_EXPONENT
        ensemble = Ensemble([*members, arx], [1.0] * len(members) + [arx_weight])
        try:
            whole = distil(task, options, ensemble, episodes, seed, report)
        except TrainingError:
            return None
    before, after = compare([model, whole], first.held_out, first.evaluation.steps)
    measured = {key: getattr(model.description, key) for key in MEASURED}
    whole = replace(whole, description=whole.description.model_copy(update=measured), arx=arx)
    return with_coverage(whole, episodes) if after < before else None


def planned_iterations(task: Task, episodes: Sequence[Episode]) -> int:
    """The most that `learn` runs."""
    options = options_of(_with_horizon(task, episodes), episodes)
    changes = sum(len(values) - 1 for values in options.values())
    searched = (changes + bool(changes)) * trial_iterations(task)
    if changes and _may_shorten(task):
        searched += 2 * trial_iterations(task)
        task = _shortened(task)
        searched += (changes + 1) * trial_iterations(task)
    averaged = ensemble_iterations(task, options) if task.model.method != "paper" else 0
    return searched + task.training.iterations + averaged


def _with_horizon(task: Task, episodes: Sequence[Episode]) -> Task:
    """The task, trained as far ahead as it plans, or as the episodes' lengths allow."""
    if not (task.training.choose.horizon and episodes) or task.model.method == "paper":
        return task
    lengths = [len(episode) for episode in episodes]
    usual = int(np.median(np.repeat(lengths, lengths) if any(lengths) else 0))
    most = min(task.mppi.horizon, usual // 2, sum(lengths) // 20, MAX_HORIZON)
    return with_form(task, {"horizon": max(task.training.horizon, most)})
