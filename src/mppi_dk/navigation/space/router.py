"""Whether a drone or an arm heads straight for its goal, follows a course, or waits for a way."""

from collections.abc import Callable, Generator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.navigation.space.course import SPEED, Course, course_rows
from mppi_dk.navigation.space.distances import Distances
from mppi_dk.navigation.space.robot import SpatialRobot
from mppi_dk.navigation.space.search import MOST_CHECKED, ROUNDING, Attempt, Search

ATTEMPTS = (
    Attempt(0.7, 0.5, 64),
    Attempt(0.7, 1.0, 96),
    Attempt(0.35, 0.7, 128),
    Attempt(0.15, 1.0, 256),
    Attempt(0.35, 2.5, 256),
    Attempt(0.15, 4.0, 512),
)
"""In turn. The last two lead to the end of the course, in case what lies between is walled in."""
OBSTRUCTED = 0.1
"""A course is obstructed where it keeps less than this share of the comfort."""
LOOKED_AT = 128
"""The fewest places ahead that are checked at each step."""
DETOUR = 5.0
"""The metres to each side that are searched, unless `path.detour` is set."""
WORK = 2_000_000
"""A step stops searching once it has measured so many gaps from a sphere to a solid."""
OVERHEAD = 600_000
"""What each round of a search counts for besides."""


Velocity = Callable[[], Array]
"""Gives the rates of the robot's coordinates, (d,). Few steps need them."""


class Mode(Enum):
    DIRECT = auto()
    """The straight line to the goal is clear, and the goal's cost leads."""
    FOLLOWING = auto()
    """It follows a course, and looks for a way past the first obstruction, if there is one."""
    BLOCKED = auto()
    """It waits before an obstruction that it has found no way past, and goes on looking."""


class Route(NamedTuple):
    mode: Mode
    rows: Array | None = None
    """Those of the course to be at, now and after each step of a plan."""
    exhausted: bool = False
    """Whether all that could lead to this goal has just been tried."""


class Detour(NamedTuple):
    """A way between two places of a course."""

    first: float
    way: Array
    last: float


