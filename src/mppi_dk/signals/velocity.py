"""Velocities from positions. A log and a live robot go through the same functions."""

from itertools import permutations

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.task import Layout

_RATE_NAMES = ("{}_rate", "{}_velocity", "{}_vel", "{}_dot", "{}dot", "d{}")


def differences(before: Array, after: Array, elapsed: float | Array, layout: Layout) -> Array:
    """The backward differences of two states, (..., n), as a state: NaN where not `derivable`."""
    rates = np.full(after.shape, np.nan)
    rates[..., layout.body.velocity] = layout.body.velocity_between(before, after, elapsed)
    for of, rate in rate_pairs(layout):
        move = after[..., of] - before[..., of]
        rates[..., rate] = (wrap(move) if layout.angles[of] else move) / elapsed
    return rates


def derivable(layout: Layout) -> tuple[str, ...]:
    """The states that need not be measured, because they are the differences of others."""
    rates = (layout.state_names[rate] for _, rate in rate_pairs(layout))
    return (*layout.body.velocity_names, *rates)


def rate_pairs(layout: Layout) -> list[tuple[int, int]]:
    """The index of each state whose rate of change is a state too, and the index of that.

    They go by `rate_of`, by names, or by units where all positions come before all their rates.
    """
    states = layout.states
    half = len(layout.states) // 2
    units = [state.unit for state in states]
    by_units = [f"{unit}/s" for unit in units[:half]] == units[half:]
    in_order = by_units and not layout.body.has_pose
    pairs = [
        (first, second)
        for (first, of), (second, rate) in permutations(enumerate(states), 2)
        if rate.rate_of == of.name
        or (not rate.rate_of and rate.name in (name.format(of.name) for name in _RATE_NAMES))
    ]
    return pairs or [(first, first + half) for first in range(half * in_order)]
