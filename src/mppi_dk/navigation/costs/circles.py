"""Keep clear of circular obstacles."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Table, Value, least, sqrt
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.costs.clearance import Clearance

NEAREST = 64
"""How many circles the samples see. Detours and the safety check see them all."""

NOWHERE = (0.0, 0.0, -1e6)


class Circles(Clearance):
    def tables(self) -> dict[str, ArrayLike]:
        return super().tables() | {"count": np.zeros(1), "circles": np.tile(NOWHERE, (NEAREST, 1))}

    def applies(self, context: PlanningContext) -> bool:
        return len(self.obstacles.near) > 0

    def update(self, p: Named, context: PlanningContext) -> None:
        super().update(p, context)
        near = self.obstacles.near[:NEAREST]
        p.count[0] = count = len(near)
        p.circles[:count], p.circles[count:] = near, NOWHERE
        p.circles[:count, :2] -= context.origin[:2]

    def clearance(self, step: Step, p: Named) -> Value:
        def from_circle(circle: Table) -> Value:
            x, y, radius = circle
            return sqrt((step.local.x - x) ** 2 + (step.local.y - y) ** 2) - radius

        return least(p.circles, p.count[0], from_circle)
