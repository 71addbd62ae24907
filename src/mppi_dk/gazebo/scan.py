"""One sweep of a lidar."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from mppi_dk.arrays import Array


@dataclass(frozen=True)
class Scan:
    mounting: Array
    """The lidar's x, y, z, roll, pitch and yaw on the robot."""
    age: float
    """Seconds from the sweep to the state that it came with."""
    angles: tuple[float, float]
    """Those of the first ray and of the last."""
    limits: tuple[float, float]
    """The least and the greatest range that it can measure."""
    ranges: Array
    """(rays,). Infinite where a ray met nothing."""

    def points(self, state: Array) -> Array:
        """What the rays met, (k, 2), in the frame of the planar state that the scan came with."""
        met = (self.limits[0] <= self.ranges) & (self.ranges < self.limits[1])
        return self._ends(state, self.ranges[met], met)

    def clear(self, state: Array) -> Array:
        """The ends of the rays that met nothing, (j, 2)."""
        missed = self.ranges >= self.limits[1]
        return self._ends(state, np.full(missed.sum(), self.limits[1]), missed)

    def origin(self, state: Array) -> Array:
        """Where the rays began, (2,)."""
        return self._ends(state, np.zeros(1), [0]).ravel()

    def _ends(self, state: Array, ranges: Array, chosen: Any) -> Array:
        angles = np.linspace(*self.angles, len(self.ranges))[chosen]
        rays = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
        turn = Rotation.from_euler("xyz", self.mounting[3:]).as_matrix()
        body = ranges[:, None] * rays @ turn.T + self.mounting[:3]
        body -= self.age * np.array([state[3], state[4], 0])
        heading = Rotation.from_euler("z", state[2] - self.age * state[5]).as_matrix()
        ends: Array = (body @ heading.T)[:, :2] + state[:2]
        return ends
