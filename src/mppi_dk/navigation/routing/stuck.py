"""Noticing that the samples find no way on, so that a manoeuvre should be searched for."""

import math

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.reference.stall import PROGRESS

STUCK = 2.0
"""Seconds without moving after which a robot on its way is stuck."""

SLOW = 0.15
"""Below this pace, in metres a second, it gets more time."""

TURN_WEIGHT = 0.2
"""The metres of progress that turning by a radian counts as."""


class StuckTimer:
    def __init__(self, pose: Array) -> None:
        self.restart(pose)

    def restart(self, pose: Array) -> None:
        self._since = pose
        self._seconds = 0.0

    def expires(self, pose: Array, seconds: float, pace: float) -> bool:
        """Let some seconds pass. Once it has expired, it starts again."""
        turned = abs(wrap(pose[YAW] - self._since[YAW]))
        self._seconds += seconds
        if math.dist(pose[:2], self._since[:2]) + TURN_WEIGHT * turned > PROGRESS:
            self.restart(pose)
        if self._seconds * min(pace / SLOW, 1) < STUCK:
            return False
        self._seconds = 0.0
        return True
