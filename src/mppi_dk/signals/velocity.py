"""Velocities from positions. A log and a live robot go through the same functions."""

from itertools import permutations

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.quaternions import inverse, product, quaternion_of, turned
from mppi_dk.kernel.arithmetic import rotate, wrap
from mppi_dk.task import Layout

_RATE_NAMES = ("{}_rate", "{}_velocity", "{}_vel", "{}_dot", "{}dot", "d{}")


def differences(before: Array, after: Array, elapsed: float | Array, layout: Layout) -> Array:
    """The backward differences of two states, (..., n), as a state: NaN where not `derivable`."""
    rates, size = np.full(after.shape, np.nan), layout.pose_size
    if size:
        velocity = spatial_velocity if layout.rigid else body_velocity
        rates[..., size : 2 * size] = velocity(before[..., :size], after[..., :size], elapsed)
    for of, rate in rate_pairs(layout):
        move = after[..., of] - before[..., of]
        rates[..., rate] = (wrap(move) if layout.angles[of] else move) / elapsed
    return rates


def derivable(layout: Layout) -> tuple[str, ...]:
    """The states that need not be measured, because they are the differences of others."""
    names, size = layout.state_names, layout.pose_size
    return (*names[size : 2 * size], *(names[rate] for _, rate in rate_pairs(layout)))


def body_velocity(before: Array, after: Array, elapsed: float | Array) -> Array:
    """The backward difference of poses (..., 3) as vx, vy and wz, in the frame halfway between."""
    dx, dy, turn = np.moveaxis(after - before, -1, 0)
    turn = wrap(turn)
    forward, left = rotate(dx, dy, -(before[..., 2] + turn / 2))
    return np.stack([forward / elapsed, left / elapsed, turn / elapsed], axis=-1)


def spatial_velocity(before: Array, after: Array, elapsed: float | Array) -> Array:
    """Likewise of poses in space, (..., 6), as vx, vy, vz, wx, wy and wz."""
    first, second = quaternion_of(before[..., 3:]), quaternion_of(after[..., 3:])
    second = np.where(np.sum(first * second, axis=-1, keepdims=True) < 0, -second, second)
    halfway = (first + second) / np.linalg.norm(first + second, axis=-1, keepdims=True)
    axis, cosine = np.split(product(inverse(first), second), [3], axis=-1)
    half_turn = np.arctan2(np.linalg.norm(axis, axis=-1, keepdims=True), cosine)
    move = turned(after[..., :3] - before[..., :3], inverse(halfway))
    moves = np.concatenate([move, 2 * axis / np.sinc(half_turn / np.pi)], axis=-1)
    return np.asarray(moves / np.asarray(elapsed)[..., None])


def rate_pairs(layout: Layout) -> list[tuple[int, int]]:
    """The index of each state whose rate of change is a state too, and the index of that.

    They go by `rate_of`, by names, or by units where all positions come before all their rates.
    """
    states, half = layout.states, len(layout.states) // 2
    units = [state.unit for state in states]
    in_order = [f"{unit}/s" for unit in units[:half]] == units[half:] and not layout.pose_size
    pairs = [
        (first, second)
        for (first, of), (second, rate) in permutations(enumerate(states), 2)
        if rate.rate_of == of.name
        or (not rate.rate_of and rate.name in (name.format(of.name) for name in _RATE_NAMES))
    ]
    return pairs or [(first, first + half) for first in range(half * in_order)]
