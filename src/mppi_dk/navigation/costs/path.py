"""Follow a path at a set speed."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Table, Value, clip, cos, least, maximum, sin, sqrt
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.costs.strided import StridedTerm
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.reference.preview import cut, pace
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task
from mppi_dk.task.costs import PathCostSettings

SEGMENTS = 12
"""The most that stand for the path within the horizon's reach."""

SLACK = 1.05
"""The share of the set speed from which speeding costs. At 1, noise would hold the robot back."""


class PathFollowing(StridedTerm):
    """The least, over the segments just ahead, of the distance from one, the angle to it, and
    the lag behind a point that leaves the robot's place at the pace and stops at the leg's end.

    The lag tells the two branches of a crossing apart.
    """

    def __init__(self, task: Task, settings: PathCostSettings, vehicle: Vehicle) -> None:
        super().__init__(task)
        self._settings = settings
        self._dt = task.dt
        stop = vehicle.stop
        able = vehicle.agility
        self._pivots = settings.heading > 0 and not (able.turning_radius or able.sideways)
        self._lead = vehicle.lead
        self._abilities = able.turn_rate, max(stop.linear, task.dt), stop.quadratic

    def tables(self) -> dict[str, ArrayLike]:
        settings = self._settings
        return super().tables() | {
            "segments": np.zeros((SEGMENTS, 8)),
            "due": np.zeros((self._horizon, 2)),
            "now": np.zeros(3),
            "weights": [settings.distance, 2 * settings.heading, settings.speeding],
            "lead": [self._lead],
        }

    def applies(self, guidance: Guidance) -> bool:
        return guidance.course is not None

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        course = guidance.course
        speed = guidance.pace
        assert course
        first = course.progress
        leg = course.leg
        x, y = origin[:2].tolist()
        yaw = state.item(2) if self._pivots else math.nan
        pace(course.rows, first, leg, yaw, speed, *self._abilities, self._dt, p.due)
        last = min(first + 1.15 * p.due.item(-1, 0) + 0.1, leg[1])
        count = cut(course.rows, first, last, x, y, p.segments)
        p.now[:] = count, self._settings.progress / speed**2, (SLACK - 1) * speed

    def step_cost(self, step: Step, p: Named) -> Value:
        state = step.local
        distance, heading, speeding = p.weights
        count, progress, slack = p.now
        due, speed = p.due[step.index]
        cosine, sine = cos(state.yaw), sin(state.yaw)
        x, y = state.x + p.lead[0] * cosine, state.y + p.lead[0] * sine
        cosine, sine = heading * cosine, heading * sine

        def from_segment(segment: Table) -> Value:
            east, north, start, side, length, place, *facing = segment
            along = x * east - start + y * north
            across = y * east - side - x * north
            reached = clip(along, 0.0, length)
            beyond = along - reached
            lag = due - place - reached
            offset = across * across + beyond * beyond
            return distance * offset + progress * lag * lag - cosine * facing[0] - sine * facing[1]

        excess = maximum(sqrt(state.vx**2 + state.vy**2) - speed - slack, 0.0)
        return least(p.segments, count, from_segment) + heading + speeding * excess**2
