"""Estimating how obstacles move from where they were seen before."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from mppi_dk.arrays import Array, checked_as
from mppi_dk.navigation.columns import CIRCLE, MOVING_CIRCLE, MOVING_SPHERE, SPHERE

FASTEST = 4.0
"""Metres a second. What seems to move faster is taken for another obstacle."""

JITTER = 0.1
"""Metres by which a detection may jump besides."""

SMOOTHING = 0.25
"""The time constant of the estimates, in seconds."""

FORGOTTEN = 2.0
"""Seconds after which the earlier sighting says nothing."""


def obstacle_velocities(circles: ArrayLike, previous: ArrayLike, seconds: float) -> Array:
    """The velocities, (k, 2), of `circles`, rows of x, y and radius, in their frame.

    `previous` is what was seen `seconds` earlier, in any order and in the same frame, which must
    not move with the robot. Give its rows their own estimates, as x, y, radius, vx and vy, to have
    the detector's noise smoothed. A circle that is new stands still. Spheres, with z and vz,
    give velocities in space, (k, 3).

    >>> obstacle_velocities([[5, 5, 0.2], [1, 0.1, 0.3]], [[1, 0, 0.3]], 0.1).tolist()
    [[0.0, 0.0], [0.0, 1.0]]
    """

    now = checked_as(circles, "obstacles", CIRCLE, MOVING_CIRCLE, SPHERE, MOVING_SPHERE)
    in_space = now.shape[1] in (len(SPHERE), len(MOVING_SPHERE))
    still, moving = (SPHERE, MOVING_SPHERE) if in_space else (CIRCLE, MOVING_CIRCLE)
    axes = len(still) - 1
    now = now[:, : len(still)]
    if not len(now):
        return np.zeros((0, axes))
    before = checked_as(previous, "previous obstacles", still, moving)
    velocities = np.zeros((len(now), axes))
    if not (len(before) and 0 <= seconds <= FORGOTTEN):
        return velocities
    smoothed = before.shape[1] == len(moving)
    known = before[:, len(still) :] if smoothed else np.zeros((len(before), axes))
    expected = np.column_stack([before[:, :axes] + seconds * known, before[:, axes]])
    nearest = KDTree(expected).query(now)[1]
    mutual = KDTree(now).query(expected)[1][nearest] == np.arange(len(now))
    moves = now[:, :axes] - before[nearest, :axes]
    known = known[nearest]
    same = mutual & (np.linalg.norm(moves, axis=1) <= FASTEST * seconds + JITTER)
    if seconds:
        share = -math.expm1(-seconds / SMOOTHING) if smoothed else 1.0
        known = known + share * (moves / seconds - known)
    velocities[same] = known[same]
    return velocities
