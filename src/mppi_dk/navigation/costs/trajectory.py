"""Be in given states at given times."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value, wrap
from mppi_dk.mppi.costs.base import Step, Term, squares
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.task import Task
from mppi_dk.task.costs import TrajectoryCostSettings


class Tracking(Term):
    """The weighted squared error from the trajectory, in those states that it gives."""

    occasional = True

    def __init__(self, task: Task, settings: TrajectoryCostSettings) -> None:
        goal = task.costs.goal.weights if task.costs.goal else {}
        weights = settings.weights or task.body.tracking_weights or goal
        self._weights = task.state_vector(weights)
        self._times = task.dt * np.arange(1, task.mppi.horizon + 1)
        self.structure = self._angles = task.angles

    def tables(self) -> dict[str, ArrayLike]:
        targets = np.zeros((len(self._times), len(self._weights)))
        return {"weights": self._weights, "targets": targets}

    def applies(self, guidance: Guidance) -> bool:
        return guidance.trajectory is not None

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        trajectory = guidance.trajectory
        assert trajectory
        given = trajectory.states.shape[1]
        p.targets[:, :given] = trajectory.ahead(self._times) - origin[:given]
        p.weights[:given] = self._weights[:given]
        p.weights[given:] = 0.0

    def cost(self, step: Step, p: Named) -> Value:
        each = zip(step.local, p.targets[step.index], self._angles, strict=True)
        return squares(p.weights, (wrap(x - aim) if angle else x - aim for x, aim, angle in each))
