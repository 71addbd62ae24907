"""Spheres, boxes, voxels and the floor, all as one kind of row: an upright box with round edges."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.poses import EXTENT
from mppi_dk.geometry.rotations import Vector
from mppi_dk.kernel.arithmetic import Table, Value, maximum, minimum, sqrt

CENTRE, SIDES, YAW, VELOCITY, RADIUS = slice(0, 3), slice(3, 6), 6, slice(7, 10), 10
"""The columns of a solid, in the frame of the states."""
COLUMNS = 11

LOW, HIGH, DRIFT, COSINE, SINE, ROUNDING, NUMBER = (
    slice(0, 3),
    slice(3, 6),
    slice(6, 9),
    *range(9, 13),
)
"""The columns that `gap` reads. Corners and the velocity lie along the solid's own axes."""
GAP_COLUMNS = 13


def floor_at(height: float) -> Array:
    """One solid, (1, COLUMNS)."""
    solid = np.zeros((1, COLUMNS))
    solid[0, CENTRE] = 0.0, 0.0, height - EXTENT
    solid[0, SIDES] = 4 * EXTENT, 4 * EXTENT, 2 * EXTENT
    return solid


def gap_table(solids: Array, origin: Array) -> Array:
    """The rows that `gap` reads, (k, GAP_COLUMNS), for points less an origin, (3,)."""
    table = np.empty((len(solids), GAP_COLUMNS))
    cosine = table[:, COSINE] = np.cos(solids[:, YAW])
    sine = table[:, SINE] = np.sin(solids[:, YAW])
    centres = np.transpose(_turned((solids[:, CENTRE] - origin).T, cosine, sine))
    table[:, LOW] = centres - solids[:, SIDES] / 2
    table[:, HIGH] = centres + solids[:, SIDES] / 2
    table[:, DRIFT] = np.transpose(_turned(solids[:, VELOCITY].T, cosine, sine))
    table[:, ROUNDING] = solids[:, RADIUS]
    table[:, NUMBER] = np.arange(len(solids))
    return table


def gap(row: Table, point: Vector, time: Value) -> Value:
    """The metres from a point to a solid, so many seconds on. They are negative inside it."""
    row = list(row)
    turned = _turned(point, row[COSINE], row[SINE])
    x, y, z = (
        maximum((low + time * drift) - value, value - (high + time * drift))
        for value, low, high, drift in zip(turned, row[LOW], row[HIGH], row[DRIFT], strict=True)
    )
    inside = minimum(maximum(maximum(x, y), z), 0.0)
    x, y, z = maximum(x, 0.0), maximum(y, 0.0), maximum(z, 0.0)
    return sqrt(x * x + y * y + z * z) + (inside - row[ROUNDING])


def _turned(vector: Vector | Array, cosine: Value, sine: Value) -> Vector:
    x, y, z = vector
    return cosine * x + sine * y, cosine * y - sine * x, z


NOWHERE = gap_table(floor_at(-EXTENT), np.zeros(3))
"""A row that is never the nearest, to pad a table with."""
