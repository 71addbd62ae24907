"""How much room a plan leaves a drone or an arm, on the model's word."""

from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.navigation.space.distances import Distances
from mppi_dk.navigation.space.robot import SpatialRobot
from mppi_dk.navigation.vehicle import STILL

OVERRUN = 8
"""At so many places, the way is checked that the robot still goes after the horizon."""
TIE = 1e-5
"""Metres that make no difference. Each step might lose them, so they are few."""


class Slacks(NamedTuple):
    """The metres that each of k plans has to spare. Negative ones are lacking."""

    standing: Array
    """(k, j): beyond the margin from what stands, the least of each sphere and then its last. The
    last column is how much farther the robot might go after the horizon."""
    passing: Array
    """(k,): the least beyond the margin from what moves."""
    states: Array
    """(k, horizon, n): where they lead."""

    def of(self, plan: int) -> "Slacks":
        """Those of one plan, without the first axis."""
        return Slacks(*(field[plan] for field in self))

    def match(self, braked: "Slacks") -> Mask:
        """Whether each plan lacks nothing, or else no more than one other plan does."""
        standing = self.standing >= np.minimum(braked.standing, 0.0) - TIE
        passing = self.passing >= np.minimum(braked.passing, 0.0) - TIE
        return np.asarray(standing.all(axis=1) & passing)


def slacks(distances: Distances, start: Predictor, plans: Array, must_end: bool) -> Slacks:
    """The margin grows with the way, and by half of each stride, so nothing is jumped over.

    Args:
        plans: (k, horizon, m). One whose prediction is not finite lacks everything.
        must_end: Whether the robot must be all but still at the horizon. What a stop that takes
            commands would do after that, nobody knows.
    """
    robot = distances.robot
    count, horizon, _ = plans.shape
    states = start.predict_locally(plans) + start.origin
    with np.errstate(all="ignore"):
        track, strides = _track(robot, start, states)
        places = track.reshape(-1, track.shape[2])
        margins = robot.margin + robot.slope * strides.cumsum(axis=1) + strides / 2
        margins = margins.astype(np.float32).ravel()
        gaps = distances.standing(places) - np.minimum(margins, distances.most)
        gaps = gaps.reshape(len(gaps), count, -1)
        ending = robot.spacing - must_end * OVERRUN * strides[:, -1]
        standing = np.vstack([gaps.min(axis=2), gaps[..., -1], ending]).T
        passing = np.full(count, np.inf)
        if distances.moving:
            times = start.task.dt * np.minimum(1 + np.arange(track.shape[1]), horizon)
            gaps = distances.passing(places, np.tile(times, count)) - margins
            passing = gaps.min(axis=0).reshape(count, -1).min(axis=1)
    standing[~np.isfinite(ending)] = -np.inf
    return Slacks(standing, passing, states)


def _track(robot: SpatialRobot, start: Predictor, states: Array) -> tuple[Array, Array]:
    """The coordinates, (k, j, d), of states, (k, horizon, n), and the metres to each, (k, j).

    Past the horizon the robot slows as it did on average before.
    """
    track = states[..., robot.shape.states]
    before = np.concatenate([track[:, :1], track[:, :-1]], axis=1)
    before[:, 0] = start.estimate.state[robot.shape.states]
    moves = robot.beside(track, before) - before
    strides = robot.distance(moves)
    last = strides[:, -1:]
    lost = strides.max(axis=1, keepdims=True) - last + STILL * start.task.dt
    periods = states.shape[1] * last / (2 * OVERRUN * lost)
    beyond = track[:, -1:] + (periods * np.arange(1, OVERRUN + 1))[..., None] * moves[:, -1:]
    farther = (periods * last).repeat(OVERRUN, axis=1)
    return np.concatenate([track, beyond], axis=1), np.concatenate([strides, farther], axis=1)
