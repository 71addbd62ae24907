"""The reference stage: whether to pursue the goal, a trajectory, the path or a way round."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked_as
from mppi_dk.errors import InputError, TaskError
from mppi_dk.geometry.poses import frame_shift, in_space, placed
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.costs.speed import HEADROOM
from mppi_dk.navigation.evasion import Evasion, slanting_back
from mppi_dk.navigation.guidance import CourseStatus, Guidance
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.reference.limits import checked_speeds, checked_widths
from mppi_dk.navigation.reference.motion import Motion, goal_rates
from mppi_dk.navigation.reference.path import WINDOW, Path
from mppi_dk.navigation.reference.preview import CREEP, SLACK
from mppi_dk.navigation.reference.stall import StallTimer
from mppi_dk.navigation.reference.trajectory import Trajectory, checked_trajectory
from mppi_dk.navigation.routing.route import Route, RouteKind
from mppi_dk.navigation.routing.router import Router
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.navigation.world.points import Scan, checked_scan
from mppi_dk.task import PLANAR, POSE, Task

CORRECTION = 0.25
"""Metres by which a frame may shift at the robot, and still be the same beyond doubt."""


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


class Scene(NamedTuple):
    """What has been set, in the frame of the states, as the `Controller`'s properties give it."""

    path: Array | None
    obstacles: Array
    velocities: Array
    points: Array
    boxes: Array = np.zeros((0, 7))


