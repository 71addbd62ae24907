"""Which states a new task aims at, where, and how exactly, going by a log."""

from collections.abc import Mapping, Sequence

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import Layout
from mppi_dk.training.data.exogenous import find_exogenous
from mppi_dk.training.data.integration import find_rates
from mppi_dk.training.data.noise import measurement_noise

NOISE_MARGIN = 3.0
"""A tolerance is at least so many deviations of its state's noise."""
OF_RANGE = 0.02
"""That of a joint or a plain state is at least this share of its range."""
STILLEST = 0.1
"""The share of a log's moments that count as held."""
SPAN = 5
"""Steps over which their speed is taken."""


def logged_goal(
    layout: Layout, episodes: Sequence[Episode], usual: Mapping[str, float]
) -> dict[str, dict[str, float]]:
    """The `state` and the `tolerance` of a task's goal.

    A body can be held anywhere, so it keeps its goal, and the `usual` tolerances if it can.
    """
    names = layout.state_names
    least = NOISE_MARGIN * measurement_noise(layout, episodes)
    if layout.body.has_pose:
        return {"tolerance": above_noise(layout, usual, least)}
    rates = find_rates(layout, episodes)
    others = {*rates.values(), *derivable(layout)}
    others |= {*find_exogenous(layout, episodes, {*rates, *others})}
    targets = np.isin(names, [*others], invert=True)
    states = np.concatenate([episode.states for episode in episodes])
    ranges = np.ptp(np.quantile(states, [0.01, 0.99], axis=0), axis=0)
    sizes = np.maximum(OF_RANGE * ranges, least)
    held = held_states(layout, episodes, targets)
    distances = (held - np.median(states, axis=0)) / np.maximum(ranges, 1e-9)
    goal = held[np.linalg.norm(distances[:, targets], axis=1).argmin()]
    chosen = [index for index in np.flatnonzero(targets) if sizes[index] > 0]
    return {
        "state": {names[index]: _to_a_tenth(goal[index], sizes[index]) for index in chosen},
        "tolerance": {names[index]: float(f"{sizes[index]:.1g}") for index in chosen},
    }


def above_noise(layout: Layout, tolerances: Mapping[str, float], least: Array) -> dict[str, float]:
    """The tolerances, each raised to the `least`, (n,), that its states can be told by."""
    raised = {}
    for key, size in tolerances.items():
        members = np.isin(layout.state_names, layout.body.tolerance_groups.get(key, key))
        raised[key] = max(size, float(f"{np.linalg.norm(least[members]):.2g}"))
    return raised


def held_states(layout: Layout, episodes: Sequence[Episode], positions: Mask) -> Array:
    """The states, (k, n), in which the `positions`, a mask, (n,), moved least."""
    span = min(SPAN, max(map(len, episodes)))
    states = np.concatenate([episode.states[span:] for episode in episodes])
    before = np.concatenate([episode.states[:-span] for episode in episodes])
    moves = layout.difference(states, before)[:, positions]
    speeds = np.linalg.norm(moves / np.maximum(moves.std(axis=0), 1e-9), axis=1)
    return np.asarray(states[speeds <= np.quantile(speeds, STILLEST)])


def _to_a_tenth(value: float, size: float) -> float:
    return round(float(value), 1 - int(np.floor(np.log10(size)))) + 0.0
