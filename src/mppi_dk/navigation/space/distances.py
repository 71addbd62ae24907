"""How far each of a robot's spheres is from the solids, at given coordinates and times."""

import numpy as np

from mppi_dk.arrays import Array, Indices
from mppi_dk.navigation.space.robot import SpatialRobot
from mppi_dk.navigation.space.solids import NOWHERE, VELOCITY, gap_table

SLOW = 0.5
"""A solid that is slower than this share of `path.speed` is worth a detour."""


class Distances:
    """Places are coordinates, (k, d), and gaps are metres, (spheres, k).

    Args:
        solids: Where they are while `age` is zero.
        origin: A point near the robot, (3,), about which float32 is exact. Zero for an arm.

    Attributes:
        age: The seconds from then to now.
        shift: What the origin takes from coordinates.
        table: The rows that `gap` reads, about the origin. The last one is `NOWHERE`.
        moving: Whether any solid moves.
        most: The most that can be asked of each sphere, (spheres, 1). One at an arm's shoulder is
            near the table in every posture, and need keep only half of the best gap that it has.
    """

    def __init__(self, robot: SpatialRobot, solids: Array, origin: Array) -> None:
        self.robot = robot
        self.origin = origin
        self.age = 0.0
        self._spheres = len(robot.shape.radii)
        self.shift = origin if origin.any() else 0.0
        speeds = np.linalg.norm(solids[:, VELOCITY], axis=1)
        self.moving = bool(speeds.any())
        self.table = np.vstack([gap_table(solids, origin), NOWHERE], dtype=np.float32)
        self._standing = self.table[np.append(speeds < SLOW * robot.task.path.speed, True)]
        self._moving = self.table[np.append(speeds > 0, False)]
        self.most = np.full((self._spheres, 1), np.inf, np.float32)
        if robot.shape.postures is not None:
            widest = self.standing(robot.shape.postures).max(axis=1, keepdims=True)
            self.most = widest - np.abs(widest) / 2

    def standing(self, places: Array) -> Array:
        """The gaps to the solids that stand, or are so slow that they count where they are too."""
        return self._measure(places, 0.0, self._standing)[: self._spheres]

    def passing(self, places: Array, times: Array) -> Array:
        """Those to all that move, if there are any, so many seconds, (k,), from now."""
        return self._measure(places, times, self._moving)[: self._spheres]

    def nearest(self, places: Array, times: Array) -> tuple[Array, Indices]:
        """Those to any solid, and which row of the `table` that is."""
        found = self._measure(places, times, self.table)
        return found[: self._spheres], found[self._spheres :].astype(int)

    def _measure(self, places: Array, times: Array | float, table: Array) -> Array:
        rows = np.empty((len(places), places.shape[1] + 1))
        rows[:, :-1] = places - self.shift
        rows[:, -1] = self.age + times
        return self.robot.formulas.gaps(rows, table)
