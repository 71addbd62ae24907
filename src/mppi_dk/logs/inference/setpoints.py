"""Which inputs are positions for a state, going by the motion."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.signal import lfilter

from mppi_dk.arrays import Array
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.names import meaning_of
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import Layout

DELAYS = (0.0, 0.04, 0.08, 0.16, 0.32)
LAGS = (0.0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
"""The dead times and time constants with which a servo may follow its command, in seconds."""
EXPLAINED = 0.75
"""The share of a signal's variance that another must explain, to count as the same signal."""
SPAN = 4
"""Steps over which a slope is taken, so that noise counts little."""
MAX_ROWS = 30_000


def find_setpoints(episodes: Sequence[Episode], layout: Layout) -> dict[str, str]:
    """By an input's name, the position that is a late and smoothed copy of it."""
    runs = _first_runs(episodes)
    if not runs:
        return {}
    states = np.concatenate([run.states[1:] for run in runs])
    slopes = np.concatenate([_slopes(run.states[1:], layout.dt) for run in runs])
    copied = np.full((len(layout.inputs), len(layout.states)), -np.inf)
    driven = np.zeros(len(layout.inputs))
    for response in _responses(runs, layout.dt):
        copied = np.maximum(copied, _explained(response, states))
        driven = np.maximum(driven, np.max(_correlation(response, slopes) ** 2, axis=1))

    # A command that tells a state's slope better than any state is a speed or a force.
    followers = {
        index: int(shares.argmax())
        for index, shares in enumerate(copied)
        if shares.max() > max(EXPLAINED, driven[index])
    }
    pairs = rate_pairs(layout) or np.argwhere(_explained(slopes, states) > EXPLAINED).tolist()
    positions = {position for position, _ in pairs}
    unpaired = {*followers.values()} - positions - {rate for _, rate in pairs}
    if unpaired and not _may_be_speeds(sorted(unpaired), runs[0].states[0], states, layout):
        positions |= unpaired
    return {
        layout.input_names[index]: layout.state_names[state]
        for index, state in followers.items()
        if state in positions and layout.state_names[state] not in layout.body.state_names
    }


def _first_runs(episodes: Sequence[Episode]) -> list[Episode]:
    runs = [each.part(0, MAX_ROWS) for each in episodes if len(each) > 2 * SPAN]
    before = np.cumsum([0, *map(len, runs)])
    return [run for run, rows in zip(runs, before, strict=False) if rows < MAX_ROWS]


def _slopes(states: Array, dt: float) -> Array:
    padded = np.pad(states, ((SPAN // 2, SPAN // 2), (0, 0)), "edge")
    return np.asarray((padded[SPAN:] - padded[:-SPAN]) / (SPAN * dt))


def _responses(runs: Sequence[Episode], dt: float) -> Iterator[Array]:
    """For each delay and lag, where such servos would be after each command, (k, m)."""
    for delay, lag in product({round(each / dt) for each in DELAYS}, LAGS):
        kept = lag / (lag + dt)
        numerator = [0.0] * delay + [1 - kept]
        parts = [
            run.inputs[0] + lfilter(numerator, [1, -kept], run.inputs - run.inputs[0], axis=0)
            for run in runs
        ]
        yield np.concatenate(parts)


def _explained(copies: Array, signals: Array) -> Array:
    """The share of each signal's variance that each copy explains with no gain or offset."""
    squares = np.sum(copies**2, axis=0)[:, None] + np.sum(signals**2, axis=0)
    errors = (squares - 2 * copies.T @ signals) / len(signals)
    return np.asarray(1 - (errors + 1e-12) / (signals.var(axis=0) + 1e-12))


def _correlation(first: Array, second: Array) -> Array:
    first = first - first.mean(axis=0)
    second = second - second.mean(axis=0)
    sizes = np.outer(np.linalg.norm(first, axis=0), np.linalg.norm(second, axis=0))
    return np.asarray(first.T @ second / (sizes + 1e-12))


def _may_be_speeds(columns: list[int], start: Array, states: Array, layout: Layout) -> bool:
    """Without its rate or its integral, a speed follows a command just as a position does.

    A stop must never hold a speed, so any sign of one counts: a body to which the states belong,
    a name, or a log that starts with all of them at zero.
    """
    names = (meaning_of(layout.state_names[column]) for column in columns)
    named = any(words & {"vel", "ang", "rpm"} for words in names)
    at_zero = np.abs(start[columns]) < 0.2 * states[:, columns].std(axis=0)
    return bool(layout.body.has_pose or named or at_zero.all())
