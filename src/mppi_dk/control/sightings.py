"""Turning the obstacles that a controller knows into entries of a journal."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.controller import Controller
from mppi_dk.signals.journal import Sighting

PERIOD = 0.5
"""The seconds between two looks."""
DECIMALS = 1
"""Points are rounded to so many decimals of a metre, so that a wall is told once."""
FARTHEST = 10.0
"""The most metres around the robot in which a map's cells are told."""


class SightingKeeper:
    """Times are the states' stamps, in seconds."""

    def __init__(self) -> None:
        self._looked = -math.inf
        self._circles: set[tuple[float, ...]] = set()
        self._points = np.zeros(0, complex)

    def sighting(self, time: float, controller: Controller) -> Sighting | None:
        """What the step at `time` knew, and the last look did not."""
        if 0 <= time - self._looked < PERIOD or not controller.task.body.navigates:
            return None
        self._looked = time
        circles = set(map(tuple, controller.obstacles.round(2).tolist()))
        seen = np.vstack([controller.points, _occupied_cells(controller)]).round(DECIMALS)
        points = np.unique(seen[:, 0] + 1j * seen[:, 1])
        new_circles = sorted(circles - self._circles)
        new_points = np.setdiff1d(points, self._points, assume_unique=True)
        self._circles = circles
        self._points = points
        if not (new_circles or len(new_points)):
            return None
        rows = np.column_stack([new_points.real, new_points.imag]).tolist()
        return Sighting.model_validate({"time": time, "circles": new_circles, "points": rows})


def _occupied_cells(controller: Controller) -> Array:
    """The centres, (k, 2), of those within the robot's reach."""
    if controller.grid is None:
        return np.zeros((0, 2))
    position = controller.predicted_states()[0, :2]
    reach = min(controller.navigation.reach, FARTHEST)
    return controller.grid.occupied_near(position, reach, controller.task.safety.occupied)
