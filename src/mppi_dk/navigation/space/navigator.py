"""The reference stage of a drone or an arm."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked_as
from mppi_dk.errors import InputError, TaskError
from mppi_dk.geometry.poses import in_range
from mppi_dk.geometry.transforms import IDENTITY, frame_transform, inverse, moved
from mppi_dk.navigation.guidance import CourseStatus, Guidance, Nearby
from mppi_dk.navigation.navigator import Navigation, Navigator, Scene, needs_term
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.reference.limits import checked_speeds
from mppi_dk.navigation.reference.path import WINDOW, Path
from mppi_dk.navigation.reference.trajectory import Trajectory
from mppi_dk.navigation.reference.waypoints import world_rates
from mppi_dk.navigation.space.course import HEADING, SPEED, Course, course_rows
from mppi_dk.navigation.space.distances import Distances
from mppi_dk.navigation.space.router import Mode, Router
from mppi_dk.navigation.space.solids import CENTRE, RADIUS, VELOCITY, YAW
from mppi_dk.navigation.space.tip import TipGoal
from mppi_dk.navigation.space.voxels import checked_cloud
from mppi_dk.navigation.space.world import Space
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.navigation.world.points import Scan

SHARES = np.linspace(0, 1, 16)[1:, None]
"""Of the line to the goal, at which its room is measured."""
LEAST_COMFORT = 0.25
"""The share of its comfort that the robot wants, even where its way keeps less."""


class SpatialNavigator(Navigator):
    """Paths and detours are followed as trajectories, which it makes anew at each step."""

    read_scan = staticmethod(checked_cloud)

    def __init__(self, planner: Planner, obstacles: Obstacles, space: Space) -> None:
        assert planner.spatial
        self._space = space
        self._rows: Array | None = None  # The path, as a course's.
        self._path_frame: Array = IDENTITY
        self._begun = False  # Whether the router has it.
        self._ways = Router(planner.spatial)
        self._tip: TipGoal | None = None
        self._posture: Array | None = None  # The last that was found for a tip's goal.
        self._solved = False
        self._unset: list[int] = []  # The goal's states that are to stay as they next are.
        self._here: Array | None = None
        super().__init__(planner, obstacles)

    def configure(self, planner: Planner) -> None:
        assert planner.spatial
        old = self._ways
        self._robot = robot = planner.spatial
        self._states = robot.shape.states
        self._times = planner.task.dt * np.arange(planner.task.mppi.horizon + 1)
        self._ways = Router(robot)
        if old.course and old.on_path:
            course = Course(robot, old.course.rows, old.course.places[0])
            course.progress = old.course.progress
            course.speed = old.course.speed
            self._ways.take(course, on_path=True)
        super().configure(planner)

    def reset(self, resume: bool) -> None:
        super().reset(resume)
        self._halt()
        if not resume:
            self._ways = Router(self._robot)
            self._begun = False
            self._solved = False
            self._posture = None
            self._here = None

    def observe(self, state: Array) -> None:
        self._look(state)
        self._halt()

    def _halt(self) -> None:
        if course := self._ways.course:
            course.speed = 0.0

    def _look(self, state: Array) -> Array:
        """Gives the robot's coordinates, (d,), in which no joint jumps as it passes pi."""
        self._remember(state)
        self._space.look(self._robot, state)
        here = state[self._states]
        if self._here is not None:
            here = self._robot.beside(here, self._here)
        self._here = here
        return here

    def _guide(self, state: Array, goal_offset: Array | None) -> Guidance:
        here = self._look(state)
        distances = self._space.distances
        if self._unset:
            self.goal[self._unset] = state[self._unset]
            self._unset = []
        if self._tip and not self._solved:
            self._solve(self._tip, here)
        guidance = Guidance(self.goal, goal_offset, self._obstacles)
        if trajectory := self._advance_trajectory():
            guidance = guidance._replace(status=CourseStatus.MOVING, trajectory=trajectory)
        elif self._task.costs.trajectory and (
            distances or self._rows is not None or self._ways.course
        ):
            guidance = self._route(guidance, here)
        if self._tip and not self._solved:
            guidance = guidance._replace(status=CourseStatus.BLOCKED)
        if distances:
            guidance = guidance._replace(nearby=self._nearby(distances, guidance, here))
        return guidance

    def _solve(self, tip: TipGoal, here: Array, anew: bool = False) -> None:
        near = here if self._posture is None else self._posture
        posture = tip.solve(self._robot, near, self._space.distances, anew=anew)
        if posture is not None:
            self.goal[self._states] = self._posture = posture
            self._solved = True

    def _route(self, guidance: Guidance, here: Array) -> Guidance:
        task = self._task
        ways = self._ways
        if self._rows is not None and not self._begun:
            ways.join(self._rows, here, self._velocity)
            self._begun = True
        goal = self.goal[self._states]
        goal = self._robot.beside(goal, ways.course.rows[-1, :SPEED] if ways.course else here)
        route = ways.update(here, self._velocity, goal, self._space.distances)
        if route.exhausted and self._tip:
            self._solve(self._tip, here, anew=True)
        if route.rows is None:
            return guidance
        placing = max(task.body.pose.stop, 1 + max(self._states))  # Rates are left free.
        states = self.goal[None, :placing].repeat(len(route.rows), axis=0)
        states[:, self._states] = route.rows[:, :SPEED]
        if not math.isnan(route.rows[0, HEADING]):
            states[:, task.state_names.index("yaw")] = route.rows[:, HEADING]
        status = self._status_under_way(here * self._robot.shape.levers)
        return guidance._replace(
            status=CourseStatus.BLOCKED if route.mode is Mode.BLOCKED else status,
            trajectory=Trajectory(self._times, states, clock=0.0),
        )

    def _velocity(self) -> Array:
        return world_rates(self._task, self._state)[self._states]

    def _nearby(self, distances: Distances, guidance: Guidance, here: Array) -> Nearby:
        """The robot wants no more room than what it is to follow has, or it would not follow."""
        robot = self._robot
        goal = self._robot.beside(self.goal[self._states], here)
        if trajectory := guidance.trajectory:
            places = trajectory.ahead(self._times[::2], np.array(self._states))
        else:
            places = here + SHARES * (goal - here)
        gaps = distances.standing(places)
        wanted = (gaps.min(axis=1) - robot.margin).clip(
            LEAST_COMFORT * robot.comfort, robot.comfort
        )
        if robot.distance(places[-1] - goal) < robot.spacing:
            wanted = np.minimum(wanted, np.maximum(gaps[:, -1] - robot.margin, 0.0))
        return Nearby(distances, np.minimum(robot.margin + wanted, distances.most[:, 0]))

    def set_tip_goal(self, position: ArrayLike, orientation: ArrayLike | None) -> bool:
        if not (chain := self._task.chain):
            return super().set_tip_goal(position, orientation)
        tip = TipGoal(chain, position, orientation)
        if self._tip and tip.is_like(self._tip):
            return False
        posture = self._posture
        self._pursue(np.zeros(0))
        self._tip = tip
        self._posture = posture
        if posture is None:
            self._unset = self._states
        else:
            self.goal[self._states] = posture
        return True

    def set_path(
        self,
        points: ArrayLike,
        frame: ArrayLike | None,
        speeds: ArrayLike | None,
        widths: ArrayLike | None,
    ) -> bool:
        task = self._task
        body = task.body
        if not body.has_pose:
            raise TaskError(
                f"{task.name}: an arm follows no path. Give a trajectory or a tip goal."
            )
        if widths is not None:
            raise InputError("widths: a path in space has none. Leave them out.")
        needs_term(task, "trajectory")
        given = checked_as(points, "path", *body.short_forms[::-1])
        limits = checked_speeds(speeds, len(given))
        yaw = task.state_names.index("yaw")
        if not len(given):
            self._pursue(np.zeros(0))
            self._unset = [*self._states, yaw]
            return True
        states = body.place(in_range(given), frame)
        turns = states.shape[1] > yaw
        yaws = states[:, yaw] if turns and task.path.follow_yaw else None
        rows = course_rows(states[:, body.position], limits, yaws)
        pose = frame_transform(frame)
        if self._is_moved_a_little(given, rows):
            self._move_path(pose @ inverse(self._path_frame))
            self.goal[: states.shape[1]] = states[-1]
            new = False
        else:
            new = self._pursue(states[-1])
            self._given = given
            self._unset = [] if turns else [yaw]
        self._rows = rows
        self._path_frame = pose
        return new

    def _is_moved_a_little(self, given: Array, rows: Array) -> bool:
        """Whether a path is the last one, in a frame that a localisation has corrected."""
        if self._rows is None or self._given is None or not np.array_equal(given, self._given):
            return False
        if not np.array_equal(rows[:, SPEED], self._rows[:, SPEED]):
            return False
        return bool(self._robot.distance(rows[:, :SPEED] - self._rows[:, :SPEED]).min() < WINDOW)

    def _move_path(self, correction: Array) -> None:
        if self._ways.on_path and (course := self._ways.course):
            self._ways.course = course.through(moved(course.rows[:, :SPEED], correction))

    def set_trajectory(self, times: ArrayLike, states: ArrayLike, frame: ArrayLike | None) -> bool:
        super().set_trajectory(times, states, frame)
        assert self.trajectory
        self._ways.take(None)
        self._unset = [
            index
            for index in map(self._task.state_names.index, self._task.body.goal_names)
            if index >= self.trajectory.states.shape[1]
        ]
        return True

    def _pursue(self, end: Array, given: Array | None = None, path: Path | None = None) -> bool:
        if self._ways.on_path:
            self._ways.take(None)
        self._rows = None
        self._begun = False
        self._tip = None
        self._posture = None
        self._solved = False
        self._unset = []
        return super()._pursue(end, given)

    def set_obstacles(self, circles: ArrayLike, frame: ArrayLike | None, age: float) -> None:
        self._space.set_spheres(circles, frame, age)

    def set_boxes(self, boxes: ArrayLike, frame: ArrayLike | None, age: float) -> None:
        self._space.set_boxes(boxes, frame, age)

    def set_points(self, scan: Scan, source: str) -> None:
        self._space.see(source, scan, self._robot, self._state)

    def forget_points(self, chosen: ArrayLike | None) -> None:
        self._space.memory.forget(chosen)

    def scene(self) -> Scene:
        space = self._space
        return Scene(
            path=None if self._rows is None else self._rows[:, :SPEED],
            obstacles=np.column_stack([space.spheres[:, CENTRE], space.spheres[:, RADIUS]]),
            velocities=space.spheres[:, VELOCITY],
            points=space.memory.points,
            boxes=space.boxes[:, : YAW + 1],
        )

    def describe(self) -> Navigation:
        course = self._ways.course
        remaining = course.end - course.progress if course and self._ways.on_path else 0.0
        if self._rows is not None and not self._begun:
            remaining = Course(self._robot, self._rows).end
        clearance = math.inf if self._here is None else self.clearance_at(self._here)
        return Navigation(remaining, clearance, self._robot.margin, self._ways.detouring)

    @property
    def place_names(self) -> tuple[str, ...]:
        return tuple(self._task.state_names[index] for index in self._states)

    def clearance_at(self, pose: Array) -> float:
        """From the solids as the last step saw them."""
        distances = self._space.distances
        return float(distances.nearest(pose[None], np.zeros(1))[0].min()) if distances else math.inf
