"""Be in given states at given times."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value, wrap
from mppi_dk.mppi.costs.base import SquaredTerm, Step
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.task import Task
from mppi_dk.task.costs import TrajectoryCostSettings

FADE = 20
"""The step by which the weights have halved, or else a third of the horizon."""


class Tracking(SquaredTerm):
    """The weighted squared error from the trajectory, in those states that it gives.

    The weights fade along the horizon. A plan's late part is too coarse to follow closely, and its
    errors would otherwise be paid for at the start.
    """

    occasional = True

    def __init__(self, task: Task, settings: TrajectoryCostSettings) -> None:
        goal = task.costs.goal.weights if task.costs.goal else {}
        weights = settings.weights or task.body.tracking_weights or goal
        self._states = np.flatnonzero(task.state_vector(weights))
        self._roots = np.sqrt(task.state_vector(weights)[self._states])
        self._times = task.dt * np.arange(1, task.mppi.horizon + 1)
        self._angles = task.angles
        steps = np.arange(task.mppi.horizon)
        self._fading = 1 / (1 + (steps / max(len(steps) / 3, FADE)) ** 4)
        self.structure = tuple(self._states), self._angles

    def tables(self) -> dict[str, ArrayLike]:
        targets = np.zeros((len(self._times), len(self._roots)))
        return {"roots": self._roots, "targets": targets, "fading": np.sqrt(self._fading)}

    def applies(self, guidance: Guidance) -> bool:
        return guidance.trajectory is not None

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        trajectory = guidance.trajectory
        assert trajectory
        given = self._states[self._states < trajectory.states.shape[1]]
        count = len(given)
        p.targets[:, :count] = trajectory.ahead(self._times, given) - origin[given]
        p.roots[:count] = self._roots[:count]
        p.roots[count:] = 0.0

    def residuals(self, step: Step, p: Named) -> list[Value]:
        state = list(step.local)
        residuals = []
        for root, index, target in zip(p.roots, self._states, p.targets[step.index], strict=True):
            error = state[index] - target
            residuals.append(
                p.fading[step.index] * root * (wrap(error) if self._angles[index] else error)
            )
        return residuals
