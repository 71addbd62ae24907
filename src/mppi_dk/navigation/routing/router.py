"""Choosing between the direct way and a detour."""

import math
from collections.abc import Iterator

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.navigation.guidance import WorldModel
from mppi_dk.navigation.reference.path import WINDOW, Path
from mppi_dk.navigation.routing.detour import find_detour, room_for
from mppi_dk.navigation.routing.survey import Survey, span_of
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Layer, clearances
from mppi_dk.task import Task

REVIEW = 0.25
"""Seconds between looks at whether the way ahead is free. At a dead end, twice as many."""

STUCK = 2.0
"""Seconds without moving after which a robot on its way is stuck."""

SKIP = 0.3
"""How much free path a detour may leave out, as a share of its span. It is no short cut."""

PRESS = 0.05
"""Metres by which the comfort zone may overlap the way ahead. More would close a narrow gap."""

DAWDLING = 0.5
"""A circle that moves at less than this share of the robot's pace gets a detour."""


class Router:
    """Serves one goal or path, and the same path when it is planned again.

    Attributes:
        detour: What to follow in place of it: a way round obstacles, or back from far off it.
        dead_end: Whether there is no way, so that the detour only leads up to the obstacle.
        hesitates: Whether the robot should creep, for a search that takes a while.
    """

    def __init__(
        self, task: Task, vehicle: Vehicle, context: PlanningContext, world: WorldModel
    ) -> None:
        self._task, self._vehicle, self._context, self._world = task, vehicle, context, world
        self._comfort = task.costs.obstacles.comfort if task.costs.obstacles else 0.0
        self._span = span_of(task, vehicle)
        self._sight = min(vehicle.reach - vehicle.body.outer, self._span)
        self.detour: Path | None = None
        self.dead_end = self.hesitates = False
        self._search: Iterator[bool] | None = None
        self._due, self._room = 0.0, math.inf
        self._landmark: Array = np.full(2, 1e30)  # Where the path is obstructed, or rejoined.
        self._anchor, self._idle = self._pose(), 0.0
        self._exit = 0.0  # Where the two meet again, on the detour.
        self._rejoin: tuple[Array | None, float] = None, 0.0  # The path as given, and its place.

    def update(self, path: Path | None, given: Array | None) -> None:
        """Follow the robot, and fit the obstacles' comfort zone to what lies ahead.

        `given` stays the same object for as long as the path is the same, in whatever frame.
        """
        obstacles, pose, vehicle = self._world.obstacles, self._pose(), self._vehicle
        if self.detour:
            self.detour.follow(vehicle.leading(pose), self._world.pace * self._task.dt)
        self._due -= self._task.dt
        if self.dead_end and not obstacles:
            self._search, self._due = None, 0.0
        self.hesitates = False
        if self._search:
            try:
                self.hesitates = next(self._search)
            except StopIteration:
                self._search, self._due = None, 2 * REVIEW * self.dead_end
        elif self._due <= 0:
            self._due = REVIEW
            self._review(path, given, pose, self._is_stuck(self.detour or path, pose))
        obstacles.comfort = min(self._comfort, self._room)
        if obstacles and math.dist(pose[:2], self._context.goal[:2]) < 1.0 + vehicle.body.outer:
            room = self._at_goal() - room_for(vehicle) - vehicle.body.spacing
            obstacles.comfort = min(obstacles.comfort, max(room, 0.0))  # Or it could never arrive.

    def serves(self, path: Path) -> bool:
        """Whether a path that was planned again still leads where the detour does.

        If so the search goes on, which a planner that is quicker would never let end.
        """
        avoiding = self._search or self.detour
        return bool(avoiding) and path.offset(self._landmark) < WINDOW / 4

    def _is_stuck(self, course: Path | None, pose: Array) -> bool:
        """Whether the samples find no way on, so that a manoeuvre should be searched for.

        A robot that only cannot reach the very tip of a cusp goes on from there.
        """
        self._idle += REVIEW
        moved = math.dist(pose[:2], self._anchor[:2]) + 0.2 * abs(wrap(pose[2] - self._anchor[2]))
        if (
            not course
            or self.dead_end
            or course.remaining <= self._task.path.handover
            or moved > 0.1
        ):
            self._anchor, self._idle = pose, 0.0
        if not course or self._idle * min(self._world.pace / 0.15, 1) < STUCK:
            return False
        self._idle, end = 0.0, course.leg[1]
        if end < min(course.progress + WINDOW / 3, course.length):
            course.progress = end
            return False
        return True

    def _review(self, path: Path | None, given: Array | None, pose: Array, stuck: bool) -> None:
        """Take the direct way if it is free, or else keep the detour; failing both, seek one."""
        vehicle, wanted = self._vehicle, room_for(self._vehicle)
        kept = None if self.dead_end or stuck else self.detour
        if kept and kept.progress >= self._exit:
            if path and self._rejoin[0] is given:
                path.progress = max(path.progress, min(self._rejoin[1], path.length))
            elif path:
                path.join(vehicle.leading(pose))
            kept = self.detour = None
        if kept:
            free, room = self._look(kept, pose, vehicle.floor - PRESS / 2)
            unseen = math.dist(pose[:2], kept.at(np.array([self._exit]))[0, :2]) > self._sight
            if free < math.inf:
                kept = None
            elif self._world.obstacles and (unseen or vehicle.agility.turning_radius):
                self._room = room  # The direct way would only seem free, or within a car's reach.
                return
        direct, end, astray = self._direct(path, pose)
        free, self._room = self._look(direct, pose, wanted + (self._comfort if kept else 0))
        parking = direct.length <= self._task.path.handover and self._at_goal() >= vehicle.floor
        if stuck and self._task.path.detour != 0:
            free = min(free, WINDOW / 2, direct.length)
        if free == math.inf or parking:
            self.detour, self.dead_end = direct if astray > WINDOW else None, False
            self._exit, self._rejoin = 0.0, (given, 0.0)
        elif kept:
            self._room = room
        else:
            skip = max(SKIP * self._span, 4 * vehicle.agility.turning_radius) if path else math.inf
            on_path = max(free, direct.places[min(1, len(direct.places) - 1)])
            self._landmark = direct.at(np.array([on_path]))[0, :2]
            self._search = self._seek(pose, direct, free, skip, (given, end), stuck)

    def _seek(
        self,
        pose: Array,
        direct: Path,
        free: float,
        skip: float,
        end: tuple[Array | None, float],
        stuck: bool,
    ) -> Iterator[bool]:
        """Look for a way round what obstructs the direct one after `free` metres."""
        task, vehicle, span, found = self._task, self._vehicle, self._span, None
        if task.path.detour != 0:
            last = min(direct.length, free + 1.75 * span)
            ahead = (direct.at(np.array([last]))[0, :2] - pose[:2]) / 2
            middle = pose[:2] + ahead / max(math.hypot(*ahead) / (0.65 * span), 1)
            survey = Survey(task, vehicle, self._world.obstacles, middle)
            places = np.append(np.arange(free, last, survey.spacing), last)
            line, posed = direct.track(places), stuck or not math.isnan(direct.rows[-1, 2])
            if last == direct.length and self._ends_at_goal(direct):
                line[-1, 2] = self._context.goal[2]
            loose = self._layers()[1:]
            found = yield from find_detour(
                vehicle, survey, loose, self._pose, line, skip, posed, task.dt
            )
        if found:
            way, place = found[0], places[found[1]]
            self._exit, self._rejoin = Path(way).length, (end[0], end[1] - direct.length + place)
            self.detour = Path(np.vstack([way, direct.rows[direct.places > place, :3]]))
            self.dead_end, self._landmark = False, way[-1, :2]
        else:
            direct.follow(self._pose()[:2])
            free, _ = self._look(direct, self._pose(), vehicle.floor)  # It may just scrape through.
            self.dead_end = free < math.inf
            ends = direct.progress, direct.progress + max(free - 0.1, 0)
            self.detour = Path(direct.part(*ends)) if self.dead_end else None

    def _direct(self, path: Path | None, pose: Array) -> tuple[Path, float, float]:
        """The way from the robot to the goal, or on to the path and some way along it.

        With it come the place on the path where it ends, and the robot's distance from the path.
        """
        if not path:
            return Path(np.array([pose[:2], self._context.goal[:2]])), 0.0, 0.0
        astray = math.dist(pose[:2], path.at(np.array([path.progress]))[0, :2])
        first = min(path.progress + min(2 * astray, WINDOW), path.leg[1])
        last = min(first + 4 * self._span + self._sight, path.length)
        rows = path.part(first, last)
        start = pose[0], pose[1], math.nan if math.isnan(rows[0, 2]) else pose[2]
        return Path(np.vstack([start, rows])), last, astray

    def _look(self, way: Path, pose: Array, wanted: float) -> tuple[float, float]:
        """How far along a way the robot keeps the wanted clearance, or at least what it has, and
        the comfort that the way leaves room for."""
        if not self._world.obstacles:
            return math.inf, math.inf
        vehicle, far = self._vehicle, min(way.remaining, self._sight)
        ahead = np.minimum(np.arange(-1, 66) * (far / 64), far).clip(0)
        track = way.track(way.progress + ahead)
        track[0, :3] = pose
        if far == way.remaining and self._ends_at_goal(way):
            track[-1, 2] = self._context.goal[2]
        found = clearances(vehicle.body, self._layers(), track, room_for(vehicle) + self._comfort)
        tight = found < min(wanted, found[0] - 1e-4)
        room = max(float(found.min()) - room_for(vehicle), 0.0) + PRESS
        return float(ahead[tight.argmax()]) if tight.any() else math.inf, room

    def _pose(self) -> Array:
        return self._context.state[:3].copy()

    def _layers(self) -> list[Layer]:
        return self._world.obstacles.lasting(DAWDLING * self._world.pace)

    def _ends_at_goal(self, way: Path) -> bool:
        return math.dist(way.points[-1], self._context.goal[:2]) < 1e-3

    def _at_goal(self) -> float:
        """The clearance there."""
        vehicle, track = self._vehicle, np.array([[*self._context.goal[:3], 0.0]])
        limit = 2 * room_for(vehicle) + self._comfort
        return float(clearances(vehicle.body, self._layers(), track, limit)[0])
