"""Which inputs are a vector in the world's frame, going by the motion."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout

SPAN = 0.5
"""Seconds over which a command's effect on the velocity is taken."""
UNEXPLAINED = 0.7
"""Turning a pair by the heading must leave at most this share of a fit's error."""
MAX_ROWS = 10_000


def find_world_inputs(episodes: Sequence[Episode], layout: Layout) -> tuple[str, ...]:
    """The names of x and y, if some pair explains the motion much better from the world's frame.

    A log on one heading cannot tell, and gives none.
    """
    steps = max(round(SPAN / layout.dt), 1)
    runs = [each.part(0, MAX_ROWS) for each in episodes if len(each) > 2 * steps]
    if not (runs and layout.body.has_pose):
        return ()
    before = np.concatenate([run.states[:-steps] for run in runs])
    after = np.concatenate([run.states[steps:] for run in runs])
    wanted = after[:, layout.body.linear][:, :2]

    def error(pair: tuple[int, ...]) -> float:
        commands = [_means(_turned(run, pair, layout), steps) for run in runs]
        known = np.c_[before[:, layout.body.velocity], np.vstack(commands), np.ones(len(before))]
        return float(np.linalg.norm(wanted - known @ np.linalg.lstsq(known, wanted, rcond=None)[0]))

    errors = {pair: error(pair) for pair in combinations(range(len(layout.inputs)), 2)}
    best = min(errors, key=errors.__getitem__, default=())
    found = best and errors[best] < UNEXPLAINED * error(())
    return tuple(layout.input_names[index] for index in best) if found else ()


def _turned(run: Episode, pair: tuple[int, ...], layout: Layout) -> Array:
    inputs = run.inputs.copy()
    if pair:
        east, north = pair
        yaws = run.states[:-1, layout.state_names.index("yaw")]
        inputs[:, east], inputs[:, north] = rotate(inputs[:, east], inputs[:, north], -yaws)
    return inputs


def _means(inputs: Array, steps: int) -> Array:
    """Of every so many inputs in a row."""
    sums = np.vstack([0 * inputs[:1], inputs.cumsum(axis=0)])
    return np.asarray((sums[steps:] - sums[:-steps]) / steps)
