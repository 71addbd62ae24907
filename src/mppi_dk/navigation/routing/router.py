"""Choosing the way to follow: a state machine over the kinds of route."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.reference.path import WINDOW, Path
from mppi_dk.navigation.routing.approach import (
    goal_radius,
    is_a_stop,
    is_at,
    is_lined_up,
    loops,
    run_in,
)
from mppi_dk.navigation.routing.detour import room_for
from mppi_dk.navigation.routing.lookout import OVERLAP, Lookout, View
from mppi_dk.navigation.routing.route import Route, RouteKind
from mppi_dk.navigation.routing.seeker import DirectWay, Seeker
from mppi_dk.navigation.routing.stuck import StuckTimer
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.task import Task

REVIEW = 0.25
"""Seconds between looks at whether the way ahead is free. At a dead end, twice as many."""


class Advice(NamedTuple):
    route: Route
    creep: bool
    """Whether to slow down, for a search that takes a while."""
    comfort: float
    """The metres beyond the margin that the way ahead leaves room for."""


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
        self._seeker = Seeker(task, vehicle, obstacles, self._lookout)
        self._sight = self._seeker.sight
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
            self._seek(direct, view.free, stuck)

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
        """It outlasts a goal that jitters. From part way round, a new one may add a circle."""
        way = self.route.way
        assert way
        (end,) = way.at(np.array([way.length]))
        if not is_at(end, self._goal, goal_radius(self._task)):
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
        near = self._task.path.handover if parked else goal_radius(self._task) / 2
        if is_lined_up(self._pose, self._goal, vehicle.turning_radius, near):
            self.route = Route(RouteKind.PARKING, given=self._given)
            return
        lookout = self._lookout()
        for way in loops(self._pose, self._goal, vehicle.turning_radius):
            if lookout.along(way, room_for(vehicle), way.length).is_clear:
                self.route = Route(RouteKind.LOOP, way)
                return
        entry = Path(run_in(self._goal, vehicle.turning_radius))
        self._seek(DirectWay(entry), 0.0, posed=True)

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

    def _seek(self, direct: DirectWay, free: float, posed: bool) -> None:
        """Look for a way round what obstructs the direct one after `free` metres."""
        places = direct.way.places
        self._landmark = direct.way.point(max(free, places[min(1, len(places) - 1)]))
        self._search = self._searching(direct, free, posed, self._given)

    def _searching(
        self, direct: DirectWay, free: float, posed: bool, given: Array | None
    ) -> Iterator[bool]:
        """A robot that drove up to a dead end does not edge off, or it would go to and fro."""
        seeker = self._seeker
        route = None
        if self._task.path.detour != 0:
            route = yield from seeker.detour(direct, free, posed, on_path=bool(self._path))
            if route:
                assert route.way
                self._landmark = route.way.point(route.exit)
            elif free == 0 and self.route.kind is not RouteKind.DEAD_END:
                route = yield from seeker.arc()
        self.route = route._replace(given=given) if route else seeker.short_of(direct.way)

    def _direct_way(self) -> DirectWay:
        x, y, yaw = self._pose
        if not (path := self._path):
            return DirectWay(Path(np.array([(x, y), self._goal[:2]])))
        offset = math.dist((x, y), path.point(path.progress))
        first = min(path.progress + min(2 * offset, WINDOW), path.leg[1])
        last = min(first + 4 * self._seeker.span + self._sight, path.length)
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
        layers = self._obstacles.lasting()
        return Lookout(self._vehicle, layers, self._pose, self._goal)