class Router:
    """It searches a little at each step, while the robot goes on up to the obstruction.

    Attributes:
        course: What is left of the path or of the way to the goal, with its detours.
        on_path: Whether the course is a path, which is followed even where the goal is in sight.
    """

    def __init__(self, robot: SpatialRobot) -> None:
        self._robot = robot
        task = robot.task
        self._times = task.dt * np.arange(task.mppi.horizon + 1)
        self._leash = max(robot.comfort, robot.margin, robot.spacing)
        self._run_up = max(task.path.speed * robot.duration / 2, 4 * self._leash)
        braking = task.path.speed**2 / robot.acceleration
        self._sight = max(LOOKED_AT * robot.spacing, 4 * self._run_up + braking)
        self._widest = DETOUR if task.path.detour is None else task.path.detour
        self._random = np.random.default_rng(0)
        self._distances: Distances | None = None
        self._rejoins = -np.inf  # The place at which the last detour ends.
        self.take(None)

    @property
    def detouring(self) -> bool:
        return self.course is not None and (
            not self.on_path or self.course.progress < self._rejoins
        )

    def take(self, course: Course | None, on_path: bool = False) -> None:
        self.course = course
        self.on_path = on_path
        self._search: Generator[int, None, Detour | None] | None = None
        self._failures = 0

    def join(self, rows: Array, here: Array, velocity: Velocity) -> None:
        """Follow a path, from the first stretch that is about as near to the robot as any."""
        course = Course(self._robot, rows)
        course.progress = course.nearest(here, 2 * self._leash)
        self._rejoins = -np.inf
        self.take(self._from(course, here, velocity), on_path=True)

    def update(
        self, here: Array, velocity: Velocity, goal: Array, distances: Distances | None
    ) -> Route:
        """Let a period pass. The robot's coordinates and the goal's are (d,)."""
        robot = self._robot
        self._distances = distances
        if self.course and self.course.progress >= self.course.end:
            self.take(None)
        if not self.on_path:
            self._aim(here, velocity, goal)
        if not (course := self.course):
            return Route(Mode.DIRECT)
        if robot.distance(here - course.point(course.progress)) > self._leash:
            course = self.course = self._from(course, here, velocity)
        obstruction = self._obstruction(course)
        failures = self._failures
        if obstruction is None:
            self.take(course, self.on_path)
        elif detour := self._search_on(course, obstruction):
            self.take(course := course.spliced(*detour), self.on_path)
            self._rejoins = detour.last
            obstruction = self._obstruction(course)
        limit = course.end if obstruction is None else obstruction - self._leash
        rows = course.advance(self._times, robot.task.path.speed, limit)
        waits = self._failures > 1 and course.progress >= limit - robot.spacing
        exhausted = self._failures // len(ATTEMPTS) > failures // len(ATTEMPTS)
        return Route(Mode.BLOCKED if waits else Mode.FOLLOWING, rows, exhausted)

    def _aim(self, here: Array, velocity: Velocity, goal: Array) -> None:
        """A course begins where the straight line is obstructed, and ends once that has room."""
        robot = self._robot
        course = self.course
        if course and (shift := robot.distance(goal - course.rows[-1, :SPEED])):
            points = np.vstack([course.rows[:-1, :SPEED], goal])
            course = self.course = course.through(points) if shift < self._run_up else None
        length = float(robot.distance(goal - here))
        shares = self._places(0.0, length) / max(length, 1e-9)
        share = ATTEMPTS[0].comfort if course else OBSTRUCTED
        if self._is_clear(here + shares[:, None] * (goal - here), goal, share).all():
            self.take(None)
        elif not course:
            self.take(
                self._from(Course(robot, course_rows(np.array([here, goal]))), here, velocity)
            )

    def _from(self, course: Course, here: Array, velocity: Velocity) -> Course:
        """The course as it is joined from where the robot is, and at the speed that it has."""
        robot = self._robot
        behind = float(robot.distance(here - course.point(course.progress)))
        joint = min(course.progress + min(behind, self._leash), course.end)
        course = course.spliced(course.progress, np.array([here, course.point(joint)]), joint)
        heading = course.point(min(course.progress + self._leash, course.end)) - here
        along = (heading * velocity()) @ np.square(robot.shape.levers)
        course.speed = max(float(along / max(float(robot.distance(heading)), 1e-9)), 0.0)
        return course

    def _places(self, first: float, last: float) -> Array:
        """Those that are checked, as far as the robot looks."""
        length = min(last - first, self._sight)
        count = min(int(length / self._robot.spacing) + 1, MOST_CHECKED)
        return np.asarray(first + np.arange(count + 1) * (length / count))

    def _is_clear(self, points: Array, end: Array, comfort: float) -> Mask:
        """For each of the points of a way. It need keep no more than at its start or its end.

        The end itself must keep the margin.
        """
        if not (distances := self._distances):
            return np.ones(len(points), dtype=bool)
        robot = self._robot
        gaps = distances.standing(np.vstack([points, end]))
        least = np.minimum(robot.margin, distances.most) - ROUNDING
        wanted = np.minimum(robot.margin + comfort * robot.comfort, distances.most)
        wanted = np.minimum(wanted, np.minimum(gaps[:, :1], np.maximum(gaps[:, -1:], least)))
        clear = np.asarray((gaps[:, :-1] >= wanted - ROUNDING).all(axis=0))
        if robot.distance(points[-1] - end) < robot.spacing:
            clear[-1] = (gaps[:, -1:] >= least).all()
        return clear

    def _obstruction(self, course: Course) -> float | None:
        """The first place ahead that is not clear."""
        places = self._places(course.progress, course.end)
        clear = self._is_clear(course.at(places)[:, :SPEED], course.rows[-1, :SPEED], OBSTRUCTED)
        return None if clear.all() else float(places[clear.argmin()])

    def _search_on(self, course: Course, obstruction: float) -> Detour | None:
        """One step's share of the search."""
        assert self._distances
        pairs = len(self._distances.table) * len(self._robot.shape.radii)
        work = 0
        while work < WORK:
            self._search = self._search or self._attempt(course, obstruction)
            try:
                work += OVERHEAD + pairs * next(self._search)
            except StopIteration as outcome:
                self._search = None
                self._failures += outcome.value is None
                return outcome.value  # type: ignore[no-any-return]
        return None

    def _attempt(self, course: Course, obstruction: float) -> Generator[int, None, Detour | None]:
        assert self._distances
        number = self._failures % len(ATTEMPTS)
        last = self._rejoining(course, obstruction, farthest=number >= len(ATTEMPTS) - 2)
        if last is None or not self._widest:
            return None
        first = (
            max(obstruction - self._run_up, course.progress) if self.on_path else course.progress
        )
        ends = course.at(np.array([first, last]))[:, :SPEED]
        search = Search(self._distances, ends, ATTEMPTS[number], self._widest)
        way = yield from search.run(self._random)
        return None if way is None else Detour(first, way, last)

    def _rejoining(self, course: Course, obstruction: float, farthest: bool) -> float | None:
        """The middle of the first long stretch past it that is clear, or else the last place."""
        robot = self._robot
        count = min(int((course.end - obstruction) / robot.spacing) + 2, MOST_CHECKED)
        places = np.append(course.progress, np.linspace(obstruction, course.end, count))
        clear = self._is_clear(course.at(places)[:, :SPEED], course.rows[-1, :SPEED], OBSTRUCTED)
        places, clear = places[1:], clear[1:]
        if not (clear[-1] or (self.on_path and clear.any())):
            return None
        runs = places - np.maximum.accumulate(np.where(clear, obstruction, places))
        long = runs >= 2 * self._run_up
        if long.any() and not farthest and (self.on_path or places[-1] > places[0] + self._sight):
            return float(places[long.argmax()] - self._run_up)
        return float(places[clear][-1])
