"""What the cost terms pursue in each step: the goal, a trajectory, the path or a way round."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import InputError, TaskError
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.navigation.frames import CIRCLE, MOVING_CIRCLE, checked_as, placed
from mppi_dk.navigation.grid import Grid
from mppi_dk.navigation.obstacles import reach_of
from mppi_dk.navigation.path import WINDOW, Path
from mppi_dk.navigation.points import finite_points
from mppi_dk.navigation.router import Router
from mppi_dk.navigation.safety import Brakes, safety_margin
from mppi_dk.navigation.trajectory import Trajectory
from mppi_dk.navigation.world import WorldModel
from mppi_dk.task import PLANAR, POSE, Task


class Headway(Enum):
    """How a robot that follows a course is getting on."""

    MOVING = auto()
    STALLED = auto()
    BLOCKED = auto()


@dataclass(frozen=True)
class Navigation:
    """How the robot stands towards its path and the obstacles."""

    remaining: float
    """Metres of path ahead of it."""
    clearance: float
    """Metres from its edge to the nearest obstacle; infinite if none is near."""
    margin: float
    """The clearance that it must be able to stop with."""
    detouring: bool


class Navigator:
    """Keeps the world model's course, trajectory and obstacles up to date.

    Attributes:
        brakes: The safety check.
        among_obstacles: The optimiser's settings where there are obstacles.
        busy: Whether there is anything to do but go to the goal.
    """

    def __init__(self, context: PlanningContext, world: WorldModel, optimiser: Optimiser) -> None:
        self._context, self._world, self._obstacles = context, world, world.obstacles
        self.path: Path | None = None
        self._given: Array | None = None
        self._joined = self._halting = False
        self._errand = math.inf, math.inf
        self.adopt(optimiser)

    def adopt(self, optimiser: Optimiser) -> None:
        task, obstacles = optimiser.task, self._obstacles
        self._task: Task = task
        self.among_obstacles = task.mppi
        if task.mppi.temperature_rule == "std":  # Collisions would swamp the costs' deviation.
            self.among_obstacles = task.mppi.model_copy(update={"temperature_rule": "quantile"})
        self.brakes = Brakes(optimiser, obstacles)
        self._restart()
        obstacles.radius, obstacles.margin = task.radius, safety_margin(optimiser)
        obstacles.limit, obstacles.window = obstacles.margin + obstacles.comfort + 0.2, None

    def reset(self, resume: bool) -> None:
        """Look for the robot on the path again. Unless it is to `resume`, forget its progress."""
        self._joined = False
        if self.path and not resume:
            self.path.progress = 0.0
        if self._world.trajectory and not resume:
            self._world.trajectory.clock = -self._task.dt
        self.brakes.forget()
        self._restart()

    def check(self, task: Task) -> None:
        """Refuse settings that lack the term for what is being followed."""
        for key, followed in ("path", self.path), ("trajectory", self._world.trajectory):
            if followed:
                _needs_term(task, key)

    def set_goal(self, goal: ArrayLike, frame: ArrayLike | None) -> bool:
        """This and the next two give whether the robot has something new to do."""
        task = self._task
        given = checked_as(goal, "goal", *[POSE] * task.planar, task.state_names, ndim=1)
        end = placed(given, frame, yaw=True) if task.planar else given
        return self._pursue(end, given)

    def set_path(self, points: ArrayLike, frame: ArrayLike | None) -> bool:
        _needs_plane(self._task, "a path")
        _needs_term(self._task, "path")
        given = checked_as(points, "path", POSE[:2], POSE)
        if not len(given):
            self._pursue(self._context.goal)
            self._halting = self.busy = True
            return True
        rows = placed(given, frame, yaw=given.shape[1] == 3)
        path, old = Path(rows[:, :2]), self.path
        done = old is not None and old.remaining <= self._task.path.handover
        left = math.dist(self._context.state[:2], rows[-1, :2]) > WINDOW
        if done and left and np.array_equal(self._context.goal[:2], rows[-1, :2]):
            self._given = None  # The robot was taken away from the end, and is to go again.
        return self._pursue(self._last_pose(rows), given, path)

    def set_trajectory(self, times: ArrayLike, states: ArrayLike, frame: ArrayLike | None) -> bool:
        _needs_term(self._task, "trajectory")
        trajectory = Trajectory(self._task, times, states, frame)
        rows = trajectory.states
        self._pursue(self._last_pose(rows) if self._task.planar else rows[-1])
        self._world.trajectory, self.busy = trajectory, True
        return True

    def set_obstacles(self, circles: ArrayLike, frame: ArrayLike | None) -> None:
        _needs_plane(self._task, "an obstacle")
        rows = checked_as(circles, "obstacles", CIRCLE, MOVING_CIRCLE)[:, :3]
        if (rows[:, 2] < 0).any():
            raise InputError(f"obstacles: a radius is {rows[:, 2].min():g}; none may be negative")
        self._obstacles.circles, self.busy = placed(rows, frame), True

    def set_points(
        self,
        points: ArrayLike,
        frame: ArrayLike | None,
        sensor: ArrayLike | None,
        clear: ArrayLike | None,
        source: str,
    ) -> None:
        _needs_plane(self._task, "a point")
        hits = placed(finite_points(points, "points"), frame)
        misses = placed(finite_points([] if clear is None else clear, "clear"), frame)
        origin = self._context.state[:2]
        if sensor is not None:
            origin = placed(checked(sensor, "sensor", POSE[:2]), frame)
        lifetime = self._task.safety.memory if clear is None else math.inf
        self._obstacles.memory.see(source, origin, hits, misses, lifetime)
        self.busy = True

    def forget_points(self, chosen: ArrayLike | None) -> None:
        count = len(self._obstacles.memory.points)
        mask = np.ones(count, dtype=bool) if chosen is None else np.asarray(chosen)
        if mask.shape != (count,) or mask.dtype != bool:
            raise InputError(f"forget_points: expected a boolean for each of the {count} points")
        self._obstacles.memory.forget(mask)

    def set_speed_limit(self, speed: float | None) -> None:
        _needs_plane(self._task, "a speed limit")
        if not (speed is None or (isinstance(speed, Real) and speed >= 0)):
            raise InputError(f"speed limit: expected 0 or more metres a second, got {speed!r}")
        self._world.speed_limit = math.inf if speed is None else float(speed)

    def set_grid(self, grid: Grid | None) -> None:
        _needs_plane(self._task, "a grid")
        self._obstacles.set_grid(grid)
        self.busy = True

    def steer(self) -> Headway | None:
        """Choose the course for the last measurement. Says how it goes, unless the goal is next."""
        headway = self._steer() if self.busy else None
        self._context.seeks_goal = self._world.course is None and self._world.trajectory is None
        return headway

    def _steer(self) -> Headway | None:
        task, context, path = self._task, self._context, self.path
        position = context.state[:2]
        if self._halting:
            self._pursue(context.state[:3])
        if task.planar:
            self._obstacles.look(task, position, reach_of(task, math.hypot(*context.state[3:5])))
        if trajectory := self._world.trajectory:
            trajectory.clock += task.dt
            if trajectory.clock < trajectory.times[-1]:
                return Headway.MOVING
            self._world.trajectory = None
        if path and self._joined:
            path.follow(position, task.path.speed * task.dt)
        elif path:
            path.join(position)
            self._joined = True
        router = self._router
        if task.planar and task.costs.path:
            router.update(path)

        course = router.detour or path
        ending = course is None or course.remaining <= task.path.handover
        self._world.course = None if ending and task.costs.goal and not router.dead_end else course
        self.busy = bool(course or self._obstacles)
        if router.dead_end and ending:
            return Headway.BLOCKED
        return None if ending else self._headway(position)

    def describe(self) -> Navigation:
        obstacles, clearance = self._obstacles, math.inf
        if obstacles and self._context.steps:
            clearance = float(obstacles.clearance(self._context.state[:2]))
        return Navigation(
            remaining=self.path.remaining if self.path else 0.0,
            clearance=clearance if clearance < obstacles.limit - 1e-3 else math.inf,
            margin=obstacles.margin,
            detouring=self._router.detour is not None and not self._router.dead_end,
        )

    def _restart(self) -> None:
        self._router, self._world.course = Router(self._task, self._context, self._obstacles), None
        self._obstacles.comfort = self._router.comfort
        self._anchor: tuple[float, ...] = math.inf, math.inf
        self._waited = 0.0
        self.busy = bool(self.path or self._world.trajectory or self._obstacles or self._halting)

    def _pursue(self, end: Array, given: Array | None = None, path: Path | None = None) -> bool:
        """Make a goal of its first states. If what was given is as before, only its frame moved."""
        task, old = self._task, self.path
        goal = task.state_vector(task.goal.state)
        goal[: len(end)] = end
        new = given is None or self._given is None or not np.array_equal(given, self._given)
        self._context.goal, self._given, self.path = goal, given, path
        if new:
            self._world.trajectory, self._joined, self._halting = None, False, False
            stall = self._anchor, self._waited
            self._restart()
            if path and math.dist(goal[:2], self._errand) < WINDOW:  # It was only planned again.
                self._anchor, self._waited = stall
            else:
                self._errand = tuple(goal[:2])
        elif path and old:
            path.progress = min(old.progress, path.length)
        return new

    def _last_pose(self, rows: Array) -> Array:
        """The last row. Without a yaw, it gets the direction that the rows end in."""
        if rows.shape[1] > 2:
            return np.asarray(rows[-1])
        heading = Path(rows).final_heading()
        return np.append(rows[-1], self._context.state[2] if heading is None else heading)

    def _headway(self, position: Array) -> Headway:
        self._waited += self._task.dt
        if math.dist(position, self._anchor) > 0.1:
            self._anchor, self._waited = tuple(position), 0.0
        return Headway.STALLED if self._waited > self._task.goal.patience else Headway.MOVING


def _needs_plane(task: Task, what: str) -> None:
    if not task.planar:
        raise TaskError(f"{task.name}: {what} needs states that start with {' '.join(PLANAR)}")


def _needs_term(task: Task, key: str) -> None:
    if getattr(task.costs, key) is None:
        raise TaskError(f"{task.name}: following a {key} needs `costs.{key}`, which is null")
