"""What the reference stage gives: what to pursue in this step, and what to avoid."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.reference.trajectory import Trajectory
from mppi_dk.navigation.space.distances import Distances
from mppi_dk.navigation.world.obstacles import Obstacles


class CourseStatus(Enum):
    """How a robot that follows a course or a trajectory is getting on."""

    MOVING = auto()
    STALLED = auto()
    BLOCKED = auto()


class Nearby(NamedTuple):
    """What a drone or an arm keeps clear of."""

    distances: Distances
    wanted: Array
    """The metres that each of its spheres prefers to keep, (spheres,)."""
    planned: Array | None = None
    """The states, (horizon, n), of the plan that samples are drawn around."""


class Guidance(NamedTuple):
    """The `Reference` of the cost terms. All is in the frame of the states."""

    goal: Array
    """The state to reach, (n,)."""
    goal_offset: Array | None
    """What the goal's cost adds to it, (n,), so that the robot's stop ends on it."""
    obstacles: Obstacles
    speed_limit: float = math.inf
    """In m/s."""
    comfort: float = 0.0
    """The metres beyond the margin that the robot prefers to keep, where it is now."""
    status: CourseStatus | None = None
    """None once only the goal is left."""
    trajectory: Trajectory | None = None
    """Timed states to follow, in place of the goal."""
    course: Path | None = None
    """A path or a detour to follow, likewise."""
    pace: float = 1.0
    """The m/s to follow it at: `path.speed`, unless the robot or a limit is slower."""
    goal_velocity: Array | None = None
    """The rates, (n,), at which the goal moves on."""
    track: Path | None = None
    """A path whose widths the robot keeps within, also on a detour."""
    nearby: Nearby | None = None
    """The solids in space, if there are any."""
    evading: bool = False
    """Whether the robot may leave the course, to give way to what moves."""

    @property
    def target(self) -> Array:
        if self.trajectory is None:
            return self.goal
        present = self.trajectory.present
        return np.concatenate([present, self.goal[len(present) :]])

    @property
    def follows_path(self) -> bool:
        return self.course is not None and not self.evading

    @property
    def seeks_goal(self) -> bool:
        return self.course is None and self.trajectory is None

    @property
    def guarded(self) -> bool:
        """Whether commands must pass the stop check."""
        return bool(self.obstacles) or not self.speed_limit or self.nearby is not None
