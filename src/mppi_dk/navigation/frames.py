"""The columns of an obstacle."""

from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked_as
from mppi_dk.geometry.poses import all_within, frame_shift, in_space, placed, within
from mppi_dk.task import Layout

__all__ = ["all_within", "checked_as", "frame_shift", "in_space", "placed", "within"]

CIRCLE = "x", "y", "radius"
MOVING_CIRCLE = (*CIRCLE, "vx", "vy")


def placed_states(layout: Layout, rows: Array, frame: ArrayLike | None) -> Array:
    return layout.body.place(rows, frame)
