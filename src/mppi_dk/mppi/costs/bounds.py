"""Keep states within limits, such as speed limits."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value, clip, wrap
from mppi_dk.mppi.costs.base import Reference, SquaredTerm, Step
from mppi_dk.mppi.scales import TOLERANCE, journeys, tolerances
from mppi_dk.task import Task
from mppi_dk.task.costs import BoundsSettings

SLACK = 0.01
"""The share of a state's range that is its slack, unless its tolerance is less."""


class Bounds(SquaredTerm):
    """The squared excess over each limit.

    Unless the task sets a weight, an excess of a state's slack costs as much as the whole way to
    the goal, and at least as much as a long journey. So no goal is worth breaking a limit.
    """

    def __init__(self, task: Task, settings: BoundsSettings) -> None:
        self._task = task
        self._weight = settings.weight
        self._limits = np.reshape(list(settings.limits.values()), (-1, 2))
        tolerance = [tolerances(task).get(name, TOLERANCE) for name in settings.limits]
        self._slacks = np.clip(SLACK * np.ptp(self._limits, axis=1), 1e-4, tolerance)
        goal = task.costs.goal
        self._goal_weights = task.state_vector(goal.weights if goal else {})
        self._goal_weights += task.state_vector(goal.terminal if goal else {}) / task.mppi.horizon
        self._least = self._goal_weights.dot(journeys(task) ** 2) or 1.0
        self._farthest = (goal and task.body.has_pose and goal.lookahead) or math.inf
        wraps = dict(zip(task.state_names, task.angles, strict=True))
        self.structure = self._states = tuple((name, wraps[name]) for name in settings.limits)

    def tables(self) -> dict[str, ArrayLike]:
        roots = np.full(len(self._limits), math.sqrt(self._weight or 0))
        return {"limits": self._limits, "roots": roots}

    def update(self, p: Named, reference: Reference, state: Array, origin: Array) -> None:
        if self._weight is None:
            way = np.minimum(np.abs(self._task.difference(reference.target, state)), self._farthest)
            p.roots[:] = math.sqrt(max(self._goal_weights.dot(way**2), self._least)) / self._slacks

    def residuals(self, step: Step, p: Named) -> list[Value]:
        values = (
            wrap(step.state[name]) if angle else step.state[name] for name, angle in self._states
        )
        each = zip(p.roots, values, p.limits, strict=True)
        return [root * (value - clip(value, *limits)) for root, value, limits in each]
