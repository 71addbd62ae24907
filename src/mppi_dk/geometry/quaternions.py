"""Quaternions, (..., 4) as x, y, z and w, and the roll, pitch and yaw of REP 103, (..., 3).

SciPy's rotations take too long to import for a robot, and refuse the NaN of a dropout.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Value

ANGLES = ("roll", "pitch", "yaw")


def angles_of(quaternions: Array) -> Array:
    """A quaternion may have any length. One of all zeros gives NaN."""
    x, y, z, w = np.moveaxis(quaternions, -1, 0)
    sine, cosine = 2 * (w * x + y * z), w * w - x * x - y * y + z * z
    east, north, _ = forward_axis(x, y, z, w)
    angles = [
        np.arctan2(sine, cosine),
        np.arctan2(2 * (w * y - x * z), np.hypot(sine, cosine)),
        np.arctan2(north, east),
    ]
    return np.where(quaternions.any(axis=-1, keepdims=True), np.stack(angles, axis=-1), np.nan)


def forward_axis(x: Value, y: Value, z: Value, w: Value) -> tuple[Value, Value, Value]:
    """Where a body's x axis points, times the square of the quaternion's length."""
    return w * w + x * x - y * y - z * z, 2 * (x * y + z * w), 2 * (x * z - y * w)


def yaw_of(quaternion: Any) -> float:
    """The heading of one quaternion with the fields x, y, z and w. NaN if they are all zero."""
    east, north, _ = forward_axis(quaternion.x, quaternion.y, quaternion.z, quaternion.w)
    return math.atan2(north, east) if north or east else math.nan


def yaw_quaternion(yaw: float) -> tuple[float, float, float, float]:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def with_quaternion(pose: Sequence[float]) -> list[float]:
    """A pose as a position and a quaternion, from x, y and yaw, or x, y, z, roll, pitch and yaw."""
    if len(pose) == 3:
        x, y, yaw = pose
        return [x, y, 0.0, *yaw_quaternion(yaw)]
    return [*pose[:3], *quaternion_of(np.array(pose[3:])).tolist()]


def quaternion_of(angles: Array) -> Array:
    halves = np.moveaxis(angles, -1, 0) / 2
    sr, sp, sy = np.sin(halves)
    cr, cp, cy = np.cos(halves)
    x = sr * cp * cy - cr * sp * sy
    y = cr * sp * cy + sr * cp * sy
    z = cr * cp * sy - sr * sp * cy
    w = cr * cp * cy + sr * sp * sy
    return np.stack([x, y, z, w], axis=-1)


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
