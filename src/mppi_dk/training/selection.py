"""Training on a robot's logs: choose the model's form by validation, fit it, and judge it."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mppi_dk.errors import TrainingError
from mppi_dk.koopman import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.task.learning import MAX_HORIZON
from mppi_dk.training.data.end_stops import find_end_stops, free_motion
from mppi_dk.training.data.flow import without_flow
from mppi_dk.training.forms import Form, options_of, search, with_form
from mppi_dk.training.score.evaluation import Evaluation, evaluate
from mppi_dk.training.score.scoring import Scorer, compare
from mppi_dk.training.train import (
    VALIDATION_WINDOWS,
    OnProgress,
    completed,
    describe,
    divide,
    fit,
    fit_arx,
    fit_weights,
    scored_steps,
)

SHORT_HISTORY = 6
"""Trials are also scored with only this many states known, as they are soon after a start."""
SHORT_LOG = 10_000
"""In transitions."""
FIRST_STEPS = 4
SHORT_HORIZON = 10
NEGLECT = 0.9
MORE = 3
TRIAL_SHARE = 0.15
TRIAL_ITERATIONS = 200
"""A trial gets this share of the iterations, and at most so many."""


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
    episodes = without_flow(task, free_motion(task, episodes, stops))
    may_shorten = task.body.can_fall and task.training.choose.horizon
    task = _with_horizon(task, episodes)
    count = itertools.count(1)
    options = options_of(task, episodes)
    histories = options.get("history", [task.model.history])
    fitted, held_out = divide(with_form(task, {"history": max(histories)}), episodes, seed)
    steps = scored_steps(task, held_out, max(histories))

    def report(iteration: int, loss: float) -> None:
        if on_progress:
            on_progress(next(count), loss)

    trial = _Trials(task, fitted, held_out, max(histories), seed, report)
    form, trials = search(options, trial.scored_over(steps))
    judged = steps
    if may_shorten and form and _neglects_first_steps(task, form, trial):
        task = with_form(task, _short_sighted(task))
        options["regularisation"] = options.get("regularisation", [])[::-1]
        options = {key: values for key, values in options.items() if values}
        judged = min(FIRST_STEPS, steps)
        trial = _Trials(task, fitted, held_out, max(histories), seed, report)
        form, trials = search(options, trial.scored_over(judged))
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


class _Trials:
    """Brief fits of a task in other forms, to the same episodes."""

    def __init__(
        self,
        task: Task,
        fitted: Sequence[Episode],
        held_out: Sequence[Episode],
        history: int,
        seed: int,
        report: OnProgress,
    ) -> None:
        self._task = task
        self._held_out = held_out
        self._contexts = {history, min(history, SHORT_HISTORY)}
        self._kinematics = describe(task, fitted)
        self._data = fitted, held_out, seed, report

    def scored_over(self, steps: int) -> Callable[[Form], tuple[Model | None, float]]:
        """Gives a form's model, and the share of the motion in so many steps that it misses."""
        task = self._task
        scorers = [
            Scorer(task, self._held_out, steps, context, VALIDATION_WINDOWS)
            for context in self._contexts
        ]

        def try_out(form: Form) -> tuple[Model | None, float]:
            trial = with_form(task, form | {"iterations": _trial_iterations(task)})
            description = self._kinematics.model_copy(
                update={key: form[key] for key in form.keys() & {"method", "history", "unseen"}}
            )
            try:
                model = fit_weights(trial, description, *self._data)
            except TrainingError:
                return None, math.inf
            return model, sum(scorer.missed(model) for scorer in scorers) / len(scorers)

        return try_out


def _neglects_first_steps(task: Task, form: Form, trials: _Trials) -> bool:
    if task.model.method == "arx" or task.training.horizon <= SHORT_HORIZON:
        return False
    trial = trials.scored_over(FIRST_STEPS)
    near = form | {"horizon": SHORT_HORIZON} | {key: 0.0 for key in form.keys() & {"regularisation"}}
    a, b = trial(near)[1], trial(form)[1]
    return a < NEGLECT * b


def _short_sighted(task: Task) -> Form:
    return {"horizon": SHORT_HORIZON, "iterations": MORE * task.training.iterations}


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
    return fits * task.training.iterations + (changes + bool(changes)) * _trial_iterations(task)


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


def _trial_iterations(task: Task) -> int:
    return min(max(round(TRIAL_SHARE * task.training.iterations), 1), TRIAL_ITERATIONS)
