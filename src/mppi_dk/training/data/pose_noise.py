"""How much of a pose's jitter is noise, which its velocities do not bear out."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from mppi_dk.arrays import Array, by_columns
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout
from mppi_dk.task.bodies import Integration

GAINS = 1.0, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12
WORTH = 0.97
"""Each lower gain must leave at most this share of the error of the one before."""
MOST_RUNS = 30


def fit_pose_gains(
    layout: Layout, episodes: Sequence[Episode], rule: Integration
) -> dict[str, float]:
    """For each noisy coordinate, the gain of the filter that best predicts its next measurement."""
    body = layout.body
    if not body.has_pose:
        return {}
    slips = [_slips(layout, episode.states, rule) for episode in episodes[:MOST_RUNS]]
    errors = np.array([sum(_surprises(each, gain) for each in slips) for gain in GAINS])
    errors[:, :2] = errors[:, :2].mean(axis=1, keepdims=True)  # The world's x and y are alike.
    errors += 1e-9 * sum(map(len, slips))
    chosen = (errors * WORTH ** -(np.arange(len(GAINS))[:, None] ** 0.5)).argmin(axis=0)
    gains = dict(zip(body.pose_names, np.take(GAINS, chosen).tolist(), strict=True))
    return {name: gains[name] for name in body.goal_names if gains[name] < 1}


def _slips(layout: Layout, states: Array, rule: Integration) -> Array:
    """How much farther each step moved the pose than its velocities say, (k, pose)."""
    body = layout.body

    def reckon(old: list[Array], new: list[Array]) -> list[Array]:
        return [*body.integrate(old, new[body.velocity], layout.dt, rule), *new[body.after_pose]]

    reckoned = by_columns(reckon, states[:-1], states[1:])
    return layout.difference(states[1:], reckoned)[:, body.pose]


def _surprises(slips: Array, gain: float) -> Array:
    return np.asarray(np.abs(lfilter([1], [1, gain - 1], slips, axis=0)).sum(axis=0))
