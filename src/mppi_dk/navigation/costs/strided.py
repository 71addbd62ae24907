"""Charging a term only at some steps of the horizon, since neighbours cost much the same."""

import math
from abc import abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value, branch, sqrt
from mppi_dk.mppi.costs.base import Step, Term
from mppi_dk.navigation.columns import VX, VY
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task

LONGEST = 0.2
"""The most seconds between two charged steps."""

FEWEST = 10
"""The steps of a horizon that are charged, if it has as many."""


OVERLAP = 0.8
"""The share of its half width that the robot may move between two charged steps."""


def stride_of(
    vehicle: Vehicle, guidance: Guidance, state: Array, dt: float, closing: float = 0.0
) -> float:
    """The steps in which the robot, and an obstacle at the speed `closing`, pass no gap."""
    usual = min(guidance.speed_limit, vehicle.agility.speed)
    usual = min(usual, guidance.pace) if guidance.course else usual
    speed = max(usual, math.hypot(state[VX], state[VY]), 1e-6) + closing
    return OVERLAP * (vehicle.outline.half_width + vehicle.floor) / (speed * dt)


class StridedTerm(Term):
    """The table `steps` says how many steps each charged one stands for, and is 0 between them."""

    occasional = True

    def __init__(self, task: Task) -> None:
        self._horizon = task.mppi.horizon
        self._stride = max(min(int(LONGEST / task.dt + 1e-6), self._horizon // FEWEST), 1)

    @abstractmethod
    def step_cost(self, step: Step, p: Named) -> Value:
        """Each sample's cost for one step."""

    def step_residuals(self, step: Step, p: Named) -> list[Value]:
        """Those of that cost, if it has any."""
        return []

    def tables(self) -> dict[str, ArrayLike]:
        return {"steps": self.schedule(self._stride)}

    def schedule(self, stride: float) -> Array:
        """At most `stride` steps apart in the first third of the horizon, and then twice that."""
        near, far = (int(min(max(each, 1), self._stride)) for each in (stride, 2 * stride))
        return _schedule(self._horizon, near, far)

    def cost(self, step: Step, p: Named) -> Value:
        steps = p.steps[step.index]
        return branch(steps, lambda: [steps * self.step_cost(step, p)], lambda: [0.0])[0]

    def residuals(self, step: Step, p: Named) -> list[Value]:
        return [sqrt(p.steps[step.index]) * each for each in self.step_residuals(step, p)]


@lru_cache(maxsize=64)
def _schedule(horizon: int, near: int, far: int) -> Array:
    steps = np.zeros(horizon)
    last = horizon - 1
    while last >= 0:
        steps[last] = stride = min(far if last - far >= horizon / 3 else near, last + 1)
        last -= stride
    return steps
