"""Slowing a vehicle's observer where it would make the vehicle swing."""

from mppi_dk.arrays import Array

LARGE = 2.0
"""An error is large from so many times the model's usual one."""
RISE = 2.0
MOST = 8.0
"""Each reversal adds the first to the factor by which the observer slows, up to the second."""
MEMORY = 10.0
"""The seconds in which that fades."""


class Caution:
    """A load gives errors on one side. Large ones that keep reversing are no disturbance, but such
    as a longer lag than the logs had, and chasing them would feed the swing. It is not for an arm,
    whose load reverses them too as it speeds up and slows down.
    """

    def __init__(self, dt: float) -> None:
        self._fading = min(dt / MEMORY, 1)
        self._factor = 1.0
        self._side: Array | None = None

    def update(self, error: Array) -> float:
        """Take the next error, (n,), in usual errors. Gives the factor, from 1."""
        self._factor += self._fading * (1 - self._factor)
        if error.dot(error) > LARGE**2 * len(error):
            if self._side is None:
                self._side = error.copy()
            elif error.dot(self._side) < 0:
                self._side = error.copy()
                self._factor = min(self._factor + RISE, MOST)
        return self._factor
