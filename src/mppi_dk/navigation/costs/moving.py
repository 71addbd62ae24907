"""Keep away from where moving circles may be."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Table, Value, cos, least, maximum, sin, sqrt
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.columns import BOX_VX, BOX_VY, RADIUS, X, Y
from mppi_dk.navigation.costs.strided import StridedTerm, stride_of
from mppi_dk.navigation.evasion import drifts, lead_time
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task
from mppi_dk.task.costs import ObstacleCostSettings

NEAREST = 32
"""How many the samples see. The stop check sees them all."""
PRIORITY = 4.0
"""Being near a circle that moves costs so many times as much as near one that stands."""
ARRIVING = 2.0
"""Metres from the goal within which drift counts ever less, or nobody could park near a walkway."""
FADING = 1.0
"""Seconds in which the cost falls by a factor of e, since later plans will know more. A robot that
takes longer to stop gets that long."""
APPROACH, APPROACH_DRIFT = 4.0, 1.8
"""Each m/s towards a circle, squared, adds so many times the cost of being near it. That cost
reaches so many times as far into the circle's drift."""


class Moving(StridedTerm):
    """The cost of the worst circle, which is kept the farther off the less certain its place is.

    No touch is priced as certain, so that some way is always the safest. The robot is taken as its
    circle, or as the rectangle around its footprint.
    """

    def __init__(self, task: Task, settings: ObstacleCostSettings, vehicle: Vehicle) -> None:
        super().__init__(task)
        self._dt = task.dt
        self._settings = settings
        self._vehicle = vehicle

    def tables(self) -> dict[str, ArrayLike]:
        settings = self._settings
        corners = self._vehicle.outline.corners
        low, high = corners.min(axis=0), corners.max(axis=0)
        wanted = self._vehicle.floor + settings.comfort
        weight = PRIORITY * settings.weight / max(settings.comfort, wanted / 2, 1e-3) ** 2
        fading = max(FADING, self._vehicle.agility.settling)
        return super().tables() | {
            "box": [*(high + low) / 2, *(high - low) / 2],
            "weights": weight * np.exp(-self._dt * np.arange(self._horizon) / fading),
            "wanted": [wanted],
            "lead": np.zeros(1),
            "count": np.zeros(1),
            "circles": np.zeros((NEAREST, 6)),
        }

    def applies(self, guidance: Guidance) -> bool:
        return len(guidance.obstacles.moving.boxes) > 0

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        vehicle = self._vehicle
        circles = guidance.obstacles.moving.boxes[:, [X, Y, RADIUS, BOX_VX, BOX_VY, BOX_VY]]
        x, y, radii, vx, vy, _ = circles.T
        speeds = np.hypot(vx, vy)
        circles[:, -1] = drifts(speeds) * _under_way(guidance, state)
        if len(circles) > NEAREST:
            gaps = np.hypot(x - state[X], y - state[Y]) - radii
            circles = circles[(gaps / (speeds + vehicle.agility.speed)).argsort()[:NEAREST]]
        circles[:, :2] -= origin[:2]
        circles[:, 2] += vehicle.outline.radius
        p.count[0] = count = len(circles)
        p.circles[:count] = circles
        p.circles[count:] = circles[0]
        p.lead[0] = lead_time(guidance.obstacles)
        p.steps[:] = self.schedule(stride_of(vehicle, guidance, state, self._dt, speeds.max()))

    def step_cost(self, step: Step, p: Named) -> Value:
        state = step.local
        ahead, aside, length, width = p.box
        cosine, sine = cos(state.yaw), sin(state.yaw)
        east = cosine * state.vx - sine * state.vy
        north = sine * state.vx + cosine * state.vy

        def gain_of(circle: Table) -> Value:
            x, y, radius, vx, vy, drift = circle
            x, y = x + step.time * vx - state.x, y + step.time * vy - state.y
            along = maximum(abs(cosine * x + sine * y - ahead) - length, 0.0)
            across = maximum(abs(cosine * y - sine * x - aside) - width, 0.0)
            lacking = p.wanted[0] + radius - sqrt(along * along + across * across)
            strayed = drift * (step.time + p.lead[0])
            near = maximum(lacking + strayed, 0.0)
            closing = x * east + y * north - maximum(x * vx + y * vy, 0.0)
            rush = maximum(lacking + APPROACH_DRIFT * strayed, 0.0) * maximum(closing, 0.0)
            return -near * near - APPROACH * rush * rush / (x * x + y * y + 1e-6)

        return -p.weights[step.index] * least(p.circles, p.count[0], gain_of)


def _under_way(guidance: Guidance, state: Array) -> float:
    """0 at the goal, and 1 far from it."""
    remaining = guidance.course.remaining if guidance.course else 0.0
    return min(max(math.dist(state[:2], guidance.goal[:2]), remaining) / ARRIVING, 1.0)
