"""Poses in the plane, as x, y and yaw, and the frames that they stand for."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked, checked_as
from mppi_dk.errors import InputError
from mppi_dk.kernel.arithmetic import rotate

POSE = ("x", "y", "yaw")
SPATIAL_POSE = ("x", "y", "z", "roll", "pitch", "yaw")

EXTENT = 1e9
"""The largest coordinate, in metres."""


def placed(rows: Array, frame: ArrayLike | None, yaw: bool = False) -> Array:
    """Rows, (..., c), that start with x and y, and if `yaw` with that too, in an outer frame.

    `frame` is the pose of the rows' own frame in that one, or None if they are the same.
    """
    moved = rows.copy()
    if frame is not None:
        x, y, turn = checked(frame, "frame", POSE)
        east, north = rotate(rows[..., 0], rows[..., 1], turn)
        moved[..., 0] = x + east
        moved[..., 1] = y + north
        if yaw:
            moved[..., 2] += turn
    return in_range(moved)


def in_space(frame: ArrayLike | None) -> Array:
    """The x, y, z, roll, pitch and yaw of a frame that is given by those, or by x, y and yaw."""
    if frame is None:
        return np.zeros(6)
    pose = checked_as(frame, "frame", POSE, SPATIAL_POSE, ndim=1)
    return np.insert(pose, 2, np.zeros(6 - len(pose)))


def on_floor(spatial_pose: Sequence[float] | Array) -> Array:
    """The x, y and yaw of a pose in space, (6,)."""
    x, y, _, _, _, yaw = spatial_pose
    return np.array([x, y, yaw])


def frame_shift(old: Array, new: Array, position: Array) -> float:
    """How far a frame has moved between two poses, (6,), as a robot at an x and y sees it.

    In metres. A radian of turn counts as one, which is what it does to the next metre of a path.
    """
    before, after = (within(on_floor(pose), *position) for pose in (old, new))
    _, _, rise, _, _, turn = new - old
    return math.hypot(math.dist(before, after), rise, math.remainder(turn, math.tau))


def in_range(rows: Array) -> Array:
    """The rows, unless a coordinate is beyond `EXTENT`."""
    if np.abs(rows).max(initial=0) > EXTENT:
        raise InputError(f"a coordinate is beyond {EXTENT:g} m. Check its unit and frame.")
    return rows


def within(frame: Array, x: float, y: float) -> tuple[float, float]:
    """A point as seen from the frame that has this x, y and yaw, (3,)."""
    east, north, yaw = frame.tolist()
    cosine, sine = math.cos(yaw), math.sin(yaw)
    return cosine * (x - east) + sine * (y - north), cosine * (y - north) - sine * (x - east)


def all_within(frame: Array, points: Array) -> Array:
    """The same for points, (k, 2)."""
    cosine, sine = math.cos(frame[2]), math.sin(frame[2])
    return np.asarray((points - frame[:2]) @ np.array([[cosine, -sine], [sine, cosine]]))
