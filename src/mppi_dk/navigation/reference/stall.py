"""Noticing that a robot gets no further."""

import math

from mppi_dk.arrays import Array

PROGRESS = 0.1
"""Metres that count as getting on."""


class StallTimer:
    def __init__(self) -> None:
        self._since: list[float] = []
        self._seconds = 0.0

    def add(self, position: Array, dt: float) -> float:
        """Take the next position. Gives the seconds for which the robot has been near it."""
        self._seconds += dt
        here = position.tolist()
        if not self._since or math.dist(here, self._since) > PROGRESS:
            self._since = here
            self._seconds = 0.0
        return self._seconds
