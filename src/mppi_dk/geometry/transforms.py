"""Rigid transforms in space, as 4 by 4 matrices, and their shadows on the floor."""

import math
from collections.abc import Iterable

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.quaternions import forward_axis, yaw_quaternion
from mppi_dk.geometry.rotations import scaled_quaternion_matrix

IDENTITY = np.eye(4)
IDENTITY.flags.writeable = False


def transform(position: Iterable[float], quaternion: Iterable[float]) -> Array:
    """The quaternion is x, y, z, w, of any length. All zeros is no turn."""
    east, north, up = position
    x, y, z, w = quaternion
    length = x * x + y * y + z * z + w * w
    first, second, third = scaled_quaternion_matrix(x, y, z, w, 2 / length if length else 0.0)
    return np.array([[*first, east], [*second, north], [*third, up], [0.0, 0.0, 0.0, 1.0]])


def upright(pose: Iterable[float], height: float = 0.0) -> Array:
    """The transform of x, y and yaw, at a height."""
    x, y, yaw = pose
    return transform((x, y, height), yaw_quaternion(yaw))


def inverse(matrix: Array) -> Array:
    result = np.eye(4)
    result[:3, :3] = matrix[:3, :3].T
    result[:3, 3] = -matrix[:3, 3] @ matrix[:3, :3]
    return result


def projected(matrix: Array) -> Array:
    """The x, y and heading, (3,), of a transform, (4, 4), as seen from above."""
    return np.array([matrix[0, 3], matrix[1, 3], math.atan2(matrix[1, 0], matrix[0, 0])])


def spatial(matrix: Array) -> Array:
    """The x, y, z, roll, pitch and yaw, (6,), of a transform, (4, 4)."""
    roll = math.atan2(matrix[2, 1], matrix[2, 2])
    pitch = math.atan2(-matrix[2, 0], math.hypot(matrix[2, 1], matrix[2, 2]))
    return np.array([*matrix[:3, 3], roll, pitch, projected(matrix)[2]])


def tilt_of(matrix: Array) -> Array:
    """What the projection leaves out: the transform is `upright(projected(matrix)) @ tilt`."""
    return np.asarray(inverse(upright(projected(matrix))) @ matrix)


def moved(points: Array, matrix: Array) -> Array:
    """Points, (k, 3), as seen from the frame that the transform is given in."""
    return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])


def flat_poses(poses: Array, matrix: Array) -> Array:
    """Rows of a position and a quaternion, (k, 7), transformed and projected to x, y and yaw.

    The yaw is NaN where the quaternion is all zeros.
    """
    forward = np.array(forward_axis(*poses[:, 3:].T))
    east, north = matrix[:2, :3] @ forward
    yaws = np.where(forward.any(axis=0), np.arctan2(north, east), math.nan)
    return np.column_stack([moved(poses[:, :3], matrix)[:, :2], yaws])
