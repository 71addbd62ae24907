"""Measures how a robot stopped in its logs, without a model."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import nnls

from mppi_dk.arrays import Array
from mppi_dk.koopman.braking import AXES, Braking, Direction, Stop
from mppi_dk.logs import Episode
from mppi_dk.logs.ramps import ramp_rates
from mppi_dk.task import Layout

RELEASED = 0.15
"""A drive below this share of its greatest asks for a stop."""

PAUSE = 0.15
"""Seconds for which a falling command may stand still, as one that is sent at 10 Hz does."""

LEAST_STOPS = 3
CRAWL = 0.25
"""The share of its logged speeds that is left to a robot that never stopped."""

COVERED = 0.8
"""The share of the stops that are no longer than the stored curve. The rest are mostly commands
that did not ask for a whole stop."""


def measure_braking(layout: Layout, episodes: Sequence[Episode]) -> Braking:
    rates = ramp_rates([episode.inputs for episode in episodes], layout)
    listed = tuple(tuple(float(rate) if rate < np.inf else None for rate in row) for row in rates)
    if not layout.planar:
        return Braking(rates=listed)
    speeds = np.concatenate([np.hypot(*episode.states[:, 3:5].T) for episode in episodes])
    usual = float(np.quantile(speeds, 0.95))
    stops: dict[Direction, Stop] = {}
    for axis, directions in enumerate(AXES):
        drives = _drives(layout, episodes, 3 + axis)
        for direction, sign in zip(directions, (1, -1), strict=True):
            greatest = np.quantile(sign * np.concatenate(drives), 0.98)
            found = [
                stop
                for episode, drive in zip(episodes, drives, strict=True)
                if greatest > 0
                for stop in _stops(
                    sign * episode.states[:, 3 + axis], sign * drive / greatest, layout.dt
                )
                if stop[0] > 0.2 * usual
            ]
            if len(found) >= LEAST_STOPS:
                stops[direction] = _fit(*np.transpose(found))
    return Braking(rates=listed, stops=stops, crawl=CRAWL * usual or None)


def _drives(layout: Layout, episodes: Sequence[Episode], state: int) -> list[Array]:
    """For each episode, the mix of its inputs, (k,), that drives a velocity half a second later."""
    lead = min(max(round(0.5 / layout.dt), 1), max(map(len, episodes)))
    long, rest = [episode for episode in episodes if len(episode) >= lead], layout.rest
    now = [np.c_[each.states[:-1, state], each.inputs - rest] for each in long]
    causes = np.concatenate([rows[: len(rows) - lead + 1] for rows in now])
    effects = np.concatenate([episode.states[lead:, state] for episode in long])
    gains = np.linalg.lstsq(causes, effects, rcond=None)[0][1:]
    # An input with little effect on this velocity would only blur when the others change.
    sway = np.abs(gains) * causes[:, 1:].std(axis=0)
    gains[sway < 0.3 * sway.max()] = 0
    return [(episode.inputs - rest) @ gains for episode in episodes]


def _stops(speed: Array, drive: Array, dt: float) -> Iterator[tuple[float, float, float]]:
    """Each stop's first and last speed, and its length from where the drive began to fall."""
    released, pause = drive < RELEASED, max(round(PAUSE / dt), 1)
    edges = np.flatnonzero(np.diff(released, append=False)) + 1
    edges = edges[int(released[0]) :]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        while (earlier := _fall_before(drive, start, pause)) is not None:
            start = earlier
        speeds = speed[start : end + 1]
        first, least = speeds[0], max(speeds.min(), 0.0)
        if least < 0.5 * first:
            last = int(np.argmax(speeds <= least + 0.1 * (first - least)))
            length = dt * (speeds[:last] + speeds[1 : last + 1]).sum() / 2
            yield first, max(speeds[last], 0.0), length


def _fall_before(drive: Array, step: int, pause: int) -> int | None:
    """The last of the `pause` steps before this one at which the drive changed, if it fell."""
    for earlier in range(step - 1, max(step - 1 - pause, 0), -1):
        if change := drive[earlier] - drive[earlier - 1]:
            return earlier if change < 0 else None
    return None


def _fit(first: Array, last: Array, length: Array) -> Stop:
    """Least squares on the seconds that each took, weighted so that outliers count little."""
    terms, seconds = np.c_[np.ones(len(first)), first - last**2 / first], length / first
    weights = first
    for _ in range(10):
        factors = nnls(terms * weights[:, None], seconds * weights)[0]
        fitted = np.maximum(terms @ factors, 1e-9)
        weights = first / np.sqrt(np.abs(seconds - fitted) + 0.05 * fitted)
    linear, quadratic = factors * max(np.quantile(seconds / fitted, COVERED), 1.0)
    return Stop(linear=linear, quadratic=quadratic, fastest=first.max())
