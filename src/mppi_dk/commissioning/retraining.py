"""Learning from the replay buffer, and judging the result against the model in use."""

import math
from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.commissioning.replay_buffer import Snapshot
from mppi_dk.errors import TrainingError
from mppi_dk.koopman import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.preparation import episodes_of
from mppi_dk.task import Task
from mppi_dk.training import compare, learn
from mppi_dk.training.data.disturbances import undisturbed
from mppi_dk.training.train import OnProgress

LEAST_NEW = 10.0
"""Seconds of new motion that it takes to judge between two models."""
GAIN = 0.98
"""A new model must leave less than this share of the error."""


@dataclass(frozen=True)
class Outcome:
    """`model` is None if it was not good enough. `until` is the time of its last data."""

    model: Model | None
    verdict: str
    until: float = -math.inf


def improve(
    task: Task, seen: Snapshot, current: Model | None, since: float, seed: int, report: OnProgress
) -> Outcome:
    """Learn a model, and judge it against the current one, which knows the data up to `since`.

    The newest data is held out, so neither model has seen what they are judged on.
    """
    states = np.array(seen.states)
    commands = np.array(seen.commands)

    def episodes(rows: Array) -> list[Episode]:
        return episodes_of(task, rows, commands, seen.applied)

    if current is None:
        learned = learn(task, episodes(states), seed, report)
        if learned.evaluation.grade == "poor":
            return Outcome(
                None, f"the first model is too poor to use. {learned.evaluation.verdict}"
            )
        return Outcome(
            learned.model, f"the first model. {learned.evaluation.verdict}", states[-1, 0]
        )

    new = np.count_nonzero(states[:, 0] > since) if len(states) else 0
    if new * task.dt < LEAST_NEW:
        raise TrainingError(
            f"only {new * task.dt:.1f} s of motion are new to the current model, and judging "
            f"another takes {LEAST_NEW:g} s. Drive on."
        )
    cut = len(states) - min(new // 2, math.ceil(task.training.held_out * len(states)))
    recent = undisturbed(task, episodes(states[cut:]))
    steps = min(task.training.horizon, max(max(map(len, recent), default=0) // 2, 1))
    compare([current], recent, steps)  # Fails now, and not after training, if too short.
    model = learn(task, episodes(states[:cut]), seed, report).model
    old_error, new_error = compare([current, model], recent, steps)
    figures = f"it misses {new_error:.1%} of the recent motion, the last one {old_error:.1%}"
    if new_error < GAIN * old_error:
        return Outcome(model, f"a better model: {figures}", states[cut - 1, 0])
    return Outcome(None, f"the new model is no better: {figures}")
