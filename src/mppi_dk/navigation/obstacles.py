"""Everything that the robot must keep clear of."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.navigation.grid import Grid, Window, interpolate
from mppi_dk.navigation.points import PointMemory
from mppi_dk.task import Task


def reach_of(task: Task, speed: float) -> float:
    """Metres around it that a robot at a speed watches: a horizon's travel and more, 2 to 100."""
    seconds = task.mppi.horizon * task.dt + 1
    return min(max(1.25 * max(speed, task.path.speed) * seconds, 2.0), 100.0)


class Obstacles:
    """Circles and a grid, in the frame of the states.

    A clearance is the metres from the robot's edge to the nearest obstacle. It is exact up to
    `limit`, within `reach` of where `look` last was.

    Attributes:
        circles: x, y and radius, (k, 3).
        near: Those that are within reach, nearest first, each grown by the robot's radius.
        margin: The clearance that the robot must keep.
        comfort: The further clearance that it prefers.
    """

    def __init__(self) -> None:
        self.circles: Array = np.zeros((0, 3))
        self.near: Array = self.circles
        self.memory = PointMemory()
        self._position: Array = np.zeros(2)
        self.grid: Grid | None = None
        self.window: Window | None = None
        self.radius = self.margin = self.comfort = self.limit = self.reach = 0.0

    def __bool__(self) -> bool:
        return self.grid is not None or len(self.circles) > 0

    def set_grid(self, grid: Grid | None) -> None:
        """The same cells at another pose keep their distance field."""
        old, self.grid = self.grid, grid
        if not (old and grid and grid.has_cells_of(old)):
            self.window = None

    def look(self, task: Task, position: Array, reach: float) -> None:
        """Get ready for questions about the robot's surroundings."""
        self._position, self.reach = position.copy(), reach
        if len(self.circles):
            gaps = np.hypot(*(self.circles[:, :2] - position).T) - self.circles[:, 2]
            (within,) = np.nonzero(gaps < reach + self.radius + self.limit)
            self.near = self.circles[within[gaps[within].argsort()]]
            self.near[:, 2] += self.radius
        else:
            self.near = self.circles
        if self.grid and not (self.window and self.window.serves(self.grid, position, reach)):
            self.window = Window(self.grid, position, reach, self.radius + self.limit, task.safety)

    def clearance(self, points: Array) -> Array:
        """With the robot at each of the points, (..., 2)."""
        x, y = points[..., 0], points[..., 1]
        least = np.full(x.shape, self.limit)
        for first in range(0, len(self.near), 256):
            east, north, radius = self.near[first : first + 256].T
            gaps = np.sqrt((x[..., None] - east) ** 2 + (y[..., None] - north) ** 2) - radius
            least = np.minimum(least, gaps.min(axis=-1))
        if self.grid and self.window:
            chart = self.window.chart(self.grid, np.zeros(2))
            least = np.minimum(least, interpolate(self.window.values, chart, x, y) - self.radius)
        return least

    def survey(self, task: Task, position: Array, steps: Array) -> tuple[Array, Array]:
        """A square lattice, `steps` from a position each way: its points, and their clearances.

        Beyond a grid's edge all is unknown, unless the robot is there already.
        """
        grid, turn = self.grid, self.grid.origin[2] if self.grid else 0.0
        axes = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
        points = position + steps[None, :, None] * axes[0] + steps[:, None, None] * axes[1]
        least = np.full(points.shape[:2], self.limit)
        if grid:
            xs, ys = (middle + steps for middle in grid.own(position))
            least[:] = grid.distances(xs, ys, self.radius + self.limit, task.safety) - self.radius
            height, width = np.multiply(grid.cells.shape, grid.resolution)
            east, north = grid.own(self._position)
            if task.safety.unknown == "occupied" and 0 <= east <= width and 0 <= north <= height:
                least[(ys < 0) | (ys > height)] = least[:, (xs < 0) | (xs > width)] = -np.inf
        centres, radii = (self.circles[:, :2] - position) @ axes.T, self.circles[:, 2] + self.radius
        spans = (radii + self.limit)[:, None]
        firsts, lasts = steps.searchsorted(centres - spans), steps.searchsorted(centres + spans)
        for index in np.flatnonzero((firsts < lasts).all(axis=1)):
            columns, rows = map(slice, firsts[index], lasts[index])
            x, y = centres[index]
            gaps = np.hypot(steps[columns] - x, steps[rows, None] - y) - radii[index]
            np.minimum(least[rows, columns], gaps, out=least[rows, columns])
        return points, least
