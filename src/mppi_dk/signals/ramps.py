"""Finds the rate limit of a driver that ramps commands."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.task import Layout

SPANS = (1, 2, 4, 8)
"""Steps over which slopes are taken. Long spans see through jitter and slower command streams."""

PLATEAU = 0.07
"""Slopes within this share of each other count as one."""


def ramp_rates(commands: Sequence[Array], layout: Layout, travel: float = 1.0) -> Array:
    """How fast each input speeds up and slows down, (2, m), per second. Infinite if it jumps.

    A ramp is one slope that lasts, makes most of an input's changes, and is hardly ever exceeded.
    Steps, noise and sine waves have none.

    Args:
        commands: Unbroken runs of commands, each (k, m).
        travel: How far an input must have moved in all, as a share of its range.
    """
    rates = np.full((2, len(layout.inputs)), np.inf)
    needed = travel * (layout.high - layout.low)
    rest = layout.rest
    for span in SPANS:
        runs = [run for run in commands if len(run) > 2 * span]
        if not runs:
            break
        first, middle, last = (
            np.concatenate([run[lag : len(run) - 2 * span + lag] for run in runs]) - rest
            for lag in (0, span, 2 * span)
        )
        changes = middle - first
        following = last - middle
        phases = (first * changes >= 0), (middle * changes <= 0)
        for phase, index in np.argwhere(np.isinf(rates)):
            chosen = phases[phase][:, index] & (changes[:, index] != 0)
            if np.abs(changes[chosen, index]).sum() > span * needed[index]:
                size = _plateau(changes[chosen, index], following[chosen, index])
                rates[phase, index] = size / (span * layout.dt)
    return rates


def _plateau(changes: Array, following: Array) -> float:
    """The size that most changes have, by the distance that they cover."""
    sizes = np.abs(changes)
    shares = sizes / sizes.sum()
    order = sizes.argsort()
    size = sizes[order[np.searchsorted(shares[order].cumsum(), 0.5)]]
    level = np.abs(sizes - size) < PLATEAU * size
    lasting = level & (np.abs(following - changes) < 2 * PLATEAU * size)
    faster = sizes > (1 + 4 * PLATEAU) * size
    ramps = shares[level].sum() > 0.6 and shares[lasting].sum() > 0.3 and lasting.sum() >= 4
    return float(np.median(sizes[level])) if ramps and shares[faster].sum() < 0.1 else np.inf
