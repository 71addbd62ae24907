"""Finding the ends of a joint's travel. Impacts there would spoil the model of its free motion."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.koopman.description import FAR, Travel
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout
from mppi_dk.training.data.integration import find_rates
from mppi_dk.training.data.windows import Windows, count_windows

EDGE = 0.1
"""The share of a position's range, at each end, in which a stop is looked for."""
IMPACT_FACTOR = 4.0
"""A stop changes the rate by this many times what a linear model misses anywhere else."""
MIN_IMPACTS = 10


def find_end_stops(layout: Layout, episodes: Sequence[Episode]) -> tuple[Travel, ...]:
    """Where most steps beyond some position are thrown back, as none are short of it."""
    if count_windows(episodes, 2, 1) < 100 or not (rates := find_rates(layout, episodes)):
        return ()
    windows = Windows(episodes, 2, 1)
    states, inputs = windows.take(windows.spread(20_000))
    states = np.where(layout.angles, wrap(states), states)
    now = states[:, 1]
    angles = np.array(layout.angles)
    turned = np.cos(now[:, angles]), np.sin(now[:, angles])
    known = np.column_stack([now[:, ~angles], *turned, *inputs.swapaxes(0, 1), np.ones(len(now))])
    found = []
    for position, rate in rates.items():
        ends = states[:, 1:, layout.state_names.index(position)]
        change = np.diff(states[:, 1:, layout.state_names.index(rate)])[:, 0]
        edge = EDGE * np.ptp(ends)
        inner = np.all((ends > ends.min() + edge) & (ends < ends.max() - edge), axis=1)
        if inner.sum() < 5 * known.shape[1]:
            continue
        missed = change - known @ np.linalg.lstsq(known[inner], change[inner], rcond=None)[0]
        threshold = IMPACT_FACTOR * max(
            np.quantile(np.abs(missed[inner]), 0.95), 0.01 * change.std()
        )
        low, high = (
            _stop(side * ends, -side * missed > threshold, float(edge)) for side in (-1, 1)
        )
        if min(low, high) < FAR:
            found.append(Travel(position=position, rate=rate, limits=(-low, high)))
    return tuple(found)


def _stop(ends: Array, impacts: NDArray[np.bool_], edge: float) -> float:
    """The upper stop or `FAR`, from the positions at both ends of each step, (k, 2)."""
    depths = ends.max(axis=1)
    deepest = np.argsort(-depths)[: np.sum(depths > depths.max() - edge)]
    majority = np.cumsum(np.where(impacts[deepest], 1, -1))
    if majority.max(initial=0) < MIN_IMPACTS:
        return FAR
    return float(depths[deepest[majority.argmax()]])


def free_motion(
    layout: Layout, episodes: Sequence[Episode], stops: Sequence[Travel]
) -> list[Episode]:
    """The parts of the episodes that touch no stop."""
    if not stops:
        return list(episodes)
    parts = []
    for episode in episodes:
        free = is_free(layout, episode.states, stops)
        runs = np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2)
        parts += [episode.part(start, stop - 1) for start, stop in runs if stop - start > 1]
    return parts


def is_free(layout: Layout, states: Array, stops: Sequence[Travel]) -> NDArray[np.bool_]:
    """Whether each of the states, (k, n), is short of every stop, and will be a step later."""
    states = np.where(layout.angles, wrap(states), states)
    free = np.ones(len(states), dtype=bool)
    for travel in stops:
        now, rate = (states[:, layout.state_names.index(n)] for n in (travel.position, travel.rate))
        for values in now, now + layout.dt * rate:
            free &= (values > travel.limits[0]) & (values < travel.limits[1])
    return free
