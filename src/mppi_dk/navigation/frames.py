"""Bringing poses from the frame that they are given in to the frame of the states."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import InputError
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.task import POSE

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
    if np.abs(moved).max(initial=0) > EXTENT:
        raise InputError(f"a coordinate is beyond {EXTENT:g} m. Check its unit and frame.")
    return moved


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
