"""Whether the robot has arrived, is getting closer, or is stuck."""

import math
from collections.abc import Callable
from operator import sub, truediv
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.control.status import Status
from mppi_dk.task import Task


def goal_errors(task: Task, state: ArrayLike, goal: ArrayLike) -> dict[str, float]:
    """The size of the error in each quantity that has a tolerance."""
    errors = _errors(task, np.asarray(state), np.asarray(goal))
    return dict(zip(task.goal.tolerance, errors, strict=True))


def error_unit(task: Task, name: str) -> str:
    """That of one of the `goal_errors`. Empty if the task gives none."""
    state = task.body.tolerance_groups.get(name, [name])[0]
    return task.states[task.state_names.index(state)].unit or task.body.units.get(state, "")


def _errors(task: Task, state: Array, goal: Array) -> list[float]:
    names = task.state_names
    differences = list(map(sub, state.tolist(), goal.tolist()))
    errors = []
    for name in task.goal.tolerance:
        if name in names:
            index = names.index(name)
            error = differences[index]
            errors.append(abs(math.remainder(error, math.tau) if task.angles[index] else error))
        else:
            errors.append(math.hypot(differences[0], differences[1]))
    return errors


STUCK = 0.25
"""Seconds within one tolerance of a spot, after which a robot short of its goal is stuck."""
NEAR = 5.0
"""It then aims past a goal that is within so many tolerances."""
AIMING, FARTHEST = 10.0, 3.0
"""That aim moves out by so many lengths of the error a second, up to so many tolerances."""
PULSE, LONGER = 0.8, 2.5
"""After so many seconds it gives up, since a wall may hold it. It tries again once it has been
stuck for so many times as long."""


class Progress(NamedTuple):
    status: Status
    parked: bool = False
    """Whether the robot is done, and gets the rest input."""


class GoalChecker:
    """Follows one goal. Errors are measured in tolerances, so 1 is the edge of the goal.

    It also makes up for what a model cannot foresee: a robot that sticks just short of the goal,
    that sways while it steps, or that shifts as it stops stepping.

    Attributes:
        goal_offset: What to add to the goal, (n,) or None, so that the robot's stop ends on it.
    """

    def __init__(self) -> None:
        self.goal_offset: Array | None = None
        self._done = False  # A robot that sways through its last steps is done too.
        self._parked = False
        self._spot: Array | None = None
        self._stuck_for = 0.0
        self._next_try = STUCK
        self._best = math.inf
        self._inside = self._calm = self._rested = self._waited = 0.0

    def judge(
        self, task: Task, state: Array, goal: Array, coast: Callable[[], Array], grounded: bool
    ) -> Progress:
        """Take the next measurement, (n,). `coast` predicts where a stop now would end.

        A robot that is not `grounded` on wheels or legs is parked only if that is at the goal.
        """
        status = self._status(task, state, goal, coast)
        if grounded and task.goal.tolerance:
            self._aim_past(task, state, goal)
        resting = self._done and task.goal.rest
        self._parked = resting and (
            grounded or _within(task, coast(), goal, task.goal.arrival.inner)
        )
        return Progress(status, self._parked)

    def _status(self, task: Task, state: Array, goal: Array, coast: Callable[[], Array]) -> Status:
        """Arriving takes more than staying there, so that noise does not make the robot dither."""
        if not task.goal.tolerance:
            return Status.MOVING
        arrival = task.goal.arrival
        errors = _in_tolerances(task, state, goal)
        worst = max(errors)
        swaying = task.goal.rest and self._inside > 0 and self._rested < arrival.sway_time
        if worst > (arrival.sway if swaying else 1):
            if self._parked and self._rested < arrival.stopping_time:
                self.goal_offset = _way(task, state, goal) / (2 * worst)
            self._done = False
            self._inside = 0.0
            self._calm = 0.0
            self._rested = 0.0
        elif not self._done:
            self._done = self._settles(task, state, goal, coast) and worst <= 1
        if self._done:
            self._best = math.inf
            self._waited = 0.0
            self._rested += task.dt
            return Status.ARRIVED if worst <= 1 else Status.MOVING
        if (distance := math.hypot(*errors)) < self._best - 0.5:
            self._best = distance
            self._waited = 0.0
        self._waited += task.dt
        return Status.STALLED if self._waited > task.goal.patience else Status.MOVING

    def _aim_past(self, task: Task, state: Array, goal: Array) -> None:
        """In a dead band a model may promise a creep that is too slow for the observer to miss."""
        worst = max(_in_tolerances(task, state, goal))
        short = not self._done and 0 < worst < NEAR
        if not (short and self._spot is not None and _within(task, state, self._spot, 1)):
            if self._stuck_for > STUCK:
                self.goal_offset = None
            self._spot = state.copy() if short else None
            self._stuck_for = 0.0
            self._next_try = STUCK
            return
        self._stuck_for += task.dt * (worst >= task.goal.arrival.outer)
        seconds = self._stuck_for - self._next_try
        if seconds > PULSE:
            self._next_try = LONGER * self._stuck_for
            self.goal_offset = None
        elif seconds > 0:
            self.goal_offset = min(AIMING * seconds, FARTHEST / worst) * _way(task, state, goal)

    def _settles(self, task: Task, state: Array, goal: Array, coast: Callable[[], Array]) -> bool:
        """Whether a robot that has come within tolerance is done."""
        arrival = task.goal.arrival
        self._inside += task.dt
        if not task.goal.rest:
            return self._inside > arrival.calm_time
        needed = arrival.inner + (arrival.outer - arrival.inner) * min(
            self._inside / arrival.settling_time, 1
        )
        target = (
            goal + self.goal_offset
            if self.goal_offset is not None and self._inside < arrival.settling_time
            else goal
        )
        near = _within(task, state, target, needed)
        self._calm = max(self._calm + (task.dt if near else -task.dt), 0.0)
        return near and (self._calm > arrival.calm_time or _within(task, coast(), goal, needed))


def _in_tolerances(task: Task, state: Array, goal: Array) -> list[float]:
    """Each of the `goal_errors` over its tolerance."""
    return list(map(truediv, _errors(task, state, goal), task.goal.tolerance.values()))


def _within(task: Task, state: Array, goal: Array, share: float) -> bool:
    return math.isfinite(sum(state.tolist())) and max(_in_tolerances(task, state, goal)) < share


def _way(task: Task, state: Array, goal: Array) -> Array:
    """To the goal, (n,), in the states that have a tolerance."""
    judged = [_has_tolerance(task, name) for name in task.state_names]
    return np.asarray(task.difference(goal, state) * judged)


def _has_tolerance(task: Task, name: str) -> bool:
    groups = task.body.tolerance_groups
    return any(key == name or name in groups.get(key, ()) for key in task.goal.tolerance)
