"""What the cost terms pursue in each step: the goal, a trajectory, the path or a way round."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError, TaskError
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.navigation.costs.path import SLACK
from mppi_dk.navigation.costs.speed import HEADROOM
from mppi_dk.navigation.frames import checked_as, frame_shift, in_space, placed, placed_states
from mppi_dk.navigation.guidance import WorldModel
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.reference.path import WINDOW, Path
from mppi_dk.navigation.reference.preview import CREEP
from mppi_dk.navigation.reference.trajectory import Trajectory
from mppi_dk.navigation.routing.router import Router
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.navigation.world.points import Scan
from mppi_dk.safety.stop_check import Brakes
from mppi_dk.task import PLANAR, POSE, Task

CORRECTION = 0.25
"""Metres by which a frame may shift at the robot, and still be the same beyond doubt."""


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
    """The clearance that it must be able to stop with from its present speed."""
    detouring: bool
    reach: float = 0.0
    """Metres around it in which obstacles matter to its plans and its stops."""


class Navigator:
    """Keeps the world model's course, trajectory and obstacles up to date.

    Attributes:
        brakes: The stop check, if the robot is planar.
        among_obstacles: The optimiser's settings where there are obstacles.
        busy: Whether there is anything to do but go to the goal.
    """

    def __init__(self, context: PlanningContext, world: WorldModel, optimiser: Planner) -> None:
        self._context, self._world, self._obstacles = context, world, world.obstacles
        self.path: Path | None = None
        self._given: Array | None = None
        self._frame = in_space(None)
        self._joined = self._halting = False
        self._errand = math.inf, math.inf
        self.adopt(optimiser)

    def adopt(self, optimiser: Planner) -> None:
        task, vehicle = optimiser.task, optimiser.vehicle
        self._task: Task = task
        self._vehicle: Vehicle | None = vehicle
        self.among_obstacles = task.mppi
        if task.mppi.temperature_rule == "std":  # Collisions would swamp the costs' deviation.
            self.among_obstacles = task.mppi.model_copy(update={"temperature_rule": "quantile"})
        self.brakes = vehicle and Brakes(optimiser, vehicle, self._obstacles)
        self._restart()
        self._obstacles.forget_fields()

    def reset(self, resume: bool) -> None:
        """Look for the robot on the path again. Unless it is to `resume`, forget its progress."""
        self._joined = False
        if self.path and not resume:
            self.path.progress = 0.0
        if self._world.trajectory and not resume:
            self._world.trajectory.clock = -self._task.dt
        if self.brakes:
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
        end = placed_states(task, given, frame)
        if self._move_frame(frame) > CORRECTION:
            self._given = None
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
        path, old = Path(rows if self._task.path.follow_yaw else rows[:, :2]), self.path
        done = old is not None and old.remaining <= self._task.path.handover
        position = self._context.state[:2]
        shift = self._move_frame(frame)
        # A correction of the localisation has no reason to put the start where the robot is.
        at_start = shift > math.dist(position, rows[0, :2]) + CORRECTION
        left_end = math.dist(position, rows[-1, :2]) > WINDOW
        same_end = np.array_equal(self._context.goal[:2], rows[-1, :2])
        if at_start or (done and (shift > WINDOW or (left_end and same_end))):
            self._given = None  # It is to be driven again.
        elif shift > WINDOW:
            self._joined = False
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
        self._obstacles.set_circles(circles, frame)
        self.busy = True

    def set_points(self, scan: Scan, source: str) -> None:
        _needs_plane(self._task, "a point")
        state = self._context.state
        if scan.sensor is None and self._context.steps:
            scan = scan._replace(sensor=state[:2])
        self._obstacles.memory.see(source, scan, state[2], self._task.safety.memory)
        if self._vehicle and self._context.steps:
            self._obstacles.forget_body(self._vehicle.body, self._context.state[:3])
        self.busy = True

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
        task, context, world, path = self._task, self._context, self._world, self.path
        position = context.state[:2]
        if self._halting:
            self._pursue(context.state[:3])
        if vehicle := self._vehicle:
            position = vehicle.leading(context.state)
            fastest = min(task.path.speed, world.speed_limit / SLACK, vehicle.agility.speed)
            self._obstacles.look(task, vehicle, context.state[:3])
            if self._obstacles:
                fastest = min(fastest, vehicle.measured.top_speed() * HEADROOM / SLACK)
            world.pace = max(fastest, 0.01)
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
        if not router:
            self.busy = bool(self._obstacles)
            return None
        router.update(path, self._given)
        if router.hesitates:
            world.pace = min(world.pace, CREEP)

        course = router.detour or path
        ending = course is None or course.remaining <= task.path.handover
        self._world.course = None if ending and task.costs.goal and not router.dead_end else course
        self.busy = bool(course or self._obstacles)
        if router.dead_end and ending:
            return Headway.BLOCKED
        return None if ending else self._headway(position)

    def describe(self) -> Navigation:
        router, remaining = self._router, self.path.remaining if self.path else 0.0
        detouring = bool(router and router.detour and not router.dead_end)
        if not self._vehicle:
            return Navigation(remaining, math.inf, self._task.safety.margin, detouring)
        vehicle, state = self._vehicle, self._context.state
        margin = vehicle.margin(*state[3:6].tolist())
        return Navigation(remaining, self.clearance_at(state), margin, detouring, vehicle.reach)

    def clearance_at(self, pose: Array) -> float:
        if self._vehicle and self._context.steps:
            return self._obstacles.clearance(self._vehicle, pose)
        return math.inf

    def _restart(self) -> None:
        task, vehicle, world = self._task, self._vehicle, self._world
        routed = vehicle and task.costs.path
        self._router = Router(task, vehicle, self._context, world) if vehicle and routed else None
        world.course = None
        self._obstacles.comfort = task.costs.obstacles.comfort if task.costs.obstacles else 0.0
        self._anchor: tuple[float, ...] = math.inf, math.inf
        self._waited = 0.0
        self.busy = bool(self.path or self._world.trajectory or self._obstacles or self._halting)

    def _move_frame(self, frame: ArrayLike | None) -> float:
        """Keep the frame of a goal or a path. Gives its shift from the last one's, in metres."""
        if frame is None and not self._frame.any():
            return 0.0
        old, self._frame = self._frame, in_space(frame)
        return frame_shift(old, self._frame, self._context.state[:2])

    def _pursue(self, end: Array, given: Array | None = None, path: Path | None = None) -> bool:
        """Make a goal of its first states. If what was given is as before, only its frame moved."""
        task, old = self._task, self.path
        goal = task.state_vector(task.goal.state)
        goal[: len(end)] = end
        new = given is None or self._given is None or not np.array_equal(given, self._given)
        self._context.goal, self.path = goal, path
        if new:
            self._given = given
            self._world.trajectory, self._joined, self._halting = None, False, False
            under_way = self._anchor, self._waited, self._router
            self._restart()
            if path and math.dist(goal[:2], self._errand) < WINDOW:  # It was only planned again.
                self._anchor, self._waited, router = under_way
                if old and router and router.serves(path):
                    self._router = router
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
