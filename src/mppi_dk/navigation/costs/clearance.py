"""What the terms for circles and for a grid share: the cost of being near an obstacle."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, maximum, where
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.costs.base import Step, Term
from mppi_dk.navigation.obstacles import Obstacles
from mppi_dk.task.costs import ObstacleCostSettings


class Clearance(Term):
    """It rises gently through the comfort zone, steeply through the margin, and jumps on touch."""

    occasional = True

    def __init__(self, settings: ObstacleCostSettings, obstacles: Obstacles) -> None:
        self._settings, self.obstacles = settings, obstacles

    @abstractmethod
    def clearance(self, step: Step, p: Named) -> Value:
        """Metres from the robot's edge to the nearest obstacle."""

    def tables(self) -> dict[str, ArrayLike]:
        return {"weights": [self._settings.weight, self._settings.collision], "zone": np.zeros(3)}

    def update(self, p: Named, context: PlanningContext) -> None:
        margin, comfort = self.obstacles.margin, self.obstacles.comfort
        p.zone[:] = margin, margin + comfort, 1 / max(self._settings.comfort, 1e-3)

    def cost(self, step: Step, p: Named) -> Value:
        (weight, collision), (margin, edge, scale) = p.weights, p.zone
        clearance = self.clearance(step, p)
        near, inside = maximum(edge - clearance, 0.0) * scale, maximum(margin - clearance, 0.0)
        return weight * near * near + collision * where(clearance <= 0, 1 + inside, inside / 100)
