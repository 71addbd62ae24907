"""Quaternions, (..., 4) as x, y, z and w, and the roll, pitch and yaw of REP 103, (..., 3).

SciPy's rotations take too long to import for a robot, and refuse the NaN of a dropout.
"""

import numpy as np

from mppi_dk.arrays import Array

ANGLES = ("roll", "pitch", "yaw")


def angles_of(quaternions: Array) -> Array:
    """A quaternion may have any length. One of all zeros gives NaN."""
    x, y, z, w = np.moveaxis(quaternions, -1, 0)
    sine, cosine = 2 * (w * x + y * z), w * w - x * x - y * y + z * z
    angles = [
        np.arctan2(sine, cosine),
        np.arctan2(2 * (w * y - x * z), np.hypot(sine, cosine)),
        np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z),
    ]
    return np.where(quaternions.any(axis=-1, keepdims=True), np.stack(angles, axis=-1), np.nan)


def quaternion_of(angles: Array) -> Array:
    halves = np.moveaxis(angles, -1, 0) / 2
    (sr, sp, sy), (cr, cp, cy) = np.sin(halves), np.cos(halves)
    x, y = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
    return np.stack([x, y, cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy], axis=-1)


def product(first: Array, second: Array) -> Array:
    """The attitude `second`, which is relative to `first`, in the frame that `first` is in."""
    (a, s), (b, t) = (np.split(each, [3], axis=-1) for each in (first, second))
    scalar = s * t - np.sum(a * b, axis=-1, keepdims=True)
    return np.concatenate([s * b + t * a + np.cross(a, b), scalar], axis=-1)


def inverse(quaternions: Array) -> Array:
    return np.asarray(quaternions * (-1, -1, -1, 1))


def turned(vectors: Array, quaternions: Array) -> Array:
    """Vectors (..., 3) in a body's frame, as they are in the world's. Takes unit quaternions."""
    axis, scalar = np.split(quaternions, [3], axis=-1)
    return np.asarray(vectors + 2 * np.cross(axis, np.cross(axis, vectors) + scalar * vectors))
