"""Taking wind, currents and loads out of logs, so that the model is of the robot alone."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from mppi_dk.arrays import Array, by_columns
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout, Task
from mppi_dk.training.data.regression import regress
from mppi_dk.training.data.windows import Windows, count_windows

SPAN = 0.5
"""Seconds ahead that a trial fit predicts the velocities."""
HISTORY = 3
FEWEST_WINDOWS, MOST_WINDOWS = 500, 1500
LONG_RUN = 60.0
"""A run of so many seconds has a flow and a load of its own. Shorter ones share them."""
UNEXPLAINED = 0.8
"""Either counts if it leaves at most this share of the fit's squared error."""
OVERLAP = 0.5
"""Runs have the same postures if their means are within so many deviations of the whole's."""


def undisturbed(task: Task, episodes: Sequence[Episode]) -> list[Episode]:
    """The episodes in still air or water and under one load, if an observer will add the rest."""
    if not (task.observer.enabled and task.model.features == "dynamic"):
        return list(episodes)
    calm = [_afloat(task, *each) for each in zip(episodes, find_flows(task, episodes), strict=True)]
    loads = zip(calm, find_loads(task, calm), strict=True)
    return [Episode(run.states, run.inputs + load) if load.any() else run for run, load in loads]


def find_flows(layout: Layout, episodes: Sequence[Episode]) -> Array:
    """The steady velocity of the air or the water in each episode, (episodes, axes).

    Only motion through them is the same on every heading. So a flow is level, is found only in runs
    that turn, and is zero unless taking it out explains them much better.
    """
    flows = np.zeros((len(episodes), len(layout.body.position_names)))
    if not layout.body.has_pose:
        return flows
    for group in _groups(layout, episodes):
        flows[group, :2] = _level_flow(layout, [episodes[index] for index in group])
    return flows


def find_loads(layout: Layout, episodes: Sequence[Episode]) -> Array:
    """What each episode's load adds to the inputs, beside the mean load, (episodes, m)."""
    loads = np.zeros((len(episodes), len(layout.inputs)))
    groups = _groups(layout, episodes)
    if len(groups) < 2 or not layout.body.can_fall:
        return loads
    samples = [_sample(layout, [episodes[index] for index in group]) for group in groups]
    states, commands = (np.concatenate(each) for each in zip(*samples, strict=True))
    runs = np.repeat(np.eye(len(groups)), [len(each) for each, _ in samples], axis=0)
    if not _overlap(_postures(layout, states), runs):
        return loads
    now = states[:, -2, layout.body.after_pose]
    past = states[:, :-1, layout.body.after_pose].reshape(len(states), -1)
    shapes = np.sin(now), np.cos(now), _tilts(layout, states)  # As gravity's own effect has them.
    given = np.hstack([commands.reshape(len(states), -1), past, *shapes])
    wanted = layout.difference(states[:, -1], states[:, -2])[:, layout.body.after_pose]
    wanted /= wanted.std(axis=0) + 1e-9
    _, shared = regress(np.c_[given, np.ones(len(given))], wanted)
    weights, own = regress(np.c_[given, runs], wanted)
    if np.min(np.sum(own**2, axis=0) / (np.sum(shared**2, axis=0) + 1e-9)) < UNEXPLAINED:
        effects = weights[: commands[0].size].reshape(*commands[0].shape, -1).sum(axis=0)
        shifts = weights[-len(groups) :] - weights[-len(groups) :].mean(axis=0)
        for group, shift in zip(groups, shifts, strict=True):
            loads[group] = np.linalg.lstsq(effects.T, shift, rcond=1e-3)[0]
    return loads


def _overlap(postures: Array, runs: Array) -> bool:
    """In runs of different postures, what the fit misses of gravity would pass for a load."""
    means, spread = regress(runs, postures)
    return bool(np.all(abs(means - means.mean(axis=0)) <= OVERLAP * spread.std(axis=0) + 1e-9))


def _groups(layout: Layout, episodes: Sequence[Episode]) -> list[list[int]]:
    """The indices of each long run alone, and of all short ones, if there is enough to fit."""
    long = [index for index, run in enumerate(episodes) if len(run) * layout.dt >= LONG_RUN]
    groups = [*([index] for index in long), sorted({*range(len(episodes))} - {*long})]

    def windows(group: list[int]) -> int:
        return count_windows([episodes[index] for index in group], HISTORY, _steps(layout))

    return [group for group in groups if windows(group) >= FEWEST_WINDOWS]


def _steps(layout: Layout) -> int:
    return max(round(SPAN / layout.dt), 1)


def _sample(layout: Layout, episodes: Sequence[Episode]) -> tuple[Array, Array]:
    """Of each window the `HISTORY` and the last state, and the mean commands of a few parts."""
    windows = Windows(episodes, HISTORY, _steps(layout))
    states, inputs = windows.take(windows.spread(MOST_WINDOWS))
    inputs = layout.own_inputs(inputs, states[:, :-1])
    parts = np.array_split(inputs, min(inputs.shape[1], 6), axis=1)
    return states[:, [*range(HISTORY), -1]], np.stack([each.mean(axis=1) for each in parts], axis=1)


def _tilts(layout: Layout, states: Array) -> Array:
    return states[:, HISTORY - 1, np.isin(layout.state_names, layout.body.tilts)]


def _postures(layout: Layout, states: Array) -> Array:
    joints = [state.name for state in layout.states[layout.body.extra] if not state.rate_of]
    return states[:, HISTORY - 1, np.isin(layout.state_names, [*layout.body.tilts, *joints])]


def _level_flow(layout: Layout, episodes: Sequence[Episode]) -> Array:
    body = layout.body
    states, commands = _sample(layout, episodes)
    commands = commands.reshape(len(states), -1)
    given = np.c_[commands, commands * abs(commands), _tilts(layout, states), np.ones(len(states))]

    def errors(flow: Array) -> Array:
        against = np.pad(-flow, (0, len(body.position_names) - 2))
        velocities = by_columns(body.carried, states, against)[..., body.velocity]
        past = velocities[:, :-1]
        mean = velocities.mean(axis=1)
        turning = mean[:, -1:] * mean[:, :-1]  # The frame turns under the velocity.
        known = np.hstack([past.reshape(len(past), -1), turning, given])
        return np.ravel(regress(known, velocities[:, -1, :2])[1])

    fit = least_squares(errors, np.zeros(2), xtol=1e-3, max_nfev=10)
    still = np.sum(errors(np.zeros(2)) ** 2)
    return np.asarray(fit.x * (2 * fit.cost < UNEXPLAINED * still))


def _afloat(layout: Layout, episode: Episode, flow: Array) -> Episode:
    if not flow.any():
        return episode
    states = by_columns(layout.body.carried, episode.states, -flow)
    states[:, layout.body.position] -= layout.dt * np.arange(len(states))[:, None] * flow
    return Episode(states, episode.inputs)
