"""Choosing between the direct way and a detour."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.navigation.detour import find_detour
from mppi_dk.navigation.obstacles import Obstacles, reach_of
from mppi_dk.navigation.path import WINDOW, Path
from mppi_dk.task import Task

REVIEW = 0.25
"""Seconds between looks at whether the way ahead is free. At a dead end, twice as many."""

SPAN = 5.0
"""The fewest metres to each side that a detour is looked for in, unless the task says."""

SKIP = 0.3
"""How much free path a detour may leave out, as a share of its span. It is no short cut."""

PRESS = 0.05
"""Metres by which the comfort zone may overlap the way ahead. More would close a narrow gap."""


class Router:
    """Serves one goal or path.

    Attributes:
        detour: What to follow in place of it: a way round obstacles, or back from far off it.
        comfort: The width of the comfort zone where there is room for it.
        dead_end: Whether there is no way, so that the detour only leads up to the obstacle.
    """

    def __init__(self, task: Task, context: PlanningContext, obstacles: Obstacles) -> None:
        self._task, self._context, self._obstacles = task, context, obstacles
        self.comfort = task.costs.obstacles.comfort if task.costs.obstacles else 0.0
        self.detour: Path | None = None
        self.dead_end = False
        self._due, self._room = 0.0, math.inf
        self._exit = self._rejoin = 0.0  # Where the two meet again, on the detour and the path.

    def update(self, path: Path | None) -> None:
        """Follow the robot, and fit the obstacles' comfort zone to what lies ahead."""
        task, obstacles = self._task, self._obstacles
        position, goal = self._context.state[:2], self._context.goal[:2]
        if self.detour:
            self.detour.follow(position, task.path.speed * task.dt)
        self._due -= task.dt
        if self._due <= 0 or (self.dead_end and not obstacles):
            way = self._review(path, position)
            self._due = REVIEW * (1 + self.dead_end)
            self._room = max(self._ahead(way)[1].min() - obstacles.margin, 0.0) + PRESS
        obstacles.comfort = min(self.comfort, self._room)
        if obstacles and math.dist(position, goal) < 1.0 + task.radius:
            room = max(float(obstacles.clearance(goal)) - obstacles.margin, 0.0)
            obstacles.comfort = min(obstacles.comfort, room)  # Or it could never arrive.

    def _review(self, path: Path | None, position: Array) -> Path:
        """Take the direct way if it is free, or else keep the detour; failing both, find one."""
        task, obstacles = self._task, self._obstacles
        kept = None if self.dead_end else self.detour
        if kept and kept.progress >= self._exit:
            kept = None
            if path:
                path.progress = max(path.progress, min(self._rejoin, path.length))
        if kept and self._free_length(kept, obstacles.margin - PRESS / 2) < math.inf:
            kept = None
        if (
            kept
            and obstacles
            and math.dist(position, *kept.at(np.r_[self._exit])) > obstacles.reach
        ):
            return kept  # The direct way would look free wherever its obstacle is out of sight.
        span = task.path.detour or max(SPAN, 2 * reach_of(task, task.path.speed))
        direct, end, astray = self._direct(path, position, 4 * span + obstacles.reach)
        free = self._free_length(direct, obstacles.margin + (self.comfort if kept else 0))
        if free == math.inf:
            self.detour, self.dead_end = direct if astray > WINDOW else None, False
            self._exit = self._rejoin = 0.0
        elif not kept:
            places = np.linspace(free, min(direct.length, free + 1.75 * span), 150)
            line, skip, found = direct.at(places), SKIP * span if path else math.inf, None
            if task.path.detour != 0:
                found = find_detour(task, obstacles, position, line, span, skip)
            self.dead_end = found is None
            if found:
                way, index = found
                self._exit, self._rejoin = Path(way).length, end - direct.length + places[index]
                self.detour = Path(np.vstack([way, direct.points[direct.places > places[index]]]))
            else:
                self.detour = Path(direct.at(np.linspace(0, max(free - 0.1, 0), 32)))
        return self.detour or direct

    def _direct(
        self, path: Path | None, position: Array, length: float
    ) -> tuple[Path, float, float]:
        """The way from the robot to the goal, or on to the path and at most `length` along it.

        With it come the place on the path where it ends, and the robot's distance from the path.
        """
        if not path:
            return Path(np.array([position, self._context.goal[:2]])), 0.0, 0.0
        astray = math.dist(position, path.at(np.array([path.progress]))[0])
        first = path.progress + min(astray, WINDOW)
        last = min(first + length, path.length)
        corners = path.places[slice(*path.places.searchsorted([first, last]))]
        return Path(np.vstack([position, path.at(np.r_[first, corners, last])])), last, astray

    def _ahead(self, way: Path) -> tuple[Array, Array]:
        """Distances along a way, as far as the robot sees, and the clearance at each."""
        ahead = np.linspace(0, min(way.remaining, 0.99 * self._obstacles.reach), 64)
        return ahead, self._obstacles.clearance(way.at(way.progress + ahead))

    def _free_length(self, way: Path, wanted: float) -> float:
        """How far along a way the robot keeps the wanted clearance, or at least what it has."""
        ahead, clearance = self._ahead(way)
        tight = clearance < min(wanted, clearance[0] - 1e-4)
        return float(ahead[tight.argmax()]) if tight.any() else math.inf
