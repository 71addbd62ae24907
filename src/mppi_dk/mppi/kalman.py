"""The observer's Kalman step, compiled: at these sizes NumPy's calls cost more than their sums."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import cached, helper

EFFECT_STEPS = 200
"""Over how many steps each part's effect is averaged."""
FAINT = 4.0
"""A part whose whole range moves the states by less than about the root of this is left alone."""
FIRST = 0.3
"""The share of an error that each part takes up in the first step, when nothing is known."""
LARGEST_DEVIATION = 0.5
"""No part becomes less certain than this share of its range, however long it cannot be seen."""


@helper
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


def _update(
    d: Array,
    covariance: Array,
    information: Array,
    rates: Array,
    count: int,
    effects: Array,
    error: Array,
) -> None:
    """Correct d and its covariance by an error, (n,), whose entries each have a variance of 1.

    Each part is taken to wander as fast as makes it, alone, take up its share of an error.

    Args:
        information: The mean square of each part's effect so far, (d,). It is updated too.
        rates: Those shares, (d,).
        count: The number of this update, from 1.
        effects: Of each part on the error, (d, n).
    """
    size = len(d)
    for part in range(size):
        square = dot(effects[part], effects[part])
        information[part] += (square - information[part]) / min(count, EFFECT_STEPS)
        rate = rates[part] if count > 1 else FIRST
        covariance[part, part] += rate**2 / (information[part] + FAINT)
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


update = cached(_update, "kalman")