class Navigator:
    """Keeps what the user has set, and turns it into each step's `Guidance`.

    Attributes:
        goal: The state to end in, (n,).
        trajectory: The one that is being followed, if any.
        path: The one that was set, if any. All three are in the frame of the states.
        speed_limit: In m/s.
    """

    read_scan = staticmethod(checked_scan)

    def __init__(self, planner: Planner, obstacles: Obstacles) -> None:
        task = planner.task
        self.goal = task.state_vector(task.goal.state)
        self.path: Path | None = None
        self.trajectory: Trajectory | None = None
        self._motion: Motion | None = None
        self._obstacles = obstacles
        self.speed_limit = math.inf
        self._state: Array = np.zeros(len(task.states))
        self._measured = False
        self._given: Array | None = self.goal  # The goal or the path, in its own frame.
        self._frame = in_space(None)
        self._destination = math.inf, math.inf
        self._joined = False
        self._halting = False
        self._busy = False  # Whether there is more to do than go to the goal.
        self.configure(planner)

    def configure(self, planner: Planner) -> None:
        self._task = planner.task
        self._vehicle = vehicle = planner.vehicle
        self._comfort = vehicle.comfort if vehicle else 0.0
        self._evasion = Evasion(self._task)
        self._restart()
        self._obstacles.forget_fields()

    def reset(self, resume: bool) -> None:
        """Look for the robot on the path again. Unless it is to `resume`, forget its progress."""
        self._joined = False
        self._measured = False
        if self.path and not resume:
            self.path.progress = 0.0
        if self.trajectory and not resume:
            self.trajectory.clock = -self._task.dt
        self._restart()

    def check(self, task: Task) -> None:
        """Refuse settings that lack the term for what is being followed."""
        for key, followed in ("path", self.path), ("trajectory", self.trajectory):
            if followed:
                needs_term(task, key)
        if (task.shape and task.shape.states) != (self._task.shape and self._task.shape.states):
            raise TaskError("the joints of a `urdf` cannot change; make a new controller for them")

    def guide(self, state: Array, goal_offset: Array | None) -> Guidance:
        """Let a period pass, and choose what to pursue from a measurement, (n,)."""
        if self._motion is None:
            return self._guide(state, goal_offset)
        self.goal, velocity = self._motion.advance()
        if velocity is None:
            self._motion = None
        return self._guide(state, goal_offset)._replace(goal_velocity=velocity)

    def _guide(self, state: Array, goal_offset: Array | None) -> Guidance:
        if not self._busy:
            self._remember(state)
            return Guidance(self.goal, goal_offset, self._obstacles, self.speed_limit)
        self.observe(state)
        if self._halting:
            self._pursue(state[: len(POSE)])
        trajectory = self._advance_trajectory()
        if self._vehicle and self._router and not trajectory:
            return self._follow_course(goal_offset, self._vehicle, self._router)
        self._busy = bool(trajectory or self._obstacles)
        return Guidance(
            self.goal,
            goal_offset,
            self._obstacles,
            self.speed_limit,
            self._comfort,
            CourseStatus.MOVING if trajectory else None,
            trajectory,
        )

    def observe(self, state: Array) -> None:
        """Let a period pass for the obstacles alone, with the robot in a state, (n,)."""
        self._remember(state)
        if self._vehicle:
            self._obstacles.look(self._task, self._vehicle, state[: len(POSE)])

    def _remember(self, state: Array) -> None:
        self._state = state
        self._measured = True

    def _advance_trajectory(self) -> Trajectory | None:
        if trajectory := self.trajectory:
            trajectory.clock += self._task.dt
            if trajectory.clock >= trajectory.times[-1]:
                self.trajectory = None
        return self.trajectory

    def _follow_course(self, offset: Array | None, vehicle: Vehicle, router: Router) -> Guidance:
        """The path or the router's detour, until the goal's cost takes over at its end."""
        task = self._task
        position = vehicle.leading(self._state)
        if self.path and self._joined:
            self.path.follow(position, task.path.speed * task.dt)
        elif self.path:
            self.path.join(position)
            self._joined = True

        pace = self._pace(vehicle)
        pose = self._state[: len(POSE)].copy()
        given = None if self._motion else self._given
        route, creep, comfort = router.update(pose, self.goal, self.path, given, pace)
        course = route.way or self.path
        self._busy = bool(course or self._obstacles or vehicle.forward_only)

        status = None
        if course and course.remaining > task.path.handover:
            status = self._status_under_way(position)
        elif route.kind is RouteKind.DEAD_END:
            status = CourseStatus.BLOCKED
        elif task.costs.goal:
            course = None
            if route.heading is not None:
                status = self._status_under_way(position)
                offset = task.state_vector({"yaw": route.heading - self.goal[YAW]})
        pace = min(pace, CREEP) if creep else pace
        if self.path and route.way:  # A detour has no speeds of its own.
            pace = min(pace, max(self.path.lowest_speed(vehicle.reach), CREEP))
        line = self._line_to_evade_on(route, course, position)
        evading = bool(
            line and self._evasion.update(vehicle, self._obstacles, position, line, pace)
        )
        return Guidance(
            self.goal,
            offset,
            self._obstacles,
            self.speed_limit,
            comfort,
            status,
            course=line if evading else course,
            pace=pace,
            track=self.path if self.path and self.path.has_edges else None,
            evading=evading,
        )

    def _line_to_evade_on(self, route: Route, course: Path | None, position: Array) -> Path | None:
        """What leads the robot on while it gives way. A far goal would pull it through anyone."""
        if not len(self._obstacles.moving.boxes):
            return None
        if course and self.path and route.kind is RouteKind.RETURN:
            return slanting_back(self.path, position)
        if course:
            return course
        far = math.dist(position, self.goal[:2]) > WINDOW and route.kind is not RouteKind.DEAD_END
        return Path(np.array([position, self.goal[:2]])) if far and not self._motion else None

    def _status_under_way(self, position: Array) -> CourseStatus:
        stalled = self._stall_timer.add(position, self._task.dt) > self._task.goal.patience
        return CourseStatus.STALLED if stalled else CourseStatus.MOVING

    def _pace(self, vehicle: Vehicle) -> float:
        fastest = min(self._task.path.speed, self.speed_limit / SLACK, vehicle.agility.speed)
        if self.path:
            fastest = min(fastest, max(self.path.top_speed, CREEP))
        if self._obstacles:
            fastest = min(fastest, vehicle.safe_speed * HEADROOM / SLACK)
        return max(fastest, 0.01)

    def set_goal(
        self, goal: ArrayLike, frame: ArrayLike | None, velocity: ArrayLike | None
    ) -> bool:
        """This and the next two give whether the robot has something new to do."""
        task = self._task
        given = checked_as(goal, "goal", *task.body.short_forms[:1], task.state_names, ndim=1)
        end = task.body.place(given, frame)
        rates = None if velocity is None else goal_rates(task, velocity, given, frame)
        if self._move_frame(frame) > CORRECTION:
            self._given = None
        new = self._pursue(end, given)
        if rates is not None and rates.any():
            self._motion = Motion(task, self.goal, rates)
        return new

    def set_tip_goal(self, position: ArrayLike, orientation: ArrayLike | None) -> bool:
        raise TaskError(f"{self._task.name}: a tip's goal needs an arm with a `urdf`")

    def set_path(
        self,
        points: ArrayLike,
        frame: ArrayLike | None,
        speeds: ArrayLike | None,
        widths: ArrayLike | None,
    ) -> bool:
        self._needs_vehicle("a path")
        needs_term(self._task, "path")
        given = checked_as(points, "path", POSE[:2], POSE)
        limits = checked_speeds(speeds, len(given)), checked_widths(widths, len(given))
        if not len(given):
            self._pursue(self.goal)
            self._halting = True
            self._busy = True
            return True
        rows = placed(given, frame, yaw=given.shape[1] == len(POSE))
        path = Path(rows if self._task.path.follow_yaw else rows[:, :2], *limits)
        shift = self._move_frame(frame)
        if self._is_to_repeat(rows, shift):
            self._given = None
        elif shift > WINDOW:
            self._joined = False
        return self._pursue(self._last_pose(rows), given, path)

    def set_trajectory(self, times: ArrayLike, states: ArrayLike, frame: ArrayLike | None) -> bool:
        needs_term(self._task, "trajectory")
        trajectory = checked_trajectory(self._task, times, states, frame)
        rows = trajectory.states
        self._pursue(self._last_pose(rows) if self._vehicle else rows[-1])
        self.trajectory = trajectory
        self._busy = True
        return True

    def set_obstacles(self, circles: ArrayLike, frame: ArrayLike | None, age: float) -> None:
        self._needs_vehicle("without a `urdf`, an obstacle")
        self._obstacles.set_circles(circles, frame, age)
        self._busy = True

    def set_boxes(self, boxes: ArrayLike, frame: ArrayLike | None, age: float) -> None:
        raise TaskError(f"{self._task.name}: a box needs a rigid body, or an arm with a `urdf`")

    def forget_points(self, chosen: ArrayLike | None) -> None:
        self._obstacles.memory.forget(chosen)

    def set_points(self, scan: Scan, source: str) -> None:
        self._needs_vehicle("a point")
        pose = self._state[: len(POSE)]
        if scan.sensor is None and self._measured:
            scan = scan._replace(sensor=pose[:2])
        self._obstacles.see(source, scan, self._task, pose if self._measured else None)
        self._busy = True

    def set_speed_limit(self, speed: float | None) -> None:
        self._needs_vehicle("a speed limit")
        if not (speed is None or (isinstance(speed, Real) and speed >= 0)):
            raise InputError(f"speed limit: expected 0 or more metres a second, got {speed!r}")
        self.speed_limit = math.inf if speed is None else float(speed)

    def set_grid(self, grid: Grid | None) -> None:
        self._needs_vehicle("a grid")
        self._obstacles.set_grid(grid)
        self._busy = True

    def scene(self) -> Scene:
        circles = self._obstacles.circles
        path = self.path.points if self.path else None
        return Scene(path, circles[:, :3], circles[:, 3:], self._obstacles.memory.points)

    def describe(self) -> Navigation:
        remaining = self.path.remaining if self.path else 0.0
        detouring = self._router is not None and self._router.route.detours
        if not (vehicle := self._vehicle):
            return Navigation(remaining, math.inf, self._task.safety.margin, detouring)
        margin = vehicle.margin(*self._state[self._task.body.velocity].tolist())
        clearance = self.clearance_at(self._state)
        return Navigation(remaining, clearance, margin, detouring, vehicle.reach)

    @property
    def place_names(self) -> tuple[str, ...]:
        """The states that `clearance_at` takes."""
        return POSE

    def clearance_at(self, pose: Array) -> float:
        if self._vehicle and self._measured:
            return self._obstacles.clearance(self._vehicle, pose)
        return math.inf

    def _needs_vehicle(self, what: str) -> Vehicle:
        if not self._vehicle:
            states = " ".join(PLANAR)
            raise TaskError(f"{self._task.name}: {what} needs states that start with {states}")
        return self._vehicle

    def _restart(self) -> None:
        self._router = None
        if self._vehicle and self._task.costs.path:
            pose = self._state[: len(POSE)].copy()
            self._router = Router(self._task, self._vehicle, self._obstacles, pose)
        self._stall_timer = StallTimer()
        self._busy = bool(self.path or self.trajectory or self._obstacles or self._halting)
        self._busy |= bool(self._vehicle and self._vehicle.forward_only)

    def _move_frame(self, frame: ArrayLike | None) -> float:
        """Keep the frame of a goal or a path. Gives its shift from the last one's, in metres."""
        if frame is None and not self._frame.any():
            return 0.0
        old = self._frame
        self._frame = in_space(frame)
        return frame_shift(old, self._frame, self._state[:2])

    def _is_to_repeat(self, rows: Array, shift: float) -> bool:
        """Whether a path, (k, 2 or 3), is to be driven again, even if it is the last one."""
        position = self._state[:2]
        # A correction of the localisation has no reason to put the start where the robot is.
        if shift > math.dist(position, rows[0, :2]) + CORRECTION:
            return True
        finished = self.path is not None and self.path.remaining <= self._task.path.handover
        left_end = math.dist(position, rows[-1, :2]) > WINDOW
        same_end = np.array_equal(self.goal[:2], rows[-1, :2])
        return finished and (shift > WINDOW or (left_end and same_end))

    def _pursue(self, end: Array, given: Array | None = None, path: Path | None = None) -> bool:
        """Make a goal of its first states. If what was given is as before, only its frame moved."""
        old = self.path
        last = self.goal[:2]
        self._motion = None
        self.path = path
        self.goal = self._task.state_vector(self._task.goal.state)
        self.goal[: len(end)] = end
        if given is not None and self._given is not None and np.array_equal(given, self._given):
            if path and old:
                path.progress = min(old.progress, path.length)
            return False

        self._given = given
        self.trajectory = None
        self._joined = False
        self._halting = False
        stall_timer = self._stall_timer
        router = self._router
        self._restart()
        if path and math.dist(self.goal[:2], self._destination) < WINDOW:  # Only planned again.
            self._stall_timer = stall_timer
            if old and router and router.serves(path):
                self._router = router
        else:
            self._destination = tuple(self.goal[:2])
            if not (path or old) and math.dist(self.goal[:2], last) < WINDOW:  # It only moved on.
                self._router = router
        return True

    def _last_pose(self, rows: Array) -> Array:
        """The last row. Without a yaw, it gets the direction that the rows end in."""
        if rows.shape[1] > 2:
            return np.asarray(rows[-1])
        heading = Path(rows).final_heading()
        return np.append(rows[-1], self._state[YAW] if heading is None else heading)


def needs_term(task: Task, key: str) -> None:
    if getattr(task.costs, key) is None:
        raise TaskError(f"{task.name}: following a {key} needs `costs.{key}`, which is null")
