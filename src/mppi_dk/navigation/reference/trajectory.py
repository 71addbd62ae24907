"""States to be in at set times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, Indices, checked, checked_as
from mppi_dk.errors import InputError
from mppi_dk.task import Task


@dataclass(eq=False)
class Trajectory:
    """Straight lines between timed states. Before the first and after the last, it holds still.

    Attributes:
        times: Seconds from when it was given, (k,).
        states: The first c of the task's states at those times, (k, c), with angles unwrapped.
        clock: The time of the last measurement.
    """

    times: Array
    states: Array
    clock: float

    @property
    def present(self) -> Array:
        """The last state, (c,), whose time has come, or else the first."""
        come = int(self.times.searchsorted(self.clock, "right"))
        return np.asarray(self.states[max(come - 1, 0)])

    def ahead(self, seconds: Array, chosen: Indices) -> Array:
        """The `chosen` states, (k, j), at some seconds, (k,), after the last measurement."""
        times = self.clock + seconds
        states = [np.interp(times, self.times, self.states[:, index]) for index in chosen]
        return np.reshape(states, (-1, len(times))).T


def checked_trajectory(
    task: Task, times: ArrayLike, states: ArrayLike, frame: ArrayLike | None
) -> Trajectory:
    """A user's, in the frame of the states. Its times count from the next step."""
    rows = checked_as(states, "trajectory", *task.body.short_forms, task.state_names)
    try:
        column = np.reshape(times, (-1, 1))
    except ValueError:
        raise InputError("trajectory: expected a list of times in seconds") from None
    seconds = checked(column, "trajectory", ["time"], ndim=2)[:, 0]
    if not 0 < len(rows) == len(seconds) or (np.diff(seconds) <= 0).any():
        raise InputError(
            "trajectory: expected one or more states, each with a time later than the one "
            f"before; got {len(rows)} states and {len(seconds)} times"
        )
    rows = task.body.place(rows, frame)
    unwrapped = np.where(task.angles[: rows.shape[1]], np.unwrap(rows, axis=0), rows)
    return Trajectory(seconds, unwrapped, -task.dt)
