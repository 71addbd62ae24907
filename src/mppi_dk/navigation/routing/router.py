"""Choosing between the direct way and a detour. docs/architecture.md draws its states."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.reference.path import WINDOW, Path
from mppi_dk.navigation.routing.detour import find_detour, room_for
from mppi_dk.navigation.routing.lattice import Lattice, span_of
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Layer, Obstacles, clearances
from mppi_dk.task import Task

REVIEW = 0.25
"""Seconds between looks at whether the way ahead is free. At a dead end, twice as many."""

STUCK = 2.0
"""Seconds without moving after which a robot on its way is stuck."""

SKIP = 0.3
"""How much free path a detour may leave out, as a share of its span. It is no short cut."""

OVERLAP = 0.05
"""Metres by which the comfort zone may overlap the way ahead. More would close a narrow gap."""

SLOW_OBSTACLE = 0.5
"""A circle that moves at less than this share of the robot's pace gets a detour."""


class RouteKind(Enum):
    DIRECT = auto()
    """The path itself, or the straight line to the goal."""
    DETOUR = auto()
    """A way round obstacles, or back from far off the path."""
    DEAD_END = auto()
    """There is none, so the way only leads up to the obstacle."""


class Route(NamedTuple):
    kind: RouteKind
    way: Path | None = None
    """What to follow in place of the direct way."""
    exit: float = 0.0
    """The place on a detour at which it meets the direct way."""
    rejoin: float = 0.0
    """The same place on the path."""
    given: Array | None = None
    """That path, as it was given."""


class Advice(NamedTuple):
    route: Route
    creep: bool
    """Whether to slow down, for a search that takes a while."""
    comfort: float
    """The metres beyond the margin that the way ahead leaves room for."""


class DirectWay(NamedTuple):
    """From the robot to the goal, or on to the path and some way along it."""

    way: Path
    end: float
    """The place on the path where it ends."""
    offset: float
    """The robot's metres from the path."""


