"""Be in given states at given times."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, wrap
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.costs.base import Step, Term, squares
from mppi_dk.navigation.guidance import WorldModel
from mppi_dk.task import Task
from mppi_dk.task.costs import TrajectoryCostSettings

PLANAR_WEIGHTS = {"x": 100.0, "y": 100.0, "yaw": 3.0}


class Tracking(Term):
    """The weighted squared error from the trajectory, in those states that it gives."""

    occasional = True

    def __init__(self, task: Task, settings: TrajectoryCostSettings, world: WorldModel) -> None:
        self._world = world
        goal = task.costs.goal.weights if task.costs.goal else {}
        weights = settings.weights or (PLANAR_WEIGHTS if task.planar else goal)
        self._weights = task.state_vector(weights)
        self._times = task.dt * np.arange(1, task.mppi.horizon + 1)
        self.structure = self._angles = task.angles

    def tables(self) -> dict[str, ArrayLike]:
        targets = np.zeros((len(self._times), len(self._weights)))
        return {"weights": self._weights, "targets": targets}

    def applies(self, context: PlanningContext) -> bool:
        return self._world.trajectory is not None

    def update(self, p: Named, context: PlanningContext) -> None:
        trajectory = self._world.trajectory
        assert trajectory
        given = trajectory.states.shape[1]
        p.targets[:, :given] = trajectory.ahead(self._times) - context.origin[:given]
        p.weights[:given], p.weights[given:] = self._weights[:given], 0.0

    def cost(self, step: Step, p: Named) -> Value:
        each = zip(step.local, p.targets[step.index], self._angles, strict=True)
        return squares(p.weights, (wrap(x - aim) if angle else x - aim for x, aim, angle in each))
