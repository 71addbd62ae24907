"""What the terms for obstacles share: the cost of being near one."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, maximum, minimum, sqrt, where
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.costs.strided import Glancing
from mppi_dk.navigation.guidance import WorldModel
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task
from mppi_dk.task.costs import ObstacleCostSettings

OVERLAP = 0.8
"""The share of its half width that the robot may move between glances, so that they sweep."""


class Clearance(Glancing):
    """It rises gently through the comfort zone, steeply through the margin, and jumps on touch.

    Each sample's margin is that of its own speed, so a slower one fits a narrower gap.
    """

    def __init__(
        self, task: Task, settings: ObstacleCostSettings, world: WorldModel, vehicle: Vehicle
    ) -> None:
        super().__init__(task)
        self._dt, self._settings, self._world, self._vehicle = task.dt, settings, world, vehicle

    @abstractmethod
    def clearance(self, step: Step, p: Named) -> Value:
        """Metres from the robot's edge to the nearest obstacle."""

    def tables(self) -> dict[str, ArrayLike]:
        settings, vehicle, body = self._settings, self._vehicle, self._vehicle.body
        rounding, slope = body.spacing / 2, vehicle.slope
        growth = slope * vehicle.stop.linear, slope * vehicle.stop.quadratic
        return super().tables() | {
            "weights": [settings.weight / max(settings.comfort, 1e-3) ** 2, settings.collision],
            "margin": [vehicle.floor + rounding, *growth, vehicle.ceiling + rounding, body.swing],
            "touch": -body.excess - rounding,
            "comfort": np.array([settings.comfort]),
        }

    def stride(self, context: PlanningContext, closing: float = 0.0) -> float:
        """The steps in which the robot, and an obstacle at the speed `closing`, pass no gap."""
        body, world = self._vehicle.body, self._world
        usual = min(world.speed_limit, self._vehicle.agility.speed)
        usual = min(usual, world.pace) if world.course else usual
        speed = max(usual, math.hypot(context.state[3], context.state[4]), 1e-6) + closing
        return OVERLAP * (body.half_width + self._vehicle.floor) / (speed * self._dt)

    def glance(self, step: Step, p: Named) -> Value:
        state, (weight, collision) = step.local, p.weights
        floor, linear, quadratic, ceiling, swing = p.margin
        speed = sqrt(state.vx**2 + state.vy**2) + swing * abs(state.wz)
        margin = minimum(floor + speed * (linear + speed * quadratic), ceiling)
        clearance = self.clearance(step, p)
        near, inside = (
            maximum(margin + p.comfort[0] - clearance, 0.0),
            maximum(margin - clearance, 0.0),
        )
        touches = clearance <= p.touch
        return weight * near * near + collision * where(touches, 1 + inside, inside / 100)
