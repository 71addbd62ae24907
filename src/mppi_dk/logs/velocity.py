"""Body velocities from poses. A log and a live robot go through the same function."""

from itertools import permutations

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import rotate, wrap
from mppi_dk.task import Layout


def body_velocity(before: Array, after: Array, elapsed: float | Array) -> Array:
    """The backward difference of poses (..., 3) as vx, vy and wz, in the frame halfway between."""
    dx, dy, turn = np.moveaxis(after - before, -1, 0)
    turn = wrap(turn)
    forward, left = rotate(dx, dy, -(before[..., 2] + turn / 2))
    return np.stack([forward / elapsed, left / elapsed, turn / elapsed], axis=-1)


def rate_pairs(layout: Layout) -> list[tuple[int, int]]:
    """The index of each state whose rate of change is a state too, and the index of that."""
    return [
        (first, second)
        for (first, of), (second, rate) in permutations(enumerate(layout.states), 2)
        if rate.name in (f"{of.name}_rate", f"{of.name}_velocity")
        or (len(layout.states) == 2 and rate.unit == f"{of.unit}/s")
    ]