class Router:
    """Serves one goal or path, and the same path when it is planned again.

    A search runs over several steps, and the route stays as it is until that ends.
    """

    def __init__(self, task: Task, vehicle: Vehicle, obstacles: Obstacles, pose: Array) -> None:
        self.route = Route(RouteKind.DIRECT)
        self._task = task
        self._vehicle = vehicle
        self._obstacles = obstacles
        self._comfort = vehicle.comfort
        self._span = span_of(task, vehicle)
        self._sight = min(vehicle.reach - vehicle.outline.outer, self._span)
        self._search: Iterator[bool] | None = None
        self._until_review = 0.0
        self._room = math.inf
        self._landmark: Array = np.full(2, 1e30)  # Where the path is obstructed, or rejoined.
        self._idle_at = pose
        self._idle = 0.0

    def update(
        self, pose: Array, goal: Array, path: Path | None, given: Array | None, pace: float
    ) -> Advice:
        """Let a period pass.

        Args:
            pose: The robot's x, y and yaw.
            goal: The state to end in, (n,).
            given: Stays the same object for as long as the path is the same, in whatever frame.
            pace: In m/s.
        """
        self._pose = pose
        self._goal = goal
        self._pace = pace
        if self.route.way:
            self.route.way.follow(self._vehicle.leading(pose), pace * self._task.dt)
        self._until_review -= self._task.dt
        if self._at_dead_end and not self._obstacles:
            self._search = None
            self._until_review = 0.0

        creep = False
        if self._search:
            creep = self._go_on_searching(self._search)
        elif self._until_review <= 0:
            self._until_review = REVIEW
            self._review(path, given)
        return Advice(self.route, creep, self._comfort_here())

    def serves(self, path: Path) -> bool:
        """Whether a path that was planned again still leads where the detour does.

        If so the search goes on, which a planner that is quicker would never let end.
        """
        avoiding = self._search or self.route.way
        return bool(avoiding) and path.offset(self._landmark) < WINDOW / 4

    @property
    def _at_dead_end(self) -> bool:
        return self.route.kind is RouteKind.DEAD_END

    def _go_on_searching(self, search: Iterator[bool]) -> bool:
        try:
            return next(search)
        except StopIteration:
            self._search = None
            self._until_review = 2 * REVIEW if self._at_dead_end else 0.0
            return False

    def _comfort_here(self) -> float:
        """Near the goal it is no more than the goal has, or the robot could never arrive."""
        outline = self._vehicle.outline
        comfort = min(self._comfort, self._room)
        to_goal = math.dist(self._pose[:2].tolist(), self._goal[:2].tolist())
        if to_goal < 1.0 + outline.outer and self._obstacles:
            room = self._clearance_at_goal() - room_for(self._vehicle) - outline.spacing
            comfort = min(comfort, max(room, 0.0))
        return comfort

    def _review(self, path: Path | None, given: Array | None) -> None:
        """Take the direct way if it is free, or else keep the detour; failing both, seek one."""
        vehicle = self._vehicle
        stuck = self._is_stuck(self.route.way or path)
        detour_room = None if stuck else self._room_on_detour(path, given)
        if detour_room is not None and self._is_committed():
            self._room = detour_room
            return

        direct = self._direct_way(path)
        wanted = room_for(vehicle) + (0 if detour_room is None else self._comfort)
        free, self._room = self._look_along(direct.way, wanted)
        if stuck and self._task.path.detour != 0:
            free = min(free, WINDOW / 2, direct.way.length)
        near_goal = direct.way.length <= self._task.path.handover
        if free == math.inf or (near_goal and self._clearance_at_goal() >= vehicle.floor):
            returning = Route(RouteKind.DETOUR, direct.way, given=given)
            self.route = returning if direct.offset > WINDOW else Route(RouteKind.DIRECT)
        elif detour_room is not None:
            self._room = detour_room
        else:
            places = direct.way.places
            self._landmark = direct.way.point(max(free, places[min(1, len(places) - 1)]))
            skip = max(SKIP * self._span, 4 * vehicle.agility.turning_radius) if path else math.inf
            self._search = self._seek(self._pose, direct, free, skip, given, stuck)

    def _is_stuck(self, course: Path | None) -> bool:
        """Whether the samples find no way on, so that a manoeuvre should be searched for.

        A robot that only cannot reach the very tip of a cusp goes on from there.
        """
        pose = self._pose
        turned = abs(wrap(pose[YAW] - self._idle_at[YAW]))
        moved = math.dist(pose[:2], self._idle_at[:2]) + 0.2 * turned
        under_way = course is not None and course.remaining > self._task.path.handover
        self._idle += REVIEW
        if moved > 0.1 or self._at_dead_end or not under_way:
            self._idle_at = pose
            self._idle = 0.0
        if not course or self._idle * min(self._pace / 0.15, 1) < STUCK:
            return False
        self._idle = 0.0
        _, end = course.leg
        if end < min(course.progress + WINDOW / 3, course.length):
            course.progress = end
            return False
        return True

    def _room_on_detour(self, path: Path | None, given: Array | None) -> float | None:
        """The comfort that the detour leaves. None if there is none, or it is over or blocked."""
        route = self.route
        if route.kind is not RouteKind.DETOUR or not route.way:
            return None
        if route.way.progress >= route.exit:
            if path and route.given is given:
                path.progress = max(path.progress, min(route.rejoin, path.length))
            elif path:
                path.join(self._vehicle.leading(self._pose))
            self.route = Route(RouteKind.DIRECT)
            return None
        free, room = self._look_along(route.way, self._vehicle.floor - OVERLAP / 2)
        return room if free == math.inf else None

    def _is_committed(self) -> bool:
        """Whether the direct way would only seem free, or seem within a car's reach."""
        assert self.route.way
        unseen = math.dist(self._pose[:2], self.route.way.point(self.route.exit)) > self._sight
        return bool(self._obstacles and (unseen or self._vehicle.agility.turning_radius))

    def _seek(
        self,
        pose: Array,
        direct: DirectWay,
        free: float,
        skip: float,
        given: Array | None,
        stuck: bool,
    ) -> Iterator[bool]:
        """Look for a way round what obstructs the direct one after `free` metres."""
        task = self._task
        way = direct.way
        if task.path.detour == 0:
            self._stop_short(way)
            return
        last = min(way.length, free + 1.75 * self._span)
        ahead = (way.point(last) - pose[:2]) / 2
        middle = pose[:2] + ahead / max(math.hypot(*ahead) / (0.65 * self._span), 1)
        lattice = Lattice(task, self._vehicle, self._obstacles, middle)
        places = np.append(np.arange(free, last, lattice.spacing), last)
        line = way.track(places)
        if last == way.length and self._ends_at_goal(way):
            line[-1, YAW] = self._goal[YAW]
        posed = stuck or not math.isnan(way.rows[-1, YAW])
        loose = self._layers()[1:]
        found = yield from find_detour(
            self._vehicle, lattice, loose, lambda: self._pose, line, skip, posed, task.dt
        )
        if not found:
            self._stop_short(way)
            return
        rows, met = found
        detour = Path(np.vstack([rows, way.rows[way.places > places[met], :3]]))
        rejoin = direct.end - way.length + places[met]
        self.route = Route(RouteKind.DETOUR, detour, Path(rows).length, rejoin, given)
        self._landmark = rows[-1, :2]

    def _stop_short(self, way: Path) -> None:
        """With no detour, go straight up to the obstacle. The robot may just scrape through."""
        way.follow(self._pose[:2])
        free, _ = self._look_along(way, self._vehicle.floor)
        if free == math.inf:
            self.route = Route(RouteKind.DIRECT)
        else:
            rows = way.part(way.progress, way.progress + max(free - 0.1, 0))
            self.route = Route(RouteKind.DEAD_END, Path(rows))

    def _direct_way(self, path: Path | None) -> DirectWay:
        x, y, yaw = self._pose
        if not path:
            return DirectWay(Path(np.array([(x, y), self._goal[:2]])), 0.0, 0.0)
        offset = math.dist((x, y), path.point(path.progress))
        first = min(path.progress + min(2 * offset, WINDOW), path.leg[1])
        last = min(first + 4 * self._span + self._sight, path.length)
        rows = path.part(first, last)
        start = x, y, math.nan if math.isnan(rows[0, YAW]) else yaw
        return DirectWay(Path(np.vstack([start, rows])), last, offset)

    def _look_along(self, way: Path, wanted: float) -> tuple[float, float]:
        """How far along a way the robot keeps the wanted clearance, or at least what it has, and
        the comfort that the way leaves room for. All are metres."""
        if not self._obstacles:
            return math.inf, math.inf
        far = min(way.remaining, self._sight)
        ahead = np.minimum(np.arange(-1, 66) * (far / 64), far).clip(0)
        track = way.track(way.progress + ahead)
        track[0, :3] = self._pose
        if far == way.remaining and self._ends_at_goal(way):
            track[-1, YAW] = self._goal[YAW]
        needed = room_for(self._vehicle)
        found = clearances(self._vehicle.outline, self._layers(), track, needed + self._comfort)
        tight = found < min(wanted, found[0] - 1e-4)
        room = max(float(found.min()) - needed, 0.0) + OVERLAP
        return float(ahead[tight.argmax()]) if tight.any() else math.inf, room

    def _layers(self) -> list[Layer]:
        return self._obstacles.lasting(SLOW_OBSTACLE * self._pace)

    def _ends_at_goal(self, way: Path) -> bool:
        return math.dist(way.points[-1], self._goal[:2]) < 1e-3

    def _clearance_at_goal(self) -> float:
        track = np.array([[*self._goal[:3], 0.0]])
        limit = 2 * room_for(self._vehicle) + self._comfort
        return float(clearances(self._vehicle.outline, self._layers(), track, limit)[0])
