"""Rigid transforms in space, as 4 by 4 matrices, and their shadows on the floor."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.geometry.poses import in_space
from mppi_dk.geometry.quaternions import forward_axis, quaternion_of, yaw_quaternion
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


def frame_transform(frame: ArrayLike | None) -> Array:
    """That of a user's frame: None, or x, y and yaw, or x, y, z, roll, pitch and yaw."""
    pose = in_space(frame)
    return transform(pose[:3], quaternion_of(pose[3:]))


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


def upright_hulls(sides: Array, yaws: Array, matrix: Array) -> tuple[Array, Array]:
    """The sides, (k, 3), and yaws, (k,), of upright boxes around such boxes, once transformed."""
    cosines, sines, zeros = np.cos(yaws), np.sin(yaws), 0 * yaws
    axes = np.array([[cosines, sines, zeros], [-sines, cosines, zeros], [zeros, zeros, zeros + 1]])
    edges = (axes.transpose(2, 0, 1) * sides[..., None]) @ matrix[:3, :3].T
    shadows = edges[..., 0] + 1j * edges[..., 1]
    longest = np.take_along_axis(shadows, np.abs(shadows).argmax(axis=1)[:, None], axis=1)
    turns = np.angle(longest)
    shadows = shadows * np.exp(-1j * turns)
    return np.abs([shadows.real, shadows.imag, edges[..., 2]]).sum(axis=2).T, turns[:, 0]


def flat_poses(poses: Array, matrix: Array) -> Array:
    """Rows of a position and a quaternion, (k, 7), transformed and projected to x, y and yaw.

    The yaw is NaN where the quaternion is all zeros.
    """
    forward = np.array(forward_axis(*poses[:, 3:].T))
    east, north = matrix[:2, :3] @ forward
    yaws = np.where(forward.any(axis=0), np.arctan2(north, east), math.nan)
    return np.column_stack([moved(poses[:, :3], matrix)[:, :2], yaws])
