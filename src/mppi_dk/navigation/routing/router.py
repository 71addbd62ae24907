"""Choosing the way to follow: a state machine over the kinds of route."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.reference.path import WINDOW, Path
from mppi_dk.navigation.routing.approach import goal_radius, is_a_stop, is_lined_up, loops, run_in
from mppi_dk.navigation.routing.detour import Line, find_detour, room_for
from mppi_dk.navigation.routing.edging import edge_off
from mppi_dk.navigation.routing.lattice import Lattice, span_of
from mppi_dk.navigation.routing.lookout import OVERLAP, Lookout, View
from mppi_dk.navigation.routing.route import Route, RouteKind
from mppi_dk.navigation.routing.stuck import StuckTimer
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.task import Task

REVIEW = 0.25
"""Seconds between looks at whether the way ahead is free. At a dead end, twice as many."""

SKIP = 0.3
"""How much free path a detour may leave out, as a share of its span. It is no short cut."""

SLOW_OBSTACLE = 0.5
"""A circle that moves at less than this share of the robot's pace gets a detour."""


class Advice(NamedTuple):
    route: Route
    creep: bool
    """Whether to slow down, for a search that takes a while."""
    comfort: float
    """The metres beyond the margin that the way ahead leaves room for."""


class DirectWay(NamedTuple):
    """From the robot to the goal, or on to the path and some way along it."""

    way: Path
    end: float = 0.0
    """The place on the path where it ends."""
    offset: float = 0.0
    """The robot's metres from the path."""


