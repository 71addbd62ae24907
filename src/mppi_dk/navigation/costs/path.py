"""Follow a path at a set speed."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import (
    Named,
    Table,
    Value,
    best,
    clip,
    cos,
    least,
    maximum,
    sin,
    sqrt,
)
from mppi_dk.mppi.costs.base import Step, sum_of_squares
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.costs.strided import StridedTerm
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.reference.preview import cut, pace
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task
from mppi_dk.task.costs import PathCostSettings

SEGMENTS = 12
"""The most that stand for the path within the horizon's reach."""
EVADING = 1 / 600, 1 / 6
"""The factors on the weights of distance and heading while the robot gives way."""
URGENCY = 2.5
"""Meanwhile a lag costs as if it went on growing for so many seconds. The cost of what moves fades
along a plan, so the robot would otherwise put off setting out for ever."""


class PathFollowing(StridedTerm):
    """The least, over the segments just ahead, of the distance from one, the angle to it, and
    the lag behind a point that leaves the robot's place at the pace and stops at the leg's end.

    The lag tells the two branches of a crossing apart.
    """

    def __init__(self, task: Task, settings: PathCostSettings, vehicle: Vehicle) -> None:
        super().__init__(task)
        self._settings = settings
        self._dt = task.dt
        self._distance = math.sqrt(settings.distance)
        self._loose = np.sqrt(np.multiply([settings.distance, settings.heading], EVADING))
        times = task.dt * np.arange(1, self._horizon + 1)
        self._urgency = URGENCY / (times + vehicle.agility.settling / 2)
        stop = vehicle.stop
        able = vehicle.agility
        self._pivots = settings.heading > 0 and not (able.turning_radius or able.sideways)
        self._swing = vehicle.outline.swing * able.sideways
        self._comfort = vehicle.comfort
        self._lead = vehicle.lead
        self._turn_rate = able.turn_rate
        self._needs = vehicle.outline.half_width + vehicle.floor, vehicle.slope
        self._grip = vehicle.grip
        self._stop = max(stop.linear, task.dt), stop.quadratic

    def tables(self) -> dict[str, ArrayLike]:
        settings = self._settings
        return super().tables() | {
            "segments": np.zeros((SEGMENTS, 8)),
            "due": np.zeros((self._horizon, 2)),
            "behind": np.zeros(1),
            "urgency": np.ones(self._horizon),
            "count": np.zeros(1),
            "roots": np.sqrt([settings.distance, settings.heading, 0, settings.speeding]),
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
        yaw = state.item(2) if self._pivots and not guidance.evading else math.nan
        abilities = self._turn_rate, self._grip, *self._stop, self._needs
        allowed = pace(course.rows, first, leg, yaw, speed, *abilities, self._dt, p.due)
        last = min(first + 1.15 * p.due.item(-1, 0) + 0.1, leg[1])
        p.count[0] = cut(course.rows, first, last, x, y, p.segments)
        firm = self._distance, math.sqrt(self._heading_weight(course, guidance.comfort))
        p.roots[:2] = self._loose if guidance.evading else firm
        p.behind[0] = -1e6 if guidance.evading else 0.0  # Backing away adds to the lag.
        p.urgency[:] = self._urgency if guidance.evading else 1.0
        p.roots[2] = math.sqrt(self._settings.progress) / allowed

    def _heading_weight(self, course: Path, comfort: float) -> float:
        """Only this keeps a robot that slides to a way's yaws. So where the way is tight, a corner
        that swings off it costs as much as if the whole robot left it."""
        settings = self._settings
        if not self._comfort or math.isnan(course.rows[0, YAW]):
            return settings.heading
        tightness = 1 - max(comfort, 0.0) / self._comfort
        return settings.heading + tightness * settings.distance * self._swing**2

    def step_cost(self, step: Step, p: Named) -> Value:
        errors = _errors_from(step, p)
        off_path = least(p.segments, p.count[0], lambda segment: sum_of_squares(errors(segment)))
        return off_path + _speeding(step, p) ** 2

    def step_residuals(self, step: Step, p: Named) -> list[Value]:
        errors = _errors_from(step, p)

        def measure(segment: Table) -> list[Value]:
            residuals = errors(segment)
            return [sum_of_squares(residuals), *residuals]

        _, *off_path = best(p.segments, p.count[0], measure)
        return [*off_path, _speeding(step, p)]


def _errors_from(step: Step, p: Named) -> Callable[[Table], list[Value]]:
    """Gives the weighted errors from a segment."""
    state = step.local
    distance, heading, progress, _ = p.roots
    progress = progress * p.urgency[step.index]
    due = p.due[step.index, 0]
    cosine, sine = cos(state.yaw), sin(state.yaw)
    x, y = state.x + p.lead[0] * cosine, state.y + p.lead[0] * sine

    def errors(segment: Table) -> list[Value]:
        east, north, start, side, length, place, *facing = segment
        along = x * east - start + y * north
        across = y * east - side - x * north
        reached = clip(along, 0.0, length)
        return [
            distance * across,
            distance * (along - reached),
            progress * (due - place - clip(along, p.behind[0], length)),
            heading * (cosine - facing[0]),
            heading * (sine - facing[1]),
        ]

    return errors


def _speeding(step: Step, p: Named) -> Value:
    speed = sqrt(step.local.vx**2 + step.local.vy**2)
    return p.roots[3] * maximum(speed - p.due[step.index, 1], 0.0)
