"""Keep to the speed limit."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value, maximum, sqrt, where
from mppi_dk.mppi.costs.base import Step, sum_of_squares
from mppi_dk.navigation.costs.strided import StridedTerm
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task

WEIGHT = 1e5
"""The cost of a step for each metre a second too many. It outweighs any goal, and no collision."""

ROUNDING = 0.02
"""Below so many metres a second too many, that cost is rounded off into a square."""
HEADROOM = 0.95
"""The share of the fastest known stop that is asked for, so that the stop check need not act."""


class SpeedLimit(StridedTerm):
    """The limit that was set, and among obstacles the speeds that stops were seen from."""

    def __init__(self, task: Task, vehicle: Vehicle) -> None:
        super().__init__(task)
        self._top = vehicle.agility.speed
        known = [vehicle.measured.top_speed(*way) for way in ((1, 0), (-1, 0), (0, 1), (0, -1))]
        self._known = HEADROOM * np.minimum(known, 1e6)
        reached = vehicle.agility.speeds
        self._binds = bool((self._known < reached).any())

    def tables(self) -> dict[str, ArrayLike]:
        return {"steps": self.schedule(2), "limits": np.zeros(4)}

    def applies(self, guidance: Guidance) -> bool:
        return guidance.speed_limit < 2 * self._top or (self._binds and bool(guidance.obstacles))

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        known = self._known if guidance.obstacles else np.inf
        p.limits[:] = np.minimum(known, guidance.speed_limit)

    def step_cost(self, step: Step, p: Named) -> Value:
        return sum_of_squares(self.step_residuals(step, p))

    def step_residuals(self, step: Step, p: Named) -> list[Value]:
        vx = step.local.vx
        vy = step.local.vy
        forward, backward, left, right = p.limits
        along, across = where(vx < 0, backward, forward), where(vy < 0, right, left)
        limit = where(abs(vx) < abs(vy), across, along)
        excess = maximum(sqrt(vx * vx + vy * vy) - limit, 0.0)
        return [excess * sqrt(WEIGHT / (excess + ROUNDING))]
