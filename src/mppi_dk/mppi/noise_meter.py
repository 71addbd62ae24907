"""Finding out that the sensors are noisier than they were in the logs."""

import numpy as np

from mppi_dk.arrays import Array

RATE = 0.05
"""The share of the way that the variance moves to each new sample of it."""
LARGEST = 9.0
"""A sample counts as at most this many times the variance, so that a push is not noise."""


class NoiseMeter:
    """A disturbance changes the model's error smoothly, and noise makes it jump at every step."""

    def __init__(self, states: int) -> None:
        self._variance = np.ones(states)
        self._last = np.zeros(states)

    def update(self, error: Array) -> Array:
        """Take the next error, (n,), in usual errors. Gives the noise in them, (n,), from 1."""
        sample = np.minimum((error - self._last) ** 2 / 2, LARGEST * self._variance)
        self._last[:] = error
        np.maximum(self._variance + RATE * (sample - self._variance), 1, out=self._variance)
        return np.sqrt(self._variance)
