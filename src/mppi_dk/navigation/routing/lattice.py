"""The lattice that a detour is looked for on."""

import math
from collections.abc import Iterator

import numpy as np

from mppi_dk.arrays import Array, Indices, Mask
from mppi_dk.geometry.poses import all_within, placed, within
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.field import draw
from mppi_dk.navigation.world.obstacles import Layer, Obstacles
from mppi_dk.task import Task

FINENESS = 2.5
"""Its spacing, in that of the distance field: 5 cm, or more for a large robot."""

MOST_NODES = 200
"""To each side of its middle. Only a wider `path.detour` makes it coarser."""

SPAN = 5.0
"""The fewest metres to each side, unless the task says."""

TIGHT_COST, CRAMPED_COST = 4.0, 8.0
"""What a node costs on top of 1 if the robot has no comfort there, and no room to turn."""

TRACKING_MARGIN = 0.01
"""Metres that a way leaves beyond the margin, so that the samples can follow it."""


def span_of(task: Task, vehicle: Vehicle) -> float:
    """Metres to each side in which a way is looked for."""
    widest = MOST_NODES * FINENESS * vehicle.outline.spacing
    usual = max(SPAN, 1.25 * vehicle.reach, 12 * vehicle.outline.half_width)
    return task.path.detour or min(usual, widest)


class Lattice:
    """A square around a point, along the axes of the grid if there is one.

    Attributes:
        frame: The pose of its first node.
        layers: The obstacles on it.
        field: The metres from each node to the nearest, (side, side).
        cell_costs: What a step on each node costs, flat. Infinite where the robot cannot be.
        inflation: The distance from which an obstacle no longer matters.
    """

    field: Array
    cell_costs: Array

    def __init__(self, task: Task, vehicle: Vehicle, obstacles: Obstacles, middle: Array) -> None:
        self._task = task
        self._vehicle = vehicle
        self._grid = obstacles.grid
        span = span_of(task, vehicle)
        axes = self._grid.origin if self._grid else np.zeros(3)
        self.spacing = max(FINENESS * vehicle.outline.spacing, span / MOST_NODES)
        self.side = 2 * max(round(span / self.spacing), 4) + 1
        self._centre = within(axes, *middle)
        half = self.spacing * (self.side // 2)
        self._corner = self.spacing * np.rint(np.subtract(self._centre, half) / self.spacing)
        self.frame = placed(np.append(self._corner, 0.0), axes, yaw=True)
        self.inflation = vehicle.outline.outer + vehicle.floor + vehicle.comfort + 0.1
        self.layers: list[Layer] = []

    def nodes(self, points: Array) -> Array:
        """The places of points, (k, 2), in steps along its axes."""
        return all_within(self.frame, points) / self.spacing

    def placed(self, nodes: Array) -> Array:
        """The points, (k, 2), at such places."""
        return placed(nodes * self.spacing, self.frame)

    def index(self, points: Array) -> Indices:
        """The nearest node to each of the points, or one of the border."""
        columns, rows = np.rint(self.nodes(points)).clip(0, self.side - 1).astype(np.int64).T
        return np.asarray(rows * self.side + columns)

    def make(self, loose: list[Layer], position: Array) -> Iterator[bool]:
        """Fill it with the grid and with circles and points. It yields between the larger jobs."""
        self.layers = [*loose]
        parts = []
        for layer in loose:
            parts.append(boxes := layer.boxes.copy())
            boxes[:, :2] = all_within(self.frame, boxes[:, :2])
        if grid := self._grid:
            reach = self.spacing * self.side / 2 + self.inflation
            self.layers.append(
                Layer(grid.boxes(self._centre, reach, self._task.safety), grid.origin)
            )
            parts.append(boxes := self.layers[-1].boxes.copy())
            boxes[:, :2] -= self._corner
        self.field = np.empty((self.side, self.side), dtype=np.float32)
        draw(self.field, np.vstack(parts), 0.0, 0.0, self.spacing, self.inflation)
        yield False
        self.cell_costs = self._price(position).ravel()

    def known(self, points: Array, position: Array) -> Mask:
        """Whether each point is clear of its border, and of the unknown beyond the grid's edge."""
        (left, right), (bottom, top) = self._bounds(position)
        x, y = np.rint(self.nodes(points)).T
        return np.asarray((left <= x) & (x < right) & (bottom <= y) & (y < top))

    def _bounds(self, position: Array) -> list[tuple[int, int]]:
        """The columns and rows that a way may use. A robot that is on the grid stays on it."""
        low, high = np.ones(2), np.full(2, self.side - 1.0)
        if (grid := self._grid) and self._task.safety.unknown == "occupied":
            size = grid.resolution * np.array(grid.cells.shape[::-1])
            here = within(grid.origin, *position)
            if 0 <= here[0] <= size[0] and 0 <= here[1] <= size[1]:
                low = np.maximum(low, np.floor(-self._corner / self.spacing))
                high = np.minimum(high, np.ceil((size - self._corner) / self.spacing) + 1)
        return [(int(first), int(last)) for first, last in zip(low, high, strict=True)]

    def _price(self, position: Array) -> Array:
        outline = self._vehicle.outline
        floor = self._vehicle.floor
        side = self.side
        fits = max(outline.inner + floor + TRACKING_MARGIN, 0.75 * self.spacing)
        (left, right), (bottom, top) = self._bounds(position)
        field = self.field[bottom:top, left:right]
        cell_costs = np.full((side, side), np.inf, dtype=np.float32)
        prices = 1 + np.square(
            (self.inflation - field) * (math.sqrt(TIGHT_COST) / max(self.inflation - fits, 0.1))
        )
        if outline.swing:
            cramped = CRAMPED_COST / (outline.outer - outline.inner + 0.05)
            prices += cramped * np.maximum(float(outline.outer + floor) - field, 0)
        np.copyto(cell_costs[bottom:top, left:right], prices, where=field >= fits)

        # A robot that is too near to an obstacle already may leave.
        row, column = divmod(int(self.index(position[None])[0]), side)
        around = tuple(slice(max(each - 3, 1), min(each + 4, side - 1)) for each in (row, column))
        leaving = self.field[around] >= self.field[row, column]
        np.minimum(
            cell_costs[around], 1 + TIGHT_COST + CRAMPED_COST, out=cell_costs[around], where=leaving
        )
        return cell_costs
