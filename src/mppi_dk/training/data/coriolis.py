"""Finding whether a planar robot slides on as it turns, as a boat does and wheels do not."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout
from mppi_dk.training.data.regression import regress
from mppi_dk.training.data.windows import Windows, count_windows

SPAN = 0.5
"""Seconds over which the change of the velocities is explained."""
HISTORY = 3
FEWEST_WINDOWS, MOST_WINDOWS = 500, 3000
UNEXPLAINED = 0.6
"""It slides if that leaves at most this share of a linear fit's squared error in `vy`."""
RATIOS = 0.3, 1.5
"""And if the ratio of masses is one that a hull can have."""


def find_coriolis(layout: Layout, episodes: Sequence[Episode]) -> float:
    """`Integration.coriolis`: how much of `-vx * wz` is in the rate of `vy`."""
    steps = max(round(SPAN / layout.dt), 1)
    if count_windows(episodes, HISTORY, steps) < FEWEST_WINDOWS:
        return 0.0
    windows = Windows(episodes, HISTORY, steps)
    states, inputs = windows.take(windows.spread(MOST_WINDOWS))
    velocities = states[..., layout.body.velocity]
    vx, _, wz = (velocities[:, HISTORY - 1 : -1] + velocities[:, HISTORY:]).T / 2
    past = velocities[:, :HISTORY].reshape(len(states), -1)
    commands = layout.own_inputs(inputs, states[:, :-1]).reshape(len(states), -1)
    known = np.c_[past, commands, commands * abs(commands), np.ones(len(states))]
    both = np.c_[-layout.dt * np.sum(vx * wz, axis=0), velocities[:, -1, 1]]
    turned, sway = regress(known, both)[1].T
    ratio = float(turned.dot(sway) / (turned.dot(turned) + 1e-12))
    explains = np.sum((sway - ratio * turned) ** 2) < UNEXPLAINED * sway.dot(sway)
    return round(ratio, 3) if explains and RATIOS[0] < ratio < RATIOS[1] else 0.0
