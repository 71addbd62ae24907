"""An occupancy grid, and its obstacles as boxes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import InputError
from mppi_dk.geometry.poses import all_within, placed
from mppi_dk.kernel.jit import native
from mppi_dk.navigation.columns import (
    BOX_COLUMNS,
    HALF_HEIGHT,
    HALF_WIDTH,
    X,
    Y,
)
from mppi_dk.task import POSE
from mppi_dk.task.navigation import SafetySettings

MAX_CELLS = 2**28


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells, each from 0 (free) to 100 (occupied), or negative (unknown)."""

    cells: NDArray[np.int8]
    """(rows along y, columns along x)"""
    resolution: float
    origin: Array
    """The pose of the outer corner of `cells[0, 0]`."""

    @classmethod
    def checked(
        cls, cells: ArrayLike, resolution: float, origin: ArrayLike, frame: ArrayLike | None
    ) -> "Grid":
        (size,) = checked([resolution], "grid", ["resolution"])
        if not 1e-3 <= size <= 1e3:
            raise InputError(f"grid: expected a resolution of 0.001 to 1000 m a cell, got {size:g}")
        pose = placed(checked(origin, "grid origin", POSE), frame, yaw=True)
        return cls(_occupancies(cells), float(size), pose)

    def has_cells_of(self, other: "Grid") -> bool:
        return self.resolution == other.resolution and (
            self.cells is other.cells or np.array_equal(self.cells, other.cells)
        )

    def own(self, points: Array) -> tuple[Array, Array]:
        """The x and y of points, (..., 2), along the grid's axes from its origin."""
        seen = all_within(self.origin, points)
        return seen[..., 0], seen[..., 1]

    def obstructs(self, cells: NDArray[np.int8], rules: SafetySettings) -> NDArray[np.bool_]:
        if rules.unknown == "occupied":
            return cells.view(np.uint8) >= rules.occupied
        return cells >= rules.occupied

    def occupied_near(self, position: Array, reach: float, occupied: int) -> Array:
        """The centres, (k, 2), of the cells of at least `occupied` within `reach` of a position."""
        x, y = self.own(position)
        left, bottom, cells = self._window((float(x), float(y)), reach)
        rows, columns = np.nonzero(cells >= occupied)
        centres = np.column_stack([columns + left, rows + bottom]) + 0.5
        return placed(centres * self.resolution, self.origin)

    def boxes(self, centre: tuple[float, float], reach: float, rules: SafetySettings) -> Array:
        """Its obstacles within `reach` of a point, along its own axes, as boxes of whole cells."""
        left, bottom, cells = self._window(centre, reach)
        solid = np.ascontiguousarray(self.obstructs(cells, rules))
        boxes = np.empty((1024, BOX_COLUMNS))
        while (count := _merge(solid, left, bottom, self.resolution, boxes)) < 0:
            boxes = np.empty((8 * len(boxes), BOX_COLUMNS))
        return boxes[:count]

    def _window(
        self, centre: tuple[float, float], reach: float
    ) -> tuple[int, int, NDArray[np.int8]]:
        """The first column and row within `reach` of a point along its own axes, and the cells."""
        left, bottom = (max(math.floor((each - reach) / self.resolution), 0) for each in centre)
        right, top = (max(math.ceil((each + reach) / self.resolution), 0) for each in centre)
        return left, bottom, self.cells[bottom:top, left:right]


@native("b1[:, :], i8, i8, f8, f8[:, :]")
def _merge(solid: NDArray[np.bool_], left: int, bottom: int, side: float, boxes: Array) -> int:
    """Write a box for each run of solid cells, or grow the one below if that is as long.

    Gives their number, or -1 if there are too many.
    """
    count = 0
    rows, columns = solid.shape
    below = np.full((columns, 3), -2)  # The last run that began in a column: row, end and box.
    for row in range(rows):
        column = 0
        while column < columns:
            first = column
            while column < columns and solid[row, column]:
                column += 1
            if column > first:
                if below[first, 0] == row - 1 and below[first, 1] == column:
                    box = below[first, 2]
                elif count == len(boxes):
                    return -1
                else:
                    box = count
                    count = count + 1
                    boxes[box] = 0.0
                    boxes[box, X] = side * (left + (first + column) / 2)
                    boxes[box, Y] = side * (bottom + row)
                    boxes[box, HALF_WIDTH] = side * (column - first) / 2
                boxes[box, Y] += side / 2
                boxes[box, HALF_HEIGHT] += side / 2
                below[first, 0] = row
                below[first, 1] = column
                below[first, 2] = box
            column += 1
    return count


def _occupancies(cells: ArrayLike) -> NDArray[np.int8]:
    try:
        array = np.asarray(cells)
    except ValueError:
        array = np.zeros(0)
    if array.ndim != 2 or not 0 < array.size <= MAX_CELLS or array.dtype.kind not in "biuf":
        raise InputError(
            f"grid: expected numbers in rows of one length, (height, width), 1 to {MAX_CELLS:,} "
            f"in all; got shape {array.shape} of {array.dtype}"
        )
    if array.dtype == np.int8 and not array.flags.writeable:  # A message's data, as it came.
        return array
    if array.dtype == bool:
        return array.astype(np.int8) * np.int8(100)
    array = np.nan_to_num(array, nan=-1)
    if 0 < array.max() <= 1 or array.max() > 100:
        raise InputError(
            f"grid: its highest value is {array.max():g}, but an occupied cell is 100, a free one "
            "0 and an unknown one -1. Scale it, or give booleans."
        )
    return np.where(array < 0, np.int8(-1), np.maximum(array, 0).astype(np.int8))
