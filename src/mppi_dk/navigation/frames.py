"""Bringing poses from the frame that they are given in to the frame of the states."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import InputError
from mppi_dk.geometry.quaternions import quaternion_of, turned
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.task import POSE, Layout
from mppi_dk.task.layout import RIGID_BODY

CIRCLE = "x", "y", "radius"
MOVING_CIRCLE = (*CIRCLE, "vx", "vy")

EXTENT = 1e9
"""The largest coordinate, in metres."""


def placed(rows: Array, frame: ArrayLike | None, yaw: bool = False) -> Array:
    """Rows that start with x and y, and if `yaw` with that too, as seen from the states' frame.

    `frame` is the pose of the rows' own frame in it.
    """
    moved = rows.copy()
    if frame is not None:
        x, y, turn = checked(frame, "frame", POSE)
        east, north = rotate(rows[..., 0], rows[..., 1], turn)
        moved[..., 0], moved[..., 1] = x + east, y + north
        if yaw:
            moved[..., 2] += turn
    return _in_range(moved)


def placed_states(layout: Layout, rows: Array, frame: ArrayLike | None) -> Array:
    """Rows of a robot's first states, (..., c), as seen from the states' frame.

    Velocities are the body's, so they stay. So do roll and pitch, which are measured from the
    horizontal in any frame: a goal in a frame whose z points down must not turn a drone over.
    """
    if layout.planar:
        return placed(rows, frame, yaw=rows.shape[-1] > 2)
    if frame is None:
        return rows
    if not layout.rigid:
        raise InputError("frame: this robot's states have no pose to transform. Leave it out.")
    pose = in_space(frame)
    attitude = quaternion_of(pose[3:])
    yaws = rows[..., 5]
    headings = turned(np.stack([np.cos(yaws), np.sin(yaws), 0 * yaws], axis=-1), attitude)
    moved = rows.copy()
    moved[..., :3] = pose[:3] + turned(rows[..., :3], attitude)
    moved[..., 5] = np.arctan2(headings[..., 1], headings[..., 0])
    return _in_range(moved)


def in_space(frame: ArrayLike | None) -> Array:
    """The x, y, z, roll, pitch and yaw of a frame that is given by those, or by x, y and yaw."""
    if frame is None:
        return np.zeros(6)
    pose = checked_as(frame, "frame", POSE, RIGID_BODY[:6], ndim=1)
    return np.insert(pose, 2, np.zeros(6 - len(pose)))


def frame_shift(old: Array, new: Array, position: Array) -> float:
    """How far a frame has moved between two poses, (6,), as a robot at an x and y sees it.

    In metres. A radian of turn counts as one, which is what it does to the next metre of a path.
    """
    before, after = (within(pose[[0, 1, 5]], *position) for pose in (old, new))
    turn = math.remainder(new[5] - old[5], math.tau)
    return math.hypot(math.dist(before, after), new[2] - old[2], turn)


def _in_range(rows: Array) -> Array:
    if np.abs(rows).max(initial=0) > EXTENT:
        raise InputError(f"a coordinate is beyond {EXTENT:g} m. Check its unit and frame.")
    return rows


def within(frame: Array, x: float, y: float) -> tuple[float, float]:
    """A point as seen from the frame that has this pose."""
    east, north, yaw = frame.tolist()
    cosine, sine = math.cos(yaw), math.sin(yaw)
    return cosine * (x - east) + sine * (y - north), cosine * (y - north) - sine * (x - east)


def all_within(frame: Array, points: Array) -> Array:
    """The same for points, (k, 2)."""
    cosine, sine = math.cos(frame[2]), math.sin(frame[2])
    return np.asarray((points - frame[:2]) @ np.array([[cosine, -sine], [sine, cosine]]))


def checked_as(values: ArrayLike, what: str, *forms: tuple[str, ...], ndim: int = 2) -> Array:
    """`checked`, with the columns of any of the forms. An error names the first."""
    try:
        shape = np.shape(values)
    except ValueError:
        shape = ()
    columns = next((form for form in forms if shape[-1:] == (len(form),)), forms[0])
    return checked(values, what, columns, ndim)
