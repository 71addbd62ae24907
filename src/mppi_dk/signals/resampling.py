"""From a recording to episodes, one step each `dt`. No state draws on a later measurement."""

from collections.abc import Iterator

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.findings import Findings, Span
from mppi_dk.signals.recording import Mask, Recording, Series
from mppi_dk.signals.velocity import differences
from mppi_dk.task import Layout

SAME_RATE = 0.02
"""Measurements whose mean period is within this share of `dt` are the steps themselves."""
SKIPPED = 1.9
"""Unless two of them are this many `dt` apart, which leaves room for another."""


def resample(
    recording: Recording, joined: Mask, layout: Layout, findings: Findings
) -> Iterator[tuple[Span, Episode]]:
    """Each episode, after its times. `joined` says which measurements lead on to the next."""
    states = recording.states
    dt = layout.dt
    if not joined.any():
        return
    steps = np.diff(states.times)[joined]
    as_logged = abs(steps.mean() / dt - 1) < SAME_RATE and steps.max() < SKIPPED * dt
    smooth = _smooth(layout.difference(states.values[1:], states.values[:-1])[joined])
    ticks = []
    rows = []
    for start, stop in _runs(joined):
        stretch = states[start : stop + 1]
        times = stretch.times if as_logged else _grid(stretch.times, recording.commands[0], dt)
        times, values = _states_at(times, stretch, smooth, layout)
        ticks.append(times)
        rows.append(values)

    times = np.concatenate(ticks)
    values = np.concatenate(rows)
    within = np.diff(np.repeat(np.arange(len(ticks)), [len(each) for each in ticks])) == 0
    inputs = np.stack([_inputs_between(times, each) for each in recording.commands], axis=1)
    known = np.isfinite(inputs).all(axis=1)
    findings.drop("no command", np.count_nonzero(within & ~known))
    values = np.where(np.array(layout.angles) & (np.abs(values) > np.pi), wrap(values), values)
    for start, stop in _runs(within & known):
        yield (times[start], times[stop]), Episode(values[start : stop + 1], inputs[start:stop])


def _runs(mask: Mask) -> list[list[int]]:
    """The start and the stop of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def _smooth(changes: Array) -> Mask:
    """For each state, whether its last change foretells the next, as that of noise does not."""
    return np.asarray(np.sum(changes[1:] * changes[:-1], axis=0) > np.sum(changes**2, axis=0) / 2)


def _grid(times: Array, command: Series, dt: float) -> Array:
    """Ticks over `times`. If commands keep the beat, they start at a state that one answers."""
    first = times[0]
    sent = command.times[slice(*np.searchsorted(command.times, times[[0, -1]]))]
    beat = np.exp(2j * np.pi * (sent - first) / dt).sum() / max(len(sent), 1)
    if abs(beat) > 0.8:
        answered = first + (np.angle(beat) / (2 * np.pi) + 0.01) % 1 * dt
        first = times[np.searchsorted(times, answered, side="right") - 1]
    return np.asarray(first + dt * np.arange(int((times[-1] - first) / dt + 1e-3) + 1))


def _states_at(ticks: Array, states: Series, smooth: Mask, layout: Layout) -> tuple[Array, Array]:
    """The latest measurement at each tick, with smooth states carried on along their slope.

    Velocities that were not logged are differences of poses, which costs the first tick.
    """
    times = states.times
    logged = states.values
    now = np.searchsorted(times, ticks + 1e-4 * layout.dt, side="right") - 1
    # A slope is carried on for at most twice the time over which it was taken.
    early = np.searchsorted(times, times[now] - (ticks - times[now]) / 2, side="right") - 1
    before = np.maximum(np.minimum(now - 1, early), 0)
    age = (ticks - times[now]) / np.maximum(times[now] - times[before], 1e-9)
    share = np.where(age > 1e-3, np.minimum(age, 2.0), 0.0)[:, None] * smooth
    values = logged[now] + share * layout.difference(logged[now], logged[before])
    missing = np.isnan(logged[0])
    if not missing.any():
        return ticks, values
    later = np.flatnonzero(now > now[0])
    before = np.minimum(now[later - 1], before[later])
    now = now[later]
    values = values[later]
    estimate = differences(logged[before], logged[now], times[now] - times[before], layout)
    return ticks[later], np.where(missing, estimate, values)


def _inputs_between(ticks: Array, command: Series) -> Array:
    """The command halfway between ticks, or its mean where it changes more than once."""
    start = ticks[:-1]
    span = np.diff(ticks)
    early = start + 0.1 * span
    late = start + 0.9 * span
    middle = np.where(np.isnan(command.at(late)), np.nan, command.at(start + span / 2))
    if len(command) < 2:
        return middle
    times = command.times
    values = command.values
    changes = times[1:][values[1:] != values[:-1]]
    busy = np.searchsorted(changes, late) - np.searchsorted(changes, early) > 1

    def mean(of: Array) -> Array:
        area = np.append(0.0, np.cumsum(of[:-1] * np.diff(times)))
        return np.asarray(np.diff(np.interp(ticks, times, area)) / span)

    known = (mean(np.isnan(values) * 1.0) < 1e-6) & (start >= times[0])
    return np.where(busy & known, mean(np.nan_to_num(values)), middle)
