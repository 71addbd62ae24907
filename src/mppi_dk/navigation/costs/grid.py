"""Keep clear of an occupancy grid's obstacles."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.costs.clearance import Clearance
from mppi_dk.navigation.grid import NODES, Window, interpolate


class DistanceField(Clearance):
    """Reads the window of the grid's distance field that lies around the robot."""

    _copied: Window | None = None

    def tables(self) -> dict[str, ArrayLike]:
        return super().tables() | {"chart": np.zeros(4), "field": np.zeros(NODES**2)}

    def applies(self, context: PlanningContext) -> bool:
        return self.obstacles.window is not None

    def update(self, p: Named, context: PlanningContext) -> None:
        super().update(p, context)
        obstacles = self.obstacles
        assert obstacles.grid and obstacles.window
        p.chart[:] = obstacles.window.chart(obstacles.grid, context.origin[:2])
        if obstacles.window is not self._copied:
            p.field[:], self._copied = obstacles.window.values - obstacles.radius, obstacles.window

    def clearance(self, step: Step, p: Named) -> Value:
        return interpolate(p.field, p.chart, step.local.x, step.local.y)
