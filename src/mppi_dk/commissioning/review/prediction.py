"""Where a model's predictions missed what the robot did."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.rehearsal import novelties
from mppi_dk.koopman import Model
from mppi_dk.koopman.coverage import MARGIN, coordinates
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout, Task
from mppi_dk.training.score.evaluation import GOOD
from mppi_dk.training.score.scoring import MAX_WINDOWS, measures

WORST = 3
"""How many of the largest misses are told."""
RARE = 0.02
"""A share of the time outside the training data that is not worth recording for."""


@dataclass(frozen=True)
class Miss:
    """One prediction."""

    time: float
    errors: dict[str, float]
    state: dict[str, float]
    """Where it started."""
    command: dict[str, float]
    """The mean over its horizon."""
    outside: bool
    """Whether the robot left the training data in it."""


@dataclass(frozen=True)
class Gap:
    """A state or an input that went beyond the training data, on one side."""

    name: str
    reached: float
    trained: float
    share: float
    """Of the time."""


@dataclass(frozen=True)
class Prediction:
    """Of k open-loop predictions, each from measured states and the commands that followed."""

    horizon: float
    """In seconds."""
    times: Array
    """When each starts, (k,)."""
    errors: dict[str, Array]
    """At each one's end, (k,)."""
    missed: float
    """The RMS error as a share of how far the states moved."""
    outside: float
    """The share of the time outside the training data."""
    worst: list[Miss]
    gaps: list[Gap]

    @property
    def good(self) -> bool:
        return self.missed < GOOD


def check_model(
    model: Model, task: Task, episodes: Sequence[tuple[float, Episode]], steps: int
) -> Prediction | None:
    """Predict so many steps ahead all along timed episodes. None if each is too short for that."""
    layout = model.layout
    now = model.history - 1
    length = now + steps
    starts = [(time, each, row) for time, each in episodes for row in range(len(each) - length + 1)]
    if not starts:
        return None
    starts = starts[:: len(starts) // MAX_WINDOWS + 1]
    times = np.array([time + (row + now) * layout.dt for time, _, row in starts])
    states = np.array([each.states[row : row + length + 1] for _, each, row in starts])
    inputs = np.array([each.inputs[row : row + length] for _, each, row in starts])

    with np.errstate(all="ignore"):
        predicted = model.forecast(states[:, : now + 1], inputs, measured=states[:, now + 1 :])
        errors = _errors(layout, predicted[:, -1], states[:, -1])
    motion = _errors(layout, states[:, now], states[:, -1])
    for name in model.description.exogenous:  # They were given to the model, and not predicted.
        errors.pop(name, None)
        motion.pop(name, None)
    # An error within the goal's tolerance is good, though its state hardly moved.
    moved = {name: max(rms(each), _tolerance(task, name) / GOOD) for name, each in motion.items()}
    missed = float(np.mean([rms(errors[name]) / moved[name] for name in moved]))
    sizes = np.max([errors[name] / moved[name] for name in moved], axis=0)

    worst = [
        Miss(
            float(times[row]),
            {name: float(each[row]) for name, each in errors.items()},
            dict(zip(layout.state_names, states[row, now].tolist(), strict=True)),
            dict(zip(layout.input_names, inputs[row, now:].mean(axis=0).tolist(), strict=True)),
            _outside(model, states[row, now + 1 :], inputs[row, now:]) > 0,
        )
        for row in _peaks(times, sizes, 2 * steps * layout.dt)
    ]
    reached = np.concatenate([each.states[1:] for _, each in episodes])
    applied = np.concatenate([each.inputs for _, each in episodes])
    outside = _outside(model, reached, applied)
    gaps = _gaps(model, reached, applied)
    return Prediction(steps * layout.dt, times, errors, missed, outside, worst, gaps)


def rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def _tolerance(task: Task, measure: str) -> float:
    """The least of those on the states that a measure is of. Next to nothing, if they have none."""
    parts = {"position": task.body.position_names, "attitude": task.body.orientation_names}
    names = {measure, *parts.get(measure, ())}
    return min((size for name, size in task.goal.tolerance.items() if name in names), default=1e-6)


def _errors(layout: Layout, states: Array, others: Array) -> dict[str, Array]:
    """The distance, (k,), between states, (k, n), in each of the `measures`."""
    errors = dict(zip(layout.state_names, np.abs(layout.difference(states, others)).T, strict=True))
    errors |= layout.body.rms_errors(states[None], others[None])
    return {
        name: np.nan_to_num(errors[name], nan=np.inf, posinf=np.inf) for name in measures(layout)
    }


def _peaks(times: Array, sizes: Array, apart: float) -> list[int]:
    """The rows of the largest sizes, largest first, at least so many seconds apart."""
    peaks: list[int] = []
    free = np.ones(len(times), dtype=bool)
    while free.any() and len(peaks) < WORST:
        peaks.append(int(np.where(free, sizes, -np.inf).argmax()))
        free &= np.abs(times - times[peaks[-1]]) > apart
    return peaks


def _outside(model: Model, states: Array, inputs: Array) -> float:
    """The share of the states, (k, n), and the inputs before them, (k, m), that are new to it."""
    return float(np.mean(novelties(model, states, inputs) > 1))


def _gaps(model: Model, states: Array, inputs: Array) -> list[Gap]:
    if model.data_range is None:
        return []
    layout = model.layout
    state = list(states.T)
    command = list(inputs.T)
    named = dict(zip(layout.state_names + layout.input_names, state + command, strict=True))
    point = coordinates(model.description, state, command, model.description.goal)
    gaps = []
    for values, (middle, gain) in zip(point, model.data_range.T, strict=True):
        # A sine or a cosine is none of the columns, and has no name to tell.
        names = [name for name, column in named.items() if column is values]
        for side in -1, 1:
            share = float(np.mean(side * (values - middle) * gain > 1))
            if names and share > RARE:
                reached = side * np.max(side * values)
                trained = middle + side / (MARGIN * gain)
                gaps.append(Gap(names[0], float(reached), float(trained), share))
    return sorted(gaps, key=lambda gap: -gap.share)
