"""Brief fits, by which a model's form is chosen."""

import math
from collections.abc import Callable, Sequence

from mppi_dk.errors import TrainingError
from mppi_dk.koopman import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.training.forms import Form, share_of_iterations, with_form
from mppi_dk.training.score.scoring import Scorer
from mppi_dk.training.train import VALIDATION_WINDOWS, OnProgress, describe, fit_weights

SHORT_HISTORY = 6
"""Trials are also scored with only this many states known, as they are soon after a start."""
TRIAL_SHARE = 0.15
TRIAL_ITERATIONS = 200
"""A trial gets this share of the iterations, and at most so many."""


def trial_iterations(task: Task) -> int:
    return min(share_of_iterations(task, TRIAL_SHARE), TRIAL_ITERATIONS)


class Trials:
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
            trial = with_form(task, form | {"iterations": trial_iterations(task)})
            description = self._kinematics.model_copy(
                update={key: form[key] for key in form.keys() & {"method", "history", "unseen"}}
            )
            try:
                model = fit_weights(trial, description, *self._data)
            except TrainingError:
                return None, math.inf
            return model, sum(scorer.missed(model) for scorer in scorers) / len(scorers)

        return try_out
