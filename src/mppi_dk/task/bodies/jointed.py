"""A robot that is fixed to the world, such as an arm or a pendulum."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.kernel.arithmetic import Value
from mppi_dk.task.bodies.base import Body


class Jointed(Body):
    """It has no pose. Its states are the task's own, where `rate_of` pairs joints with rates."""

    def integrate(
        self, old: Sequence[Value], velocity: Sequence[Value], dt: float, rule: Value
    ) -> list[Value]:
        return []

    def velocity_between(self, before: Array, after: Array, elapsed: float | Array) -> Array:
        return np.empty((*after.shape[:-1], 0))

    def place(self, rows: Array, frame: ArrayLike | None) -> Array:
        if frame is not None:
            raise InputError("frame: this robot's states have no pose to transform. Leave it out.")
        return rows

    def spatial_pose(self, state: Sequence[float] | Array) -> list[float]:
        return [0.0] * 6
