"""Whether the robot has arrived, is getting closer, or is stuck."""

import math
from collections.abc import Callable, Iterator
from operator import truediv

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.control.status import Status
from mppi_dk.task import POSE, Task


def goal_errors(task: Task, state: ArrayLike, goal: ArrayLike) -> dict[str, float]:
    """The size of the error in each quantity that has a tolerance."""
    errors = _errors(task, np.asarray(state), np.asarray(goal))
    return dict(zip(task.goal.tolerance, errors, strict=True))


def _errors(task: Task, state: Array, goal: Array) -> Iterator[float]:
    names, angles, here, there = task.state_names, task.angles, state.tolist(), goal.tolist()
    for name in task.goal.tolerance:
        if name in names:
            index = names.index(name)
            error = here[index] - there[index]
            yield abs(math.remainder(error, math.tau) if angles[index] else error)
        else:
            yield math.hypot(here[0] - there[0], here[1] - there[1])


class GoalChecker:
    """Follows one goal. Errors are measured in tolerances, so 1 is the edge of the goal.

    It also makes up for what a model cannot foresee: a robot that ignores small commands from a
    standstill, that sways while it steps, or that shifts as it stops stepping.

    Attributes:
        aim: What to add to the goal, (n,) or None, so that the robot's stop ends on it.
        done: Whether to stop trying. A robot that sways through its last steps is done too.
    """

    def __init__(self) -> None:
        self.aim: Array | None = None
        self.done = False
        self._best = math.inf
        self._inside = self._calm = self._rested = self._waited = 0.0
        self._anchor: Array | None = None
        self._stuck = self._pulse = self._pulses = 0

    def judge(self, task: Task, state: Array, goal: Array, coast: Callable[[], Array]) -> Status:
        """The status at the next measurement. `coast` predicts where a stop now would end.

        Arriving takes more than staying there, so that noise does not make the robot dither.
        """
        if not task.goal.tolerance:
            return Status.MOVING
        arrival, errors = task.goal.arrival, _in_tolerances(task, state, goal)
        swaying = task.goal.rest and self._inside > 0 and self._rested < arrival.sway_time
        if max(errors) > (arrival.sway if swaying else 1):
            if self.done and task.goal.rest and self._rested < arrival.stopping_time:
                self.aim = task.difference(goal, state) / (2 * max(errors))
                self.aim *= [_has_tolerance(task, name) for name in task.state_names]
            self.done, self._inside, self._calm, self._rested = False, 0.0, 0.0, 0.0
        elif not self.done:
            self.done = self._settles(task, state, goal, coast) and max(errors) <= 1
        if self.done:
            self._best, self._waited, self._anchor, self._pulse = math.inf, 0.0, None, 0
            self._rested += task.dt
            return Status.ARRIVED if max(errors) <= 1 else Status.MOVING
        if task.goal.nudge:
            self._time_nudges(task, state, max(errors) >= arrival.outer)
        if (distance := math.hypot(*errors)) < self._best - 0.5:
            self._best, self._waited = distance, 0.0
        self._waited += task.dt
        return Status.STALLED if self._waited > task.goal.patience else Status.MOVING

    def nudge(self, task: Task, command: Array) -> None:
        """Scale a command, (m,), up in place, for a moment, if the robot is stuck."""
        if self._pulse and task.goal.nudge:
            offset, sizes = command - task.rest, task.input_vector(task.goal.nudge)
            share = np.max(np.abs(offset[sizes > 0]) / sizes[sizes > 0])
            if task.goal.nudging.faint < share < 1:
                np.clip(task.rest + offset / share, task.low, task.high, out=command)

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
            goal + self.aim
            if self.aim is not None and self._inside < arrival.settling_time
            else goal
        )
        near = _within(task, state, target, needed)
        self._calm = max(self._calm + (task.dt if near else -task.dt), 0.0)
        return near and (self._calm > arrival.calm_time or _within(task, coast(), goal, needed))

    def _time_nudges(self, task: Task, state: Array, away: bool) -> None:
        nudging = task.goal.nudging
        if self._anchor is None or not _within(task, state, self._anchor, nudging.moved):
            self._anchor, self._stuck, self._pulses = state, 0, 0
        self._pulse = max(self._pulse - 1, 0)
        self._stuck += not self._pulse
        if away and self._stuck * task.dt > nudging.wait:
            seconds = nudging.pulses[min(self._pulses, len(nudging.pulses) - 1)]
            self._pulse = max(round(seconds / task.dt), 1)
            self._stuck, self._pulses = 0, self._pulses + 1


def _in_tolerances(task: Task, state: Array, goal: Array) -> list[float]:
    """Each of the `goal_errors` over its tolerance."""
    return list(map(truediv, _errors(task, state, goal), task.goal.tolerance.values()))


def _within(task: Task, state: Array, goal: Array, share: float) -> bool:
    return math.isfinite(sum(state.tolist())) and max(_in_tolerances(task, state, goal)) < share


def _has_tolerance(task: Task, name: str) -> bool:
    return name in task.goal.tolerance or (name in POSE[:2] and "position" in task.goal.tolerance)
