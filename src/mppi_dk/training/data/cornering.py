"""Measures how hard a robot took bends in its logs, and where its tyres give out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from mppi_dk.arrays import Array
from mppi_dk.koopman.cornering import ICE, Cornering, Tyres
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout

SPAN = 0.25
"""The seconds over which motion is averaged, so that noise and a brief swerve do not count."""

KEPT_UP = 5.0
RARE = 0.02
"""An acceleration is shown if it was passed for so many seconds in all, or this share of a log."""

SPIN = 0.4
"""With more sideways speed than this share of its forward one, a robot no longer rolls."""

LEAST_SAMPLES = 100
MOST_SAMPLES = 20_000

GRIPPING = 0.8
"""The share of the samples, those that slip least, from which the fit starts."""

EXPLAINED = 0.8
"""The share of the sideways acceleration that slip must explain, as it does on tyres. It must also
halve what the curvature alone misses, since at a steady speed that explains all on any robot."""

CLEARLY = 0.97
"""Tyres have a limit if a curve with one leaves less than this share of a straight line's loss."""

FARTHEST = 2.5
"""A limit of more than so many times what was shown is a guess, and counts as none."""


class Motion(NamedTuple):
    """Means over a `SPAN`, each (k,). The accelerations are along the body's axes."""

    vx: Array
    vy: Array
    wz: Array
    ax: Array
    ay: Array
    yaw_acceleration: Array


class TyreFit(NamedTuple):
    loss: float
    missed: float
    """The share of the sideways acceleration's mean square that it does not explain."""
    used: float
    """The share of the tyres' limit that the shown acceleration takes."""


def measure_cornering(layout: Layout, episodes: Sequence[Episode]) -> Cornering | None:
    """None for a robot that does not navigate."""
    steps = max(round(SPAN / layout.dt), 1)
    long = [episode for episode in episodes if len(episode) >= steps]
    if not (layout.body.navigates and long):
        return None
    motion = Motion(*np.hstack([_motion(layout, episode, steps) for episode in long]))
    share = min(KEPT_UP / (layout.dt * len(motion.ay)), RARE)
    shown = float(np.quantile(np.abs(motion.ay), 1 - share))
    return Cornering(shown=shown, tyres=_tyres(motion, shown) if shown > ICE else None)


def _motion(layout: Layout, episode: Episode, steps: int) -> Motion:
    velocities = episode.states[:, layout.body.velocity]
    means = np.lib.stride_tricks.sliding_window_view(velocities, steps + 1, axis=0)
    vx, vy, wz = (means[..., 1:] + means[..., :-1]).mean(axis=-1).T / 2
    dvx, dvy, dwz = (velocities[steps:] - velocities[:-steps]).T / (steps * layout.dt)
    return Motion(vx, vy, wz, dvx - vy * wz, dvy + vx * wz, dwz)


def _tyres(motion: Motion, shown: float) -> Tyres | None:
    """None unless slip explains the sideways acceleration."""
    fast = motion.vx > np.quantile(np.abs(motion.vx), 1 - RARE) / 3
    chosen = np.flatnonzero(fast & (np.abs(motion.vy) < SPIN * motion.vx))
    if len(chosen) < LEAST_SAMPLES:
        return None
    rolling = Motion(*(each[chosen[:: len(chosen) // MOST_SAMPLES + 1]] for each in motion))
    fits = [_fit(rolling, shown, curve) for curve in (np.tanh, _abrupt)]
    fit = min(fits, key=lambda each: each.loss)
    without_slip = _fit(rolling._replace(vy=np.zeros_like(rolling.vy)), shown, np.tanh)
    if not fit.missed < min(1 - EXPLAINED, without_slip.missed / 2):
        return None
    linear = _fit(rolling, shown, lambda slip: slip)
    saturates = fit.loss < CLEARLY * linear.loss and fit.used > 1 / FARTHEST
    return Tyres(limit=shown / fit.used if saturates else None)


def _abrupt(linear: Array) -> Array:
    """The curve of a tyre that gives little warning."""
    return np.asarray(linear / (1 + linear**8) ** (1 / 8))


def _fit(motion: Motion, shown: float, curve: Callable[[Array], Array]) -> TyreFit:
    """Fit the rear tyres' `force = load * limit * curve(stiffness * slip / limit)`.

    Their slip angle follows from the body's velocity and their lever. Their load shifts as the
    robot speeds up, and their force is what of the sideways acceleration does not turn the body.
    All accelerations are taken as shares of the one that was `shown`.
    """
    drift = -motion.vy / motion.vx
    curvature = motion.wz / motion.vx
    forward = motion.ax / shown
    sideways = motion.ay / shown
    turning = motion.yaw_acceleration / shown

    def misses(parameters: Array) -> Array:
        stiffness, leverage, inertia, load_shift, used = parameters
        linear = stiffness * drift + leverage * curvature
        force = (1 + load_shift * forward) * curve(used * linear) / used
        return np.asarray(force + inertia * turning - sideways)

    gripping = np.abs(drift) <= np.quantile(np.abs(drift), GRIPPING)
    terms = np.c_[drift, curvature, turning]
    start = np.linalg.lstsq(terms[gripping], sideways[gripping], rcond=None)[0]
    found = least_squares(misses, [*start, 0.0, 1.0], loss="soft_l1", f_scale=0.1)
    missed = np.mean(found.fun**2) / max(np.mean(sideways**2), 1e-12)
    return TyreFit(float(found.cost), float(missed), abs(float(found.x[-1])))
