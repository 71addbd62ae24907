"""What the terms for obstacles share: the cost of being near one."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value, maximum, minimum, sqrt, where
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.columns import VX, VY
from mppi_dk.navigation.costs.strided import StridedTerm
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task
from mppi_dk.task.costs import ObstacleCostSettings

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


class Clearance(StridedTerm):
    """It rises gently through the comfort zone, steeply through the margin, and jumps on touch.

    Each sample's margin is that of its own speed, so a slower one fits a narrower gap.
    """

    def __init__(self, task: Task, settings: ObstacleCostSettings, vehicle: Vehicle) -> None:
        super().__init__(task)
        self._dt = task.dt
        self._settings = settings
        self._vehicle = vehicle
        self._rounding = vehicle.outline.spacing / 2

    @abstractmethod
    def clearance(self, step: Step, p: Named) -> Value:
        """Metres from the robot's edge to the nearest obstacle."""

    def tables(self) -> dict[str, ArrayLike]:
        settings = self._settings
        vehicle = self._vehicle
        outline = self._vehicle.outline
        rounding = self._rounding
        slope = vehicle.slope
        growth = slope * vehicle.stop.linear, slope * vehicle.stop.quadratic
        return super().tables() | {
            "weights": [settings.weight / max(settings.comfort, 1e-3) ** 2, settings.collision],
            "margin": np.array(
                [vehicle.floor + rounding, *growth, vehicle.ceiling + rounding, outline.swing]
            ),
            "touch": -outline.excess - rounding,
            "comfort": np.array([settings.comfort]),
        }

    def step_cost(self, step: Step, p: Named) -> Value:
        state = step.local
        weight, collision = p.weights
        floor, linear, quadratic, ceiling, swing = p.margin
        speed = sqrt(state.vx**2 + state.vy**2) + swing * abs(state.wz)
        margin = minimum(floor + speed * (linear + speed * quadratic), ceiling)
        clearance = self.clearance(step, p)
        near = maximum(margin + p.comfort[0] - clearance, 0.0)
        inside = maximum(margin - clearance, 0.0)
        touches = clearance <= p.touch
        return weight * near * near + collision * where(touches, 1 + inside, inside / 100)
