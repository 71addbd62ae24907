"""Rotation matrices in plain arithmetic, so that the kernel can run them. A matrix is its rows."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Value, atan2, cos, sin, sqrt

Vector = Sequence[Value]
Matrix = Sequence[Vector]


def rotation_matrix(roll: Value, pitch: Value, yaw: Value) -> Matrix:
    """The rotation from a body's frame to the world's."""
    cr, sr, cp, sp, cy, sy = (f(angle) for angle in (roll, pitch, yaw) for f in (cos, sin))
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )


def euler_angles(rows: Matrix) -> list[Value]:
    """The inverse of `rotation_matrix`.

    At 90 degrees of pitch any roll will do. The yaw is found from the roll that rounding picked, so
    together they are right even there.
    """
    first, second, third = rows
    roll = atan2(third[1], third[2])
    pitch = atan2(-third[0], sqrt(third[1] * third[1] + third[2] * third[2]))
    cosine, sine = cos(roll), sin(roll)
    yaw = atan2(sine * first[2] - cosine * first[1], cosine * second[1] - sine * second[2])
    return [roll, pitch, yaw]


def cayley(half: Vector) -> Matrix:
    """A small rotation from half its rotation vector, by Cayley's formula: it needs no sine."""
    tangent = 1.0 + dot(half, half) / 3  # tan(a) / a
    x, y, z = axis = [tangent * each for each in half]
    return scaled_quaternion_matrix(x, y, z, 1.0, 2.0 / (1.0 + dot(axis, axis)))


def scaled_quaternion_matrix(x: Value, y: Value, z: Value, w: Value, scale: Value) -> Matrix:
    """The rotation of a quaternion. `scale` is 2 over the square of its length."""
    return (
        (1.0 - scale * (y * y + z * z), scale * (x * y - z * w), scale * (x * z + y * w)),
        (scale * (x * y + z * w), 1.0 - scale * (x * x + z * z), scale * (y * z - x * w)),
        (scale * (x * z - y * w), scale * (y * z + x * w), 1.0 - scale * (x * x + y * y)),
    )


def unrotated(rotation: Matrix, vector: Vector) -> list[Value]:
    """The vector as the rotated frame sees it."""
    return [dot(column, vector) for column in zip(*rotation, strict=True)]


def dot(a: Vector, b: Vector) -> Value:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def angle_between(angles: Array, others: Array) -> Array:
    """The radians, (...), of the turn between two attitudes, each roll, pitch and yaw, (..., 3)."""
    matrices: Array = np.array(rotation_matrix(*np.moveaxis(np.stack([angles, others]), -1, 0)))
    chord = np.sqrt(np.square(matrices[:, :, 0] - matrices[:, :, 1]).sum(axis=(0, 1)) / 8)
    return np.asarray(2 * np.arcsin(chord.clip(max=1)))
