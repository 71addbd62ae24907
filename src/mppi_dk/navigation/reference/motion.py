"""A goal that moves on."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import Task

LASTS = 1.0
"""Seconds for which it does. A sender that has fallen silent must not lead the robot away."""
INSTANT = 1e-3
"""Seconds over which rates are carried into another frame."""


def goal_rates(task: Task, velocity: ArrayLike, goal: Array, frame: ArrayLike | None) -> Array:
    """The rates, (n,), of a goal as it was given, (c,), from its frame in that of the states."""
    names = next(n for n in (*task.body.short_forms, task.state_names) if len(n) == len(goal))
    given = checked(velocity, "velocity", names)
    now, soon = task.body.place(np.array([goal, goal + INSTANT * given]), frame)
    missing = 0, len(task.states) - len(now)
    return task.difference(np.pad(soon, missing), np.pad(now, missing)) / INSTANT


class Motion:
    """The goal, (n,), is in its place at the next step, and changes at steady rates, (n,)."""

    def __init__(self, task: Task, goal: Array, rates: Array) -> None:
        self._task = task
        self._goal = goal
        self._rates = rates
        self._clock = -task.dt

    def advance(self) -> tuple[Array, Array | None]:
        """Let a period pass. Gives the goal and its rates, or None once it has stopped.

        While it moves, its own velocities are those of the motion.
        """
        task = self._task
        body = task.body
        rates = self._rates
        self._clock += task.dt
        if self._clock >= LASTS:
            return self._goal + LASTS * rates, None
        goal = self._goal + self._clock * rates
        for position, rate in rate_pairs(task):
            goal[rate] = rates[position]
        if body.has_pose:
            goal[body.angular] = rates[body.orientation]
            goal[body.linear] = body.to_own_frame(rates[body.position].tolist(), goal.tolist())
        return goal, rates
