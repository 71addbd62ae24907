"""Removing poses that a logger wrote again while it waited for the next."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.recording import Mask, Series
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import Layout

FEWEST = 8
"""Changes of the pose, below which nothing can be told."""


def without_repeats(states: Series, layout: Layout, findings: Findings) -> Series:
    """A robot that stands still keeps a row for each period of its slowest sensor."""
    places = [i for i, name in enumerate(layout.state_names) if name not in derivable(layout)]
    body = layout.body
    # Position and attitude often come from two sensors.
    groups = [places[body.position], places[body.orientation]] if body.has_pose else [places]
    kept = min((_measurements(states, group, layout) for group in groups), key=np.count_nonzero)
    findings.drop("repeated pose", np.count_nonzero(~kept))
    return states if kept.all() else states[kept]


def _measurements(states: Series, columns: list[int], layout: Layout) -> Mask:
    moves = np.abs(layout.difference(states.values[1:], states.values[:-1])[:, columns])
    changed = np.append(True, moves.any(axis=1))
    starts = np.flatnonzero(changed)
    if changed.all() or len(starts) <= FEWEST or _coarse(moves[changed[1:]]):
        return np.ones_like(changed)
    rows = np.diff(starts, append=len(changed))
    usual = rows[rows <= 1.5 * np.quantile(rows[1:-1], 0.25) + 1].mean()
    # Each run of equal rows is shared evenly among the measurements that it stands for.
    count = np.where(rows > usual + 1, np.round(rows / usual), 1)
    if usual < 1.1:
        count = rows
    count = np.where(_frozen(moves[changed[1:]].sum(axis=1), rows / usual), 1, count)
    run = np.cumsum(changed) - 1
    share = (np.arange(len(changed)) - starts[run]) * count[run] // rows[run]
    return np.asarray(changed | (np.diff(share, prepend=0) > 0))


def _coarse(moves: Array) -> bool:
    """Whether most changes are of the last digit or of one tick, so that repeats are true."""
    tick = np.where(moves > 0, moves, np.inf).min(axis=0)
    ticks = moves / tick
    return bool(np.median(ticks.max(axis=1)) < 2.5 and np.abs(ticks - ticks.round()).mean() < 0.02)


def _frozen(moves: Array, periods: Array) -> Mask:
    """The runs through which the robot went on moving, as the leap after each shows."""
    before = moves[:-2]
    leap = moves[1:-1]
    after = moves[2:]
    leaps = leap > 1.5 * np.maximum(before, after)
    pace = leap / periods[1:-2] / np.minimum(before, after)
    moving = (pace > 0.3) & (pace < 5)
    moving &= np.minimum(before, after) > 0.25 * np.median(moves)  # A creep is lost in rounding.
    return np.pad(leaps & moving, (1, 2))
