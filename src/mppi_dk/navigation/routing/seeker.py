"""The routes that are left when the direct way is obstructed."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.routing.detour import Line, find_detour
from mppi_dk.navigation.routing.edging import edge_off
from mppi_dk.navigation.routing.lattice import Lattice, span_of
from mppi_dk.navigation.routing.lookout import Lookout
from mppi_dk.navigation.routing.route import Route, RouteKind
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.task import Task

SKIP = 0.3
"""How much free path a detour may leave out, as a share of its span. It is no short cut."""

Search = Generator[bool, None, Route | None]
"""It does a control step's work at a time, and yields whether the robot had better wait."""


class DirectWay(NamedTuple):
    """From the robot to the goal, or on to the path and some way along it."""

    way: Path
    end: float = 0.0
    """The place on the path where it ends."""
    offset: float = 0.0
    """The robot's metres from the path."""


class Seeker:
    """`now` gives the lookout of the present step, since the robot moves on during a search.

    Attributes:
        span: The metres to each side in which it searches.
        sight: The metres ahead for which obstacles are known.
    """

    def __init__(
        self, task: Task, vehicle: Vehicle, obstacles: Obstacles, now: Callable[[], Lookout]
    ) -> None:
        self._task = task
        self._vehicle = vehicle
        self._obstacles = obstacles
        self._now = now
        self.span = span_of(task, vehicle)
        self.sight = min(vehicle.reach - vehicle.outline.outer, self.span)

    def detour(self, direct: DirectWay, free: float, posed: bool, on_path: bool) -> Search:
        """Round what obstructs the direct way after `free` metres, and on along that."""
        vehicle = self._vehicle
        lookout = self._now()
        way = direct.way
        last = min(way.length, free + 1.75 * self.span)
        ahead = (way.point(last) - lookout.pose[:2]) / 2
        middle = lookout.pose[:2] + ahead / max(math.hypot(*ahead) / (0.65 * self.span), 1)
        lattice = Lattice(self._task, vehicle, self._obstacles, middle)
        places = np.append(np.arange(free, last, lattice.spacing), last)
        track = way.track(places)
        if ends := last == way.length and lookout.ends_at_goal(way):
            track[-1, YAW] = lookout.goal[YAW]
        skip = max(SKIP * self.span, 4 * vehicle.agility.turning_radius) if on_path else math.inf
        found = yield from find_detour(
            vehicle,
            lattice,
            lookout.layers[1:],
            lambda: self._now().pose,
            Line(track, skip, ends),
            posed or not math.isnan(way.rows[-1, YAW]),
            self._task.dt,
        )
        if not found:
            return None
        met = places[found.meets]
        kind = RouteKind.DETOUR
        onward = way.rows[way.places > met, :3]
        if found.askew:
            kind = RouteKind.ASKEW
            onward = way.at(np.arange(met, way.length, lattice.spacing)[1:])
            onward[:, YAW] += found.askew
        whole = Path(np.vstack([found.rows, onward]))
        return Route(kind, whole, Path(found.rows).length, direct.end - way.length + met)

    def arc(self) -> Search:
        """Away from a wall. It runs on past its exit, or the goal's cost would take over."""
        found = yield from edge_off(self._now(), self.sight, 2 * self._task.path.handover)
        return Route(RouteKind.EDGING, *found) if found else None

    def short_of(self, way: Path) -> Route:
        """Straight up to the obstacle. The robot may just scrape through."""
        lookout = self._now()
        way.follow(lookout.pose[:2])
        view = lookout.along(way, self._vehicle.floor, self.sight)
        if view.is_clear:
            return Route(RouteKind.DIRECT)
        rows = way.part(way.progress, way.progress + max(view.free - 0.1, 0))
        return Route(RouteKind.DEAD_END, Path(rows))
