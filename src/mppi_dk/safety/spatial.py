"""The stop check of a drone or an arm."""

from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.mppi.samples import Samples
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.space.distances import Distances
from mppi_dk.navigation.space.robot import SpatialRobot
from mppi_dk.navigation.space.world import Space
from mppi_dk.navigation.vehicle import STILL
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.safety.braking import Braking, shifted
from mppi_dk.safety.filter import Filtered, SafetyFilter
from mppi_dk.safety.stop_check import EASINGS

OVERRUN = np.linspace(0, 1, 9)[1:]
"""The shares at which the way is checked that a stop still goes after the horizon."""
TIE = 1e-5
"""Metres that make no difference. Each step might lose them, so they are few."""


class Slacks(NamedTuple):
    """The least metres that each of k plans keeps beyond the margin, which grows as it moves."""

    standing: Array
    """Of each sphere from the solids that stand, (k, spheres)."""
    passing: Array
    """Of any from those that move, (k,)."""


class SpatialFilter(SafetyFilter):
    """A command passes if a stop after it keeps the margin from all that stands.

    Where no stop does, no sphere may get nearer than braking would take it. Standing still is no
    refuge from what moves, so against that the whole plan may take the stop's place.
    """

    def __init__(self, planner: Planner, space: Space) -> None:
        self._space = space
        super().__init__(planner)

    def reset(self) -> None:
        super().reset()
        self._braking = Braking(self._planner)
        self._proven: Array | None = None
        self._proven_step = 0

    def filter(
        self, samples: Samples, start: Predictor, obstacles: Obstacles, guarded: bool
    ) -> Filtered:
        distances = self._space.distances
        if samples.failed or not (guarded and distances):
            return super().filter(samples, start, obstacles, False)
        self._hold = None
        plan = samples.plan
        stop = self._braking.after(plan[0], start)
        standing, passing = slacks(distances, start, stop[None])
        if min(standing.min(), passing.min()) >= 0:
            return self._passed(plan, stop, start)

        brake, braked = self._brake(distances, start)
        stops = brake + np.append(1.0, EASINGS)[:, None, None] * (stop - brake)
        found = slacks(distances, start, np.concatenate([stops, plan[None]]))
        passing = found.passing.copy()
        passing[0] = max(passing[0], passing[-1])
        allowed = _no_worse(found._replace(passing=passing), braked)[:-1]
        if not allowed.any():
            return self._passed(brake, brake, start)._replace(rejected=True)
        stop = stops[allowed.argmax()]
        return self._passed(np.vstack([stop[0], plan[1:]]), stop, start)

    def stop(self, estimate: Estimate, obstacles: Obstacles) -> Array:
        """It brakes harder than it otherwise would, if it has to."""
        plan = super().stop(estimate, obstacles)
        distances = self._space.distances
        if not distances or self.stops_by_itself or all(u.setpoint for u in self._task.inputs):
            return plan
        start = self._planner.lift(estimate, estimate.state)
        self._braking.after(plan[0], start)
        brake, braked = self._brake(distances, start)
        if _no_worse(slacks(distances, start, plan[None]), braked)[0]:
            return plan
        self._hold = None  # It will stay where the braking ends.
        self._passed(brake, brake, start)
        return np.vstack([estimate.rate_limit.command(estimate.last_command, brake[0]), brake[1:]])

    def _brake(self, distances: Distances, start: Predictor) -> tuple[Array, Slacks]:
        """A new stop from here, unless what is left of the last one keeps clearer."""
        stops = [self._braking.at_once(start)]
        age = start.estimate.steps - self._proven_step
        if self._proven is not None and age <= 1:
            stops.append(shifted(self._proven, age))
        standing, passing = slacks(distances, start, np.array(stops))
        best = int(np.minimum(standing, 0.0).sum(axis=1).argmax())
        return stops[best], Slacks(standing[best], passing[best])

    def _passed(self, plan: Array, stop: Array, start: Predictor) -> Filtered:
        self._proven = stop
        self._proven_step = start.estimate.steps
        return Filtered(plan)


def _no_worse(found: Slacks, braked: Slacks) -> Mask:
    """Whether each plan keeps the margin, or else as much of it as braking does."""
    standing = found.standing >= np.minimum(braked.standing, 0.0) - TIE
    return np.asarray(
        standing.all(axis=1) & (found.passing >= np.minimum(braked.passing, 0.0) - TIE)
    )


def slacks(distances: Distances, start: Predictor, plans: Array) -> Slacks:
    """Of plans, (k, horizon, m). One whose prediction is not finite keeps nothing."""
    robot = distances.robot
    count, horizon, _ = plans.shape
    with np.errstate(all="ignore"):
        track, travel = _track(robot, start, plans)
        places = track.reshape(-1, track.shape[2])
        margins = (robot.margin + robot.slope * travel.ravel()).astype(np.float32)
        gaps = distances.standing(places) - np.minimum(margins, distances.most)
        standing = gaps.reshape(len(gaps), count, -1).min(axis=2).T
        passing = np.full(count, np.inf)
        if distances.moving:
            times = start.task.dt * np.minimum(1 + np.arange(track.shape[1]), horizon)
            gaps = distances.passing(places, np.tile(times, count)) - margins
            passing = gaps.min(axis=0).reshape(count, -1).min(axis=1)
    standing[~np.isfinite(travel[:, -1])] = -np.inf
    return Slacks(standing, passing)


def _track(robot: SpatialRobot, start: Predictor, plans: Array) -> tuple[Array, Array]:
    """The coordinates, (k, j, d), that plans lead through, and the metres up to each, (k, j).

    Past the horizon the robot slows as it did on average before.
    """
    states = robot.shape.states
    track = start.predict_locally(plans)[..., states] + start.origin[states]
    before = np.concatenate([track[:, :1], track[:, :-1]], axis=1)
    before[:, 0] = start.estimate.state[states]
    moves = robot.beside(track, before) - before
    strides = robot.distance(moves)
    lost = strides.max(axis=1) - strides[:, -1] + STILL * start.task.dt
    periods = np.outer(plans.shape[1] * strides[:, -1] / (2 * lost), OVERRUN)
    beyond = track[:, -1:] + periods[..., None] * moves[:, -1:]
    travel = strides.cumsum(axis=1)
    farther = travel[:, -1:] + periods * strides[:, -1:]
    return np.concatenate([track, beyond], axis=1), np.concatenate([travel, farther], axis=1)


def safety_filter(planner: Planner, space: Space) -> SafetyFilter:
    """The one that suits the robot."""
    return SpatialFilter(planner, space) if planner.spatial else SafetyFilter(planner)
