"""The stop check of a drone or an arm."""

from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.mppi.samples import Samples
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.space.distances import Distances
from mppi_dk.navigation.space.world import Space
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.safety.braking import Braking, Stop, shifted
from mppi_dk.safety.filter import Filtered, SafetyFilter
from mppi_dk.safety.slacks import Slacks, slacks
from mppi_dk.safety.stop_check import EASINGS


class Proven(NamedTuple):
    """The last stop that was chosen."""

    stop: Stop
    plan: Array
    """Its plan, with the corrections since."""
    step: int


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
        self._proven: Proven | None = None

    def filter(
        self, samples: Samples, start: Predictor, obstacles: Obstacles, guarded: bool
    ) -> Filtered:
        distances = self._space.distances
        if samples.failed or not (guarded and distances):
            return super().filter(samples, start, obstacles, False)
        self._hold = None
        plan = samples.plan
        for stop in self._braking.tries(plan[0], start):
            found = self._slacks(distances, start, stop[None]).of(0)
            if min(found.standing.min(), found.passing) >= 0:
                return self._passed(plan, stop, found, start)

        brake, braked = self._brake(distances, start)
        stops = brake + np.append(1.0, EASINGS)[:, None, None] * (stop - brake)
        found = self._slacks(distances, start, np.concatenate([stops, plan[None]]))
        passing = found.passing.copy()
        passing[0] = max(passing[0], passing[-1])
        allowed = found._replace(passing=passing).match(braked)[:-1]
        if not allowed.any():
            return Filtered(brake, rejected=True)
        first = int(allowed.argmax())
        return self._passed(plan, stops[first], found.of(first), start)

    def stop(self, estimate: Estimate, obstacles: Obstacles) -> Array:
        """It brakes harder than it otherwise would, if it has to."""
        plan = super().stop(estimate, obstacles)
        distances = self._space.distances
        if not distances or self.stops_by_itself or all(u.setpoint for u in self._task.inputs):
            return plan
        start = self._planner.lift(estimate, estimate.state)
        self._braking.after(plan[0], start)
        brake, braked = self._brake(distances, start)
        if self._slacks(distances, start, plan[None]).match(braked)[0]:
            return plan
        self._hold = None  # It will stay where the braking ends.
        return np.vstack([estimate.rate_limit.command(estimate.last_command, brake[0]), brake[1:]])

    def _brake(self, distances: Distances, start: Predictor) -> tuple[Array, Slacks]:
        """It steers back onto the last stop, unless a new one from here keeps clearer.

        New ones alone would let each of the model's errors take the robot a little farther. So the
        last one is also remembered, until a new one ends better.
        """
        now = start.estimate.steps
        fresh = self._braking.at_once(start)
        if not self._proven or (age := now - self._proven.step) > 1:
            found = self._slacks(distances, start, fresh[None]).of(0)
            self._proven = Proven(Stop(fresh, found.states), fresh, now)
            return fresh, found
        old = self._proven.stop.after(age)
        plans = np.array([self._braking.along(old, shifted(self._proven.plan, age), start), fresh])
        found = self._slacks(distances, start, plans)
        best = int(np.minimum(found.standing[:, :-1], 0.0).sum(axis=1).argmax())
        ends = np.array([old.states[-1], found.states[1, -1]])[:, distances.robot.shape.states]
        rooms = np.minimum(distances.standing(ends), distances.robot.margin).sum(axis=0)
        if best and rooms[1] > rooms[0]:
            self._proven = Proven(Stop(fresh, found.states[1]), fresh, now)
        else:
            self._proven = Proven(old, plans[0], now)
        return plans[best], found.of(best)

    def _slacks(self, distances: Distances, start: Predictor, plans: Array) -> Slacks:
        return slacks(distances, start, plans, must_end=not self.stops_by_itself)

    def _passed(self, plan: Array, stop: Array, found: Slacks, start: Predictor) -> Filtered:
        """A stop that lacks room does not replace the one that the robot is steered back onto."""
        if found.standing.min() >= 0:
            self._proven = Proven(Stop(stop, found.states), stop, start.estimate.steps)
        return Filtered(np.vstack([stop[0], plan[1:]]))


def safety_filter(planner: Planner, space: Space) -> SafetyFilter:
    """The one that suits the robot."""
    return SpatialFilter(planner, space) if planner.spatial else SafetyFilter(planner)