class Router:
    """Serves one goal or path, and the same path when it is planned again.

    At each review, the method for the present kind of route keeps it, takes another or starts a
    search. That runs over several steps, and the route stays as it is until it ends.
    """

    def __init__(self, task: Task, vehicle: Vehicle, obstacles: Obstacles, pose: Array) -> None:
        self.route = Route(RouteKind.DIRECT)
        self._task = task
        self._vehicle = vehicle
        self._obstacles = obstacles
        self._span = span_of(task, vehicle)
        self._sight = min(vehicle.reach - vehicle.outline.outer, self._span)
        self._search: Iterator[bool] | None = None
        self._until_review = 0.0
        self._room = math.inf
        self._landmark: Array = np.full(2, 1e30)  # Where the path is obstructed, or rejoined.
        self._stuck_timer = StuckTimer(pose)
        self._pose = pose
        self._given: Array | None = None
        self._may_come_round = False
        self._to_goal = math.inf  # Metres, at the last review of an approach.

    def update(
        self, pose: Array, goal: Array, path: Path | None, given: Array | None, pace: float
    ) -> Advice:
        """Let a period pass.

        Args:
            pose: The robot's x, y and yaw.
            goal: The state to end in, (n,).
            given: Stays the same object for as long as the path or the goal is the same, in
                whatever frame. None for a goal that is not worth coming round for.
            pace: In m/s.
        """
        if given is not self._given:
            stop = not path and is_a_stop(self._task, self._vehicle, self._pose, pose, goal)
            self._may_come_round = self._vehicle.forward_only and given is not None and not stop
        self._pose = pose
        self._goal = goal
        self._path = path
        self._given = given
        self._pace = pace
        if self.route.way:
            self.route.way.follow(self._vehicle.leading(pose), pace * self._task.dt)
        self._until_review -= self._task.dt
        if self.route.kind is RouteKind.DEAD_END and not self._obstacles:
            self._search = None
            self._until_review = 0.0

        creep = False
        if self._search:
            creep = self._go_on_searching(self._search)
        elif self._until_review <= 0:
            self._until_review = REVIEW
            self._review()
        return Advice(self.route, creep, self._comfort_here())

    def serves(self, path: Path) -> bool:
        """Whether a path that was planned again still leads where the detour does.

        If so the search goes on, which a planner that is quicker would never let end.
        """
        avoiding = self._search or self.route.way
        return bool(avoiding) and path.offset(self._landmark) < WINDOW / 4

    def _review(self) -> None:
        if self._is_stuck():
            self._choose(stuck=True)
            return
        match self.route.kind:
            case RouteKind.DETOUR:
                self._review_detour()
            case RouteKind.ASKEW | RouteKind.EDGING:
                self._review_stage()
            case RouteKind.LOOP:
                self._review_loop()
            case _:
                self._choose()

    def _choose(self, stuck: bool = False) -> None:
        """Take the direct way if it is open, or else seek another."""
        direct = self._direct_way()
        view = self._look(direct.way, room_for(self._vehicle))
        self._room = view.room
        if stuck and self._task.path.detour != 0:
            view = view._replace(free=min(view.free, WINDOW / 2, direct.way.length))
        if self._is_open(direct, view):
            self._take(direct)
        else:
            self._search = self._seek(direct, view.free, stuck)

    def _review_detour(self) -> None:
        """It is kept until it ends, is obstructed, or the direct way has room to spare."""
        if self._has_rejoined():
            self.route = Route(RouteKind.DIRECT)
            self._choose()
        elif not self._keeps_way():
            self._choose()
        elif not self._is_committed():
            direct = self._direct_way()
            view = self._look(direct.way, room_for(self._vehicle) + self._vehicle.comfort)
            if self._is_open(direct, view):
                self._room = view.room
                self._take(direct)

    def _review_stage(self) -> None:
        """The way leads on past its exit, so the robot keeps going during the next search."""
        if self._has_rejoined() or not self._keeps_way():
            self._choose()

    def _review_loop(self) -> None:
        way = self.route.way
        assert way
        if self.route.given is not self._given or not self._lookout().ends_at_goal(way):
            self._choose()
        elif way.remaining <= self._task.path.handover:
            self.route = Route(RouteKind.PARKING, given=self._given)
        elif not self._keeps_way():
            self._choose()

    def _take(self, direct: DirectWay) -> None:
        vehicle = self._vehicle
        path = self._path
        if direct.offset > WINDOW:
            self.route = Route(RouteKind.RETURN, direct.way)
        elif not self._may_come_round:
            self.route = Route(RouteKind.DIRECT)
        elif vehicle.turning_radius and not path:
            self._come_round()
        elif not vehicle.turning_radius and (not path or path.remaining < WINDOW):
            self._drive_up()
        else:
            self.route = Route(RouteKind.DIRECT)

    def _drive_up(self) -> None:
        """Face the goal until the robot is well within its tolerance, or gets no nearer there."""
        east, north = self._goal[:2] - self._pose[:2]
        radius = goal_radius(self._task)
        distance = math.hypot(east, north)
        closing = self.route.kind is RouteKind.APPROACH and self._to_goal - distance > radius / 10
        self._to_goal = distance
        if distance > (radius / 4 if closing else radius):
            self.route = Route(RouteKind.APPROACH, heading=math.atan2(north, east))
        else:
            self.route = Route(RouteKind.PARKING)

    def _come_round(self) -> None:
        """By the shortest loop that is free. A near miss at its end is not worth another."""
        vehicle = self._vehicle
        parked = self.route.kind is RouteKind.PARKING and self.route.given is self._given
        near = self._task.path.handover if parked else goal_radius(self._task)
        if is_lined_up(self._pose, self._goal, vehicle.turning_radius, near):
            self.route = Route(RouteKind.PARKING, given=self._given)
            return
        lookout = self._lookout()
        for way in loops(self._pose, self._goal, vehicle.turning_radius):
            if lookout.along(way, room_for(vehicle), way.length).is_clear:
                self.route = Route(RouteKind.LOOP, way, given=self._given)
                return
        entry = Path(run_in(self._goal, vehicle.turning_radius))
        self._search = self._seek(DirectWay(entry), 0.0, posed=True)

    def _is_open(self, direct: DirectWay, view: View) -> bool:
        """The last few centimetres are left to the samples, if the robot fits at the goal."""
        if view.is_clear:
            return True
        near_goal = direct.way.length <= self._task.path.handover
        return near_goal and self._lookout().clearance_at_goal() >= self._vehicle.floor

    def _is_stuck(self) -> bool:
        """A robot that only cannot reach the very tip of a cusp goes on from there."""
        course = self.route.way or self._path
        waiting = self.route.kind is RouteKind.DEAD_END
        if waiting or not course or course.remaining <= self._task.path.handover:
            self._stuck_timer.restart(self._pose)
            return False
        if not self._stuck_timer.expires(self._pose, REVIEW, self._pace):
            return False
        _, end = course.leg
        if end < min(course.progress + WINDOW / 3, course.length):
            course.progress = end
            return False
        return True

    def _has_rejoined(self) -> bool:
        """Whether the robot is past the way's exit. If so, the path goes on from there."""
        route = self.route
        path = self._path
        assert route.way
        if route.way.progress < route.exit:
            return False
        if path and route.given is self._given:
            path.progress = max(path.progress, min(route.rejoin, path.length))
        elif path:
            path.join(self._vehicle.leading(self._pose))
        return True

    def _keeps_way(self) -> bool:
        """Whether the route's own way is still free. It then sets the comfort."""
        assert self.route.way
        view = self._look(self.route.way, self._vehicle.floor - OVERLAP / 2)
        self._room = view.room
        return view.is_clear

    def _is_committed(self) -> bool:
        """Whether the direct way would only seem free, or seem within a car's reach."""
        assert self.route.way
        unseen = math.dist(self._pose[:2], self.route.way.point(self.route.exit)) > self._sight
        return bool(self._obstacles and (unseen or self._vehicle.turning_radius))

    def _go_on_searching(self, search: Iterator[bool]) -> bool:
        try:
            return next(search)
        except StopIteration:
            self._search = None
            self._until_review = 2 * REVIEW if self.route.kind is RouteKind.DEAD_END else 0.0
            return False

    def _seek(self, direct: DirectWay, free: float, posed: bool) -> Iterator[bool]:
        """Look for a way round what obstructs the direct one after `free` metres."""
        places = direct.way.places
        self._landmark = direct.way.point(max(free, places[min(1, len(places) - 1)]))
        return self._searching(self._pose, direct, free, posed, self._given)

    def _searching(
        self, pose: Array, direct: DirectWay, free: float, posed: bool, given: Array | None
    ) -> Iterator[bool]:
        task = self._task
        vehicle = self._vehicle
        way = direct.way
        if task.path.detour == 0:
            self._stop_short(way)
            return
        last = min(way.length, free + 1.75 * self._span)
        ahead = (way.point(last) - pose[:2]) / 2
        middle = pose[:2] + ahead / max(math.hypot(*ahead) / (0.65 * self._span), 1)
        lattice = Lattice(task, vehicle, self._obstacles, middle)
        places = np.append(np.arange(free, last, lattice.spacing), last)
        track = way.track(places)
        lookout = self._lookout()
        ends = last == way.length and lookout.ends_at_goal(way)
        if ends:
            track[-1, YAW] = self._goal[YAW]
        posed = posed or not math.isnan(way.rows[-1, YAW])
        skip = math.inf
        if self._path:
            skip = max(SKIP * self._span, 4 * vehicle.agility.turning_radius)
        line = Line(track, skip, ends)
        found = yield from find_detour(
            vehicle, lattice, lookout.layers[1:], lambda: self._pose, line, posed, task.dt
        )
        if not found:
            yield from self._without_detour(way, cannot_set_off=free == 0)
            return
        rows, met, askew = found
        onward = way.rows[way.places > places[met], :3]
        kind = RouteKind.DETOUR
        if askew:
            kind = RouteKind.ASKEW
            onward = way.at(np.arange(places[met], way.length, lattice.spacing)[1:])
            onward[:, YAW] += askew
        rejoin = direct.end - way.length + places[met]
        self.route = Route(kind, Path(np.vstack([rows, onward])), Path(rows).length, rejoin, given)
        self._landmark = rows[-1, :2]

    def _without_detour(self, way: Path, cannot_set_off: bool) -> Iterator[bool]:
        """A robot that drove up to a dead end stays there, or it would go to and fro."""
        if cannot_set_off and self.route.kind is not RouteKind.DEAD_END:
            overrun = 2 * self._task.path.handover
            if found := (yield from edge_off(self._lookout(), self._sight, overrun)):
                self.route = Route(RouteKind.EDGING, *found, given=self._given)
                return
        self._stop_short(way)

    def _stop_short(self, way: Path) -> None:
        """With no detour, go straight up to the obstacle. The robot may just scrape through."""
        way.follow(self._pose[:2])
        view = self._look(way, self._vehicle.floor)
        if view.is_clear:
            self.route = Route(RouteKind.DIRECT)
        else:
            rows = way.part(way.progress, way.progress + max(view.free - 0.1, 0))
            self.route = Route(RouteKind.DEAD_END, Path(rows))

    def _direct_way(self) -> DirectWay:
        x, y, yaw = self._pose
        if not (path := self._path):
            return DirectWay(Path(np.array([(x, y), self._goal[:2]])))
        offset = math.dist((x, y), path.point(path.progress))
        first = min(path.progress + min(2 * offset, WINDOW), path.leg[1])
        last = min(first + 4 * self._span + self._sight, path.length)
        rows = path.part(first, last)
        start = x, y, math.nan if math.isnan(rows[0, YAW]) else yaw
        return DirectWay(Path(np.vstack([start, rows])), last, offset)

    def _comfort_here(self) -> float:
        """Near the goal it is no more than the goal has, or the robot could never arrive."""
        vehicle = self._vehicle
        comfort = min(vehicle.comfort, self._room)
        to_goal = math.dist(self._pose[:2].tolist(), self._goal[:2].tolist())
        if to_goal < 1.0 + vehicle.outline.outer and self._obstacles:
            room = self._lookout().clearance_at_goal() - room_for(vehicle) - vehicle.outline.spacing
            comfort = min(comfort, max(room, 0.0))
        return comfort

    def _look(self, way: Path, wanted: float) -> View:
        return self._lookout().along(way, wanted, self._sight)

    def _lookout(self) -> Lookout:
        layers = self._obstacles.lasting(SLOW_OBSTACLE * self._pace)
        return Lookout(self._vehicle, layers, self._pose, self._goal)
