"""How far open-loop predictions are from what happened."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.koopman import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout
from mppi_dk.training.data.windows import Windows, count_windows
from mppi_dk.training.score.baselines import Baseline, unchanged

DIVERGED = "training diverged. Lower `training.learning_rate`, and look for outliers in the logs."

MAX_WINDOWS = 20_000
MAX_PREDICTED = 500_000
"""Fewer windows are taken where they would hold more steps than this."""

GAIN = 0.98
NEGLIGIBLE = 0.005
EXACT = 0.03
"""A fit that misses less than this share of the motion leaves nothing to luck."""

Errors = dict[str, Array]
"""The RMS error after 1, 2, ... steps of each state, and of a body's `position` and `attitude`."""


def open_loop_errors(
    model: Model | Baseline, episodes: Sequence[Episode], steps: int, context: int | None = None
) -> Errors:
    """The errors over every window of the episodes, or `MAX_WINDOWS` evenly spaced ones.

    A window starts with `context` known states, by default the model's history. A longer history
    repeats the first state and input, so that any models can be scored on the same windows.
    """
    return Scorer(model.layout, episodes, steps, context or model.history).errors(model)


class Scorer:
    """Scores any number of predictors on the same windows, at most `most` of them."""

    def __init__(
        self,
        layout: Layout,
        episodes: Sequence[Episode],
        steps: int,
        context: int,
        most: int = MAX_WINDOWS,
    ) -> None:
        if not count_windows(episodes, context, steps):
            needed = (context + steps - 1) * layout.dt
            raise LogError(f"no episode lasts {needed:g} s. Record longer, or shorten the horizon.")
        self._layout = layout
        self._windows = Windows(episodes, context, steps)
        self._rows = self._windows.spread(min(most, MAX_PREDICTED // steps + 1))

    def errors(self, model: Model | Baseline) -> Errors:
        layout = self._layout
        windows = self._windows
        states, inputs = windows.take(windows.with_history(self._rows, model.history))
        with np.errstate(all="ignore"):
            past, future = np.split(states, [model.history], axis=1)
            if isinstance(model, Model):  # How an exogenous state goes on is no error of its own.
                predicted = model.forecast(past, inputs, future)
            else:
                predicted = model.forecast(past, inputs)
            squared = np.mean(layout.difference(predicted, future) ** 2, axis=0)
            errors = dict(zip(layout.state_names, np.sqrt(squared.T), strict=True))
            return errors | layout.body.rms_errors(predicted, future)

    def missed(self, model: Model | Baseline) -> float:
        """Its `share_missed`."""
        return share_missed(self.errors(model), self._motion, self._layout)

    @cached_property
    def _motion(self) -> Errors:
        return self.errors(unchanged(self._layout))


def measures(layout: Layout) -> tuple[str, ...]:
    """What a prediction is judged by. A body's velocities show in its pose."""
    return (*layout.body.error_names, *layout.state_names[layout.body.extra])


def share_missed(errors: Errors, motion: Errors, layout: Layout) -> float:
    """The error as a share of how far the states moved, over the horizon and the `measures`."""
    moved = [name for name in measures(layout) if motion[name].mean() > 1e-6] or measures(layout)
    shares = [errors[name].mean() / max(motion[name].mean(), 1e-6) for name in moved]
    return float(np.nan_to_num(np.mean(shares), nan=np.inf, posinf=np.inf))


def clearly_less(missed: float, other: float) -> bool:
    """Whether one share of the motion is worth a change from the other. Tiny ones are alike."""
    return missed + NEGLIGIBLE < GAIN * (other + NEGLIGIBLE)


def compare(
    models: Sequence[Model], episodes: Sequence[Episode], steps: int, context: int | None = None
) -> list[float]:
    """Each model's `share_missed` on the same windows. The lowest is the best."""
    context = context or max(model.history for model in models)
    return [*map(Scorer(models[0].layout, episodes, steps, context).missed, models)]
