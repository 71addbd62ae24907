"""Keep clear of where moving circles will be."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Table, Value, cos, least, maximum, sin, sqrt
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.columns import BOX_VX, BOX_VY, RADIUS, X, Y
from mppi_dk.navigation.costs.clearance import Clearance
from mppi_dk.navigation.guidance import Guidance

NEAREST = 32
"""How many the samples see. The stop check sees them all."""


class Moving(Clearance):
    """The robot is taken as its circle, or as the rectangle around its footprint."""

    def tables(self) -> dict[str, ArrayLike]:
        corners = self._vehicle.outline.corners
        low, high = corners.min(axis=0), corners.max(axis=0)
        return super().tables() | {
            "box": [*(high + low) / 2, *(high - low) / 2],
            "count": np.zeros(1),
            "circles": np.zeros((NEAREST, 5)),
        }

    def applies(self, guidance: Guidance) -> bool:
        return len(guidance.obstacles.moving.boxes) > 0

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        circles = guidance.obstacles.moving.boxes[:, [X, Y, RADIUS, BOX_VX, BOX_VY]]
        x, y, radii, vx, vy = circles.T
        speeds = np.hypot(vx, vy)
        if len(circles) > NEAREST:
            gaps = np.hypot(x - state[X], y - state[Y]) - radii
            circles = circles[(gaps / (speeds + self._vehicle.agility.speed)).argsort()[:NEAREST]]
        circles[:, :2] -= origin[:2]
        circles[:, 2] += self._vehicle.outline.radius
        p.count[0] = count = len(circles)
        p.circles[:count] = circles
        p.circles[count:] = circles[0]
        p.steps[:] = self.schedule(self.stride(guidance, state, speeds.max()))

    def clearance(self, step: Step, p: Named) -> Value:
        state = step.local
        ahead, aside, length, width = p.box
        cosine, sine = cos(state.yaw), sin(state.yaw)

        def from_circle(circle: Table) -> Value:
            x, y, radius, vx, vy = circle
            x, y = x + step.time * vx - state.x, y + step.time * vy - state.y
            along = maximum(abs(cosine * x + sine * y - ahead) - length, 0.0)
            across = maximum(abs(cosine * y - sine * x - aside) - width, 0.0)
            return sqrt(along * along + across * across) - radius

        return least(p.circles, p.count[0], from_circle)
