"""The Gauss-Newton step: how much of each variation to add to a plan."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import cached, helper

KNOTS = 6
"""The times at which a plan is varied. They lie closer together near its start."""
FIRST_KNOT = 2.0
"""The steps from the start to the next one, in any long horizon."""
PROBE = 0.08
"""The share of each variation that is tried, to find its effect."""
DAMPING = 1e-6
"""The share by which each variation's own curvature is raised, against float32's rounding."""


def variations(horizon: int, sizes: Array, first: int = 0) -> Array:
    """For each row of `sizes`, (j, m), a bump at each knot: (j * KNOTS, horizon, m).

    The steps before `first` are left alone.
    """
    last = max(0.9 * (horizon - 1 - first), 1.0)
    power = max(math.log(last / FIRST_KNOT, KNOTS - 1), 1.0)
    knots = first + last * np.linspace(0, 1, KNOTS) ** power
    bumps = [np.interp(np.arange(horizon), knots, peak, left=0) for peak in np.eye(KNOTS)]
    varied: Array = np.einsum("kt,jm->jktm", bumps, sizes)
    return varied.reshape(-1, horizon, sizes.shape[1])


def _shares(residuals: Array, bounds: Array) -> Array:
    """The multiples, (j,), of j probes that leave the least sum of squares.

    Args:
        residuals: Of the plan, and then of the plan with each probe added, (rows, at least j + 1).
        bounds: The least and the most of each, (2, j).
    """
    count = bounds.shape[1]
    changes = np.empty((count + 1, len(residuals)))
    rows = 0
    for row in residuals:
        same = 0
        while same < count and row[same + 1] == row[0]:
            same += 1
        if same < count:  # Most rows are those of limits and obstacles that are far off.
            for probe in range(count):
                changes[probe, rows] = np.float64(row[probe + 1]) - row[0]
            changes[count, rows] = row[0]
            rows += 1
    products = np.empty((count + 1, count + 1))
    for first in range(count + 1):
        for second in range(first + 1):
            total = 0.0
            for index in range(rows):
                total += changes[first, index] * changes[second, index]
            products[first, second] = products[second, first] = total
    return _within(products, bounds[0], bounds[1])


@helper
def _within(products: Array, low: Array, high: Array) -> Array:
    """Solve, fix what passes a bound on that bound, and solve again for the others."""
    count = len(low)
    shares = np.zeros(count)
    free = np.ones(count, np.bool_)
    for index in range(count):
        slope = products[index, count]
        against = low[index] >= 0 if slope > 0 else high[index] <= 0
        free[index] = products[index, index] > 0 and not against
    for _ in range(4):
        _solve(products, free, shares)
        passed = False
        for index in range(count):
            if free[index] and not low[index] <= shares[index] <= high[index]:
                shares[index] = min(max(shares[index], low[index]), high[index])
                free[index] = False
                passed = True
        if not passed:
            break
    return shares


@helper
def _solve(products: Array, free: Array, shares: Array) -> None:
    """Write the free shares, by Gaussian elimination. LAPACK takes longer to load than to run."""
    count = len(shares)
    chosen = np.nonzero(free)[0]
    size = len(chosen)
    system = np.empty((size, size + 1))
    for row in range(size):
        for column in range(size):
            system[row, column] = products[chosen[row], chosen[column]]
        system[row, row] *= 1 + DAMPING
        system[row, size] = -products[chosen[row], count]
        for other in range(count):
            if not free[other]:
                system[row, size] -= products[chosen[row], other] * shares[other]
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, size + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(size - 1, -1, -1):
        total = system[row, size]
        for column in range(row + 1, size):
            total -= system[row, column] * shares[chosen[column]]
        shares[chosen[row]] = total / system[row, row]


best_shares = cached(_shares, "gauss-newton", reorder=True)
