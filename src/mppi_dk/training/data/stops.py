"""Measures how a robot stopped in its logs, without a model."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog, nnls

from mppi_dk.arrays import Array
from mppi_dk.koopman.braking import AXES, CRAWL, Braking, Direction, Stop
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.ramps import ramp_rates
from mppi_dk.task import Layout

RELEASED = 0.15
"""A drive below this share of its greatest asks for a stop."""

PAUSE = 0.15
"""Seconds for which a falling command may stand still, as one that is sent at 10 Hz does."""

REVERSED = -0.5
"""A drive below this share of its greatest pushes against the motion."""

LEAST_STOPS = 3


class LoggedStop(NamedTuple):
    first: float
    """Its highest speed."""
    last: float
    """The speed that is left at its end."""
    length: float
    """Metres from where the drive began to fall."""
    drive: float
    """The mean drive."""


def measure_braking(layout: Layout, episodes: Sequence[Episode]) -> Braking:
    rates = ramp_rates([episode.inputs for episode in episodes], layout)
    listed = tuple(tuple(float(rate) if rate < np.inf else None for rate in row) for row in rates)
    if not layout.body.navigates:
        return Braking(rates=listed)
    linear = layout.body.linear
    speeds = np.concatenate([np.hypot(*episode.states[:, linear].T) for episode in episodes])
    usual = float(np.quantile(speeds, 0.95))
    stops: dict[Direction, Stop] = {}
    pushed: dict[Direction, Stop] = {}
    for column, directions in enumerate(AXES, start=linear.start):
        drives = _drives(layout, episodes, column)
        velocities = np.concatenate([episode.states[:, column] for episode in episodes])
        for direction, sign in zip(directions, (1, -1), strict=True):
            greatest = np.quantile(sign * np.concatenate(drives), 0.98)
            top = np.quantile(sign * velocities, 0.98)
            found = [
                stop
                for episode, drive in zip(episodes, drives, strict=True)
                if greatest > 0
                for stop in _stops(
                    sign * episode.states[:, column], sign * drive / greatest, top, layout.dt
                )
                if stop.first > 0.2 * usual
            ]
            if len(found) >= LEAST_STOPS:
                stops[direction] = _fit(found)
            if len(hard := [stop for stop in found if stop.drive < REVERSED]) >= LEAST_STOPS:
                pushed[direction] = _fit(hard)
    return Braking(rates=listed, stops=stops, pushed=pushed, crawl=CRAWL * usual or None)


def _drives(layout: Layout, episodes: Sequence[Episode], state: int) -> list[Array]:
    """For each episode, the mix of its inputs, (k,), that drives a velocity half a second later."""
    lead = min(max(round(0.5 / layout.dt), 1), max(map(len, episodes)))
    long = [episode for episode in episodes if len(episode) >= lead]

    def pushes(episode: Episode) -> Array:
        return np.asarray(layout.own_inputs(episode.inputs, episode.states[:-1]) - layout.rest)

    now = [np.c_[each.states[:-1, state], pushes(each)] for each in long]
    causes = np.concatenate([rows[: len(rows) - lead + 1] for rows in now])
    effects = np.concatenate([episode.states[lead:, state] for episode in long])
    gains = np.linalg.lstsq(causes, effects, rcond=None)[0][1:]
    # An input with little effect on this velocity would only blur when the others change.
    sway = np.abs(gains) * causes[:, 1:].std(axis=0)
    gains[sway < 0.3 * sway.max()] = 0
    return [pushes(episode) @ gains for episode in episodes]


def _stops(speed: Array, drive: Array, top: float, dt: float) -> Iterator[LoggedStop]:
    """The stops in an episode's speeds, (k + 1,), and drives, (k,), both along one direction.

    A drive of 1 asks for the speed `top`. The way that a small, lasting one still asks for is no
    part of the stop.
    """
    released = drive < RELEASED
    pause = max(round(PAUSE / dt), 1)
    lasting = released & (np.diff(drive, append=drive[-1]) >= 0)
    asked = top * np.maximum(drive, 0) * lasting
    edges = np.flatnonzero(np.diff(released, append=False)) + 1
    edges = edges[int(released[0]) :]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        while (earlier := _fall_before(drive, start, pause)) is not None:
            start = earlier
        speeds = speed[start : end + 1]
        least = max(speeds.min(), 0.0)
        if least < 0.5 * speeds[0]:
            last = int(np.argmax(speeds <= least + 0.1 * (speeds[0] - least)))
            first = speeds[: last + 1].max()  # A robot that obeys late may still be speeding up.
            length = dt * (speeds[:last] + speeds[1 : last + 1]).sum() / 2
            length -= dt * asked[start : start + last].sum()
            mean = drive[start : start + last].mean()
            yield LoggedStop(first, max(speeds[last], 0.0), max(length, 0.0), mean)


def _fall_before(drive: Array, step: int, pause: int) -> int | None:
    """The last of the `pause` steps before this one at which the drive changed, if it fell."""
    for earlier in range(step - 1, max(step - 1 - pause, 0), -1):
        if change := drive[earlier] - drive[earlier - 1]:
            return earlier if change < 0 else None
    return None


def _fit(stops: Sequence[LoggedStop]) -> Stop:
    """The curve of a usual stop, raised as little as leaves no stop above it.

    The first is by least squares on the seconds that each took, with little weight on outliers.
    """
    first, last, length, _ = np.array(stops).T
    terms = np.c_[np.ones(len(first)), first - last**2 / first]
    seconds = length / first
    weights = first
    for _ in range(10):
        factors = nnls(terms * weights[:, None], seconds * weights)[0]
        fitted = np.maximum(terms @ factors, 1e-9)
        weights = first / np.sqrt(np.abs(seconds - fitted) + 0.05 * fitted)
    bounds = [(factor, None) for factor in factors]
    linear, quadratic = linprog(first @ terms, -terms, -seconds, bounds=bounds).x
    return Stop(linear=linear, quadratic=quadratic, fastest=first.max())
