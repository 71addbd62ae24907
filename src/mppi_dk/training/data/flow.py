"""Taking the wind or the current out of logs, so that the model is of the robot alone."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from mppi_dk.arrays import Array, by_columns
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout, Task
from mppi_dk.training.data.windows import Windows, count_windows

SPAN = 0.5
"""Seconds ahead that a trial fit predicts the velocities."""
HISTORY = 3
MOST_WINDOWS = 1500
OWN_FLOW = 60.0
"""A run of so many seconds has a flow of its own. Shorter ones share one."""
UNEXPLAINED = 0.8
"""A flow counts if it leaves at most this share of the fit's squared error."""


def without_flow(task: Task, episodes: Sequence[Episode]) -> list[Episode]:
    """The episodes as seen from the air or the water, if the observer will put the flow back."""
    if not (task.observer.enabled and task.model.features == "dynamic"):
        return list(episodes)
    flows = find_flows(task, episodes)
    return [_afloat(task, *each) for each in zip(episodes, flows, strict=True)]


def find_flows(layout: Layout, episodes: Sequence[Episode]) -> Array:
    """The steady velocity of the air or the water in each episode, (episodes, axes).

    Only motion through them is the same on every heading. So a flow is level, is found only in runs
    that turn, and is zero unless taking it out explains them much better.
    """
    flows = np.zeros((len(episodes), len(layout.body.position_names)))
    if not layout.body.has_pose:
        return flows
    long = np.array([len(episode) * layout.dt >= OWN_FLOW for episode in episodes])
    for group in np.flatnonzero(~long), *np.flatnonzero(long)[:, None]:
        flows[group, :2] = _level_flow(layout, [episodes[index] for index in group.tolist()])
    return flows


def _level_flow(layout: Layout, episodes: Sequence[Episode]) -> Array:
    steps = max(round(SPAN / layout.dt), 1)
    if count_windows(episodes, HISTORY, steps) < MOST_WINDOWS / 3:
        return np.zeros(2)
    body = layout.body
    windows = Windows(episodes, HISTORY, steps)
    states, inputs = windows.take(windows.spread(MOST_WINDOWS))
    inputs = layout.own_inputs(inputs, states[:, :-1])
    parts = np.array_split(inputs, min(inputs.shape[1], 6), axis=1)
    commands = np.hstack([part.mean(axis=1) for part in parts])
    states = states[:, [*range(HISTORY), -1]]
    tilts = states[:, HISTORY - 1, np.isin(layout.state_names, body.tilts)]
    given = np.column_stack([commands, commands * np.abs(commands), tilts, np.ones(len(states))])

    def errors(flow: Array) -> Array:
        against = np.pad(-flow, (0, len(body.position_names) - 2))
        velocities = by_columns(body.carried, states, against)[..., body.velocity]
        past = velocities[:, :-1]
        mean = velocities.mean(axis=1)
        turning = mean[:, -1:] * mean[:, :-1]  # The frame turns under the velocity.
        known = np.hstack([past.reshape(len(past), -1), turning, given])
        wanted = velocities[:, -1, :2]
        return np.ravel(wanted - known @ np.linalg.lstsq(known, wanted, rcond=None)[0])

    fit = least_squares(errors, np.zeros(2), xtol=1e-3, max_nfev=10)
    still = np.sum(errors(np.zeros(2)) ** 2)
    return np.asarray(fit.x * (2 * fit.cost < UNEXPLAINED * still))


def _afloat(layout: Layout, episode: Episode, flow: Array) -> Episode:
    if not flow.any():
        return episode
    states = by_columns(layout.body.carried, episode.states, -flow)
    states[:, layout.body.position] -= layout.dt * np.arange(len(states))[:, None] * flow
    return Episode(states, episode.inputs)
