"""Follow a path at a set speed."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Table, Value, clip, cos, least, maximum, sin, sqrt
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.costs.base import Step, Term
from mppi_dk.navigation.world import WorldModel
from mppi_dk.task import Task
from mppi_dk.task.costs import PathCostSettings

SEGMENTS = 12
"""The path within the horizon's reach is cut into this many, shortest near the robot."""

SLACK = 1.05
"""The share of the set speed from which speeding costs. At 1, noise would hold the robot back."""


class PathFollowing(Term):
    """The least, over the segments just ahead, of the distance from one, the angle to it, and
    the lag behind a point that leaves the robot's place at `path.speed` and stops at the end.

    The lag tells the two branches of a crossing apart.
    """

    occasional = True

    def __init__(self, task: Task, settings: PathCostSettings, world: WorldModel) -> None:
        self._world = world
        self._settings, self._speed = settings, task.path.speed
        self._due = task.path.speed * task.dt * np.arange(1, task.mppi.horizon + 1)
        self._cuts = np.linspace(0, 1, SEGMENTS + 1) ** 1.3

    def tables(self) -> dict[str, ArrayLike]:
        settings = self._settings
        progress = settings.progress / self._speed**2
        return {
            "segments": np.zeros((SEGMENTS, 6)),
            "count": SEGMENTS,
            "due": self._due,
            "fastest": SLACK * self._speed,
            "weights": [settings.distance, settings.heading, progress, settings.speeding],
        }

    def applies(self, context: PlanningContext) -> bool:
        return self._world.course is not None

    def update(self, p: Named, context: PlanningContext) -> None:
        assert self._world.course
        course, rows = self._world.course, p.segments
        np.minimum(self._due, course.remaining, out=p.due)
        places = self._cuts * min(1.15 * self._due[-1], course.remaining)
        points = course.at(course.progress + places) - context.origin[:2]
        chords = points[1:] - points[:-1]
        rows[:, 4], rows[:, 5] = np.hypot(chords[:, 0], chords[:, 1]), places[:-1]
        rows[:, :2], rows[:, 2:4] = points[:-1], chords / (rows[:, 4:5] + 1e-12)

    def cost(self, step: Step, p: Named) -> Value:
        state, (distance, heading, progress, speeding) = step.local, p.weights
        due = p.due[step.index]
        facing = heading * cos(state.yaw), heading * sin(state.yaw)

        def from_segment(segment: Table) -> Value:
            x, y, east, north, length, place = segment
            x, y = state.x - x, state.y - y
            along = clip(x * east + y * north, 0.0, length)
            x, y, lag = x - along * east, y - along * north, due - place - along
            aligned = facing[0] * east + facing[1] * north
            return distance * (x * x + y * y) + progress * lag * lag - 2 * aligned

        excess = maximum(sqrt(state.vx**2 + state.vy**2) - p.fastest, 0.0)
        return least(p.segments, p.count, from_segment) + 2 * heading + speeding * excess**2
