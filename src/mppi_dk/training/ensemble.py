"""Averaging several fits, and distilling their mean into one model that steps as fast as each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import TrainingError
from mppi_dk.koopman import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.training.data.splits import folds
from mppi_dk.training.data.windows import Windows
from mppi_dk.training.forms import Options, member_forms, share_of_iterations, with_form
from mppi_dk.training.train import OnProgress, describe, fit_weights

MEMBER_SHARE, STUDENT_SHARE = 0.4, 0.75
"""The shares of `training.iterations` that a member gets, and the model that learns from them."""
STUDENT_BATCH = 160
"""With no noise to smooth over, a larger batch copies the ensemble better, and costs little."""
TRANSFER_WINDOWS = 4000
MIXED_SHARE = 0.75
MIXING = -0.3, 0.5
"""That share of the windows is moved by so much of the way to another."""
AGREED_SHARE = 0.98
"""The windows on which the members differ most are left out: one of them may have diverged."""


@dataclass(frozen=True)
class Ensemble:
    """Models of one robot, and how much each counts."""

    members: Sequence[Model]
    weights: Sequence[float]

    @property
    def history(self) -> int:
        return max(member.history for member in self.members)

    def forecast(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        """The mean prediction, (k, steps, n), and how far the members are from it, (k,).

        Args:
            states: Windows of a history and the steps that follow, (k, history + steps, n). Of
                those, only the exogenous states are read.
            inputs: The inputs between them.
        """
        layout = self.members[0].layout
        past, future = np.split(states, [self.history], axis=1)
        each = np.array(
            [
                member.forecast(past[:, unused:], inputs[:, unused:], future)
                for member in self.members
                for unused in [self.history - member.history]
            ]
        )
        mean = each[0] + np.average(layout.difference(each, each[0]), 0, self.weights)
        gaps = np.abs(layout.difference(each, mean)).max(axis=(0, 2))
        return mean, (gaps / (np.median(gaps, axis=0) + 1e-12)).max(axis=1)


def ensemble_iterations(task: Task, options: Options) -> int:
    members = len(member_forms(task, options)) * share_of_iterations(task, MEMBER_SHARE)
    return members + share_of_iterations(task, STUDENT_SHARE)


def fit_members(
    task: Task, options: Options, episodes: Sequence[Episode], seed: int, report: OnProgress
) -> list[Model]:
    """Brief fits, each in its own form, from its own start, and without its own part of the log."""
    forms = member_forms(task, options)
    kinematics = describe(task, episodes)
    span = task.model.history + task.training.horizon
    members = []
    for form, parts in zip(forms, folds(episodes, len(forms), 2 * span, seed), strict=False):
        seed += 1
        brief = with_form(task, form | {"iterations": share_of_iterations(task, MEMBER_SHARE)})
        description = kinematics.model_copy(update={"method": brief.model.method})
        with suppress(TrainingError):
            members.append(fit_weights(brief, description, *parts, seed, report))
    return members


def distil(
    task: Task,
    options: Options,
    ensemble: Ensemble,
    episodes: Sequence[Episode],
    seed: int,
    report: OnProgress,
) -> Model:
    """A model of the task's form that predicts what the ensemble does.

    It gets an input map if it may: that costs next to nothing, and here has no noise to follow.
    """
    form = {
        "iterations": share_of_iterations(task, STUDENT_SHARE),
        "batch": task.training.batch or STUDENT_BATCH,
        "regularisation": 0.0,
    }
    student = with_form(task, form | dict.fromkeys(options.keys() & {"input_map"}, True))
    windows = _transfer_set(task, ensemble, episodes, seed)
    held = len(windows) // 10
    parts = windows[held:], windows[:held]
    return fit_weights(student, describe(task, episodes), *parts, seed, report, whole=True)


def _transfer_set(
    task: Task, ensemble: Ensemble, episodes: Sequence[Episode], seed: int
) -> list[Episode]:
    """Histories and commands like the logged ones, each followed by the ensemble's prediction.

    On the logged windows alone a student could agree with the ensemble, and still differ between
    them. So most are mixtures of two (Zhang et al., 2018).
    """
    random = np.random.default_rng(seed)
    windows = Windows(episodes, ensemble.history, task.training.horizon, 1)
    drawn = random.integers(len(windows), size=(2, TRANSFER_WINDOWS))
    (states, inputs), (other_states, other_inputs) = (windows.take(windows.rows(r)) for r in drawn)
    shares = random.uniform(*MIXING, (TRANSFER_WINDOWS, 1, 1))
    shares *= random.random(shares.shape) < MIXED_SHARE
    states = states + shares * task.difference(other_states, states)
    inputs = np.clip(inputs + shares * (other_inputs - inputs), task.low, task.high)
    with np.errstate(all="ignore"):
        states[:, ensemble.history :], spread = ensemble.forecast(states, inputs)
    agreed = spread <= np.nanquantile(spread, AGREED_SHARE)
    unused = ensemble.history - task.model.history
    return list(map(Episode, states[agreed, unused:], inputs[agreed, unused:]))
