"""Leaving out a car's spins. One model cannot hold both them and the driving that it is for."""

import logging
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout
from mppi_dk.training.data.cornering import RARE, measure_cornering

SLOW = 0.2
"""Below this share of its top speed, the direction in which a robot moves tells nothing."""

ONSET = 0.5
"""The seconds before a car goes sideways in which it has already lost its grip."""

RECOVERY = 2.0
"""A spin is over once the car has not gone sideways for so many seconds."""

LEAST_ROLL = 3.0
"""Fewer seconds than these between two spins belong to them."""

MOST = 0.5
"""A robot that goes sideways in more than this share of its logs is meant to."""


def without_spins(layout: Layout, episodes: Sequence[Episode]) -> list[Episode]:
    """The parts of the episodes in which a robot on tyres rolls. Any other robot keeps all."""
    if not (layout.body.navigates and episodes):
        return list(episodes)
    velocities = [episode.states[:, layout.body.velocity] for episode in episodes]
    speeds = np.concatenate([np.hypot(each[:, 0], each[:, 1]) for each in velocities])
    slow = SLOW * np.quantile(speeds, 1 - RARE)
    parts = []
    for episode, each in zip(episodes, velocities, strict=True):
        vx, vy, _ = np.abs(each).T
        rolling = ~_widened(vy > np.maximum(vx, slow), layout.dt)
        runs = np.flatnonzero(np.diff(rolling, prepend=False, append=False)).reshape(-1, 2)
        parts += [episode.part(start, stop - 1) for start, stop in runs if stop - start > 1]
    total = sum(map(len, episodes))
    lost = total - sum(map(len, parts))
    if not 0 < lost < MOST * total:
        return list(episodes)
    cornering = measure_cornering(layout, parts)
    if not (cornering and cornering.tyres):
        return list(episodes)
    logging.getLogger(__name__).warning(
        f"The robot spins in {lost * layout.dt:.1f} s of the logs' {total * layout.dt:.0f} s. "
        "Those are left out."
    )
    return parts


def _widened(sideways: NDArray[np.bool_], dt: float) -> NDArray[np.bool_]:
    """Each state that goes `sideways`, (k,), with its onset and its recovery."""
    spinning = sideways.copy()
    rows = np.flatnonzero(sideways)
    for row in rows:
        spinning[max(row - round(ONSET / dt), 0) : row + round(RECOVERY / dt)] = True
    for row, later in pairwise(rows):
        spinning[row:later] |= (later - row) * dt < RECOVERY + LEAST_ROLL + ONSET
    return spinning
