"""The observer's Kalman filter, compiled: at these sizes NumPy's calls cost more than the sums."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import cached, helper
from mppi_dk.mppi.disturbance import Parts

AVERAGED = 200
"""Over how many steps each part's effect is averaged."""
FAINT = 4.0
"""A part whose whole range moves the states by less than about the root of this is left alone."""
SMALL_COMMANDS = 0.1
"""So is an input's gain, below this share of the square of its offset's effect. Otherwise the small
commands that hold a load would be taken for weak ones."""
FIRST = 0.3
"""The share of an error that each part takes up in the first step, when nothing is known."""
LARGEST_DEVIATION = 0.5
"""No part becomes less certain than this share of its range, however long it cannot be seen."""


class KalmanFilter:
    """Each kind of part is taken to wander as fast as makes it, alone, take up a share of an error.

    That holds for a mix of them too, such as torques on an arm's joints that nearly cancel. Parts
    are in shares of their ranges, and each entry of an error has a variance of 1.
    """

    def __init__(self, parts: Parts, size: int) -> None:
        self._covariance = np.zeros((size, size))
        self._information = np.zeros((size, size))
        self._count = 0
        self._alike = np.zeros((size, size))
        for part in parts:
            self._alike[part, part] = 1.0
        self._from_offsets = np.zeros((size, size))
        np.fill_diagonal(self._from_offsets[parts.gain, parts.offset], SMALL_COMMANDS)

    def correct(self, d: Array, rates: Array, effects: Array, error: Array) -> None:
        """Correct d in place, by an error, (n,), and each part's effect on that, (d, n).

        `rates`, (d,), are the shares that the parts take up.
        """
        self._count += 1
        least = FAINT + self._from_offsets.dot(self._information.diagonal())
        known = self._covariance, self._information
        _compiled(d, *known, rates, least, self._alike, self._count, effects, error)


@helper
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@helper
def _inverse(information: Array, least: Array) -> Array:
    """Of the information with `least` added to its diagonal, by Gauss and Jordan."""
    size = len(information)
    matrix = information.copy()
    for pivot in range(size):
        matrix[pivot, pivot] += least[pivot]
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for column in range(size):
            matrix[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                factor = matrix[row, pivot]
                matrix[row, pivot] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]
    return matrix


def _update(
    d: Array,
    covariance: Array,
    information: Array,
    rates: Array,
    least: Array,
    alike: Array,
    count: int,
    effects: Array,
    error: Array,
) -> None:
    """Also updates the covariance and the information: the mean products of the parts' effects.

    Args:
        least: For each part, the mean square of an effect below which it learns less, (d,).
        alike: 1 for two parts of one kind, and else 0, (d, d).
        count: The number of this update, from 1.
    """
    size = len(d)
    for part in range(size):
        for other in range(size):
            product = alike[part, other] * dot(effects[part], effects[other])
            information[part, other] += (product - information[part, other]) / min(count, AVERAGED)
    wander = _inverse(information, least)
    for part in range(size):
        for other in range(size):
            square = rates[part] * rates[other] if count > 1 else FIRST**2
            covariance[part, other] += square * wander[part, other]
    for part in range(size):
        shrink = min(LARGEST_DEVIATION / math.sqrt(covariance[part, part]), 1.0)
        for other in range(size):
            covariance[part, other] *= shrink
            covariance[other, part] *= shrink
    change = np.zeros(size)
    cross = np.empty(size)
    for state in range(len(error)):
        effect = effects[:, state]
        for part in range(size):
            cross[part] = dot(covariance[part], effect)
        variance = 1 + dot(effect, cross)
        surprise = error[state] - dot(effect, change)
        for part in range(size):
            change[part] += cross[part] * surprise / variance
            for other in range(size):
                covariance[part, other] -= cross[part] * cross[other] / variance
    for part in range(size):
        d[part] = min(max(d[part] + change[part], -1.0), 1.0)


_compiled = cached(_update, "kalman")
