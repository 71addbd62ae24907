"""An occupancy grid, and the distances to its obstacles."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import InputError
from mppi_dk.kernel.arithmetic import Table, Value, clip, lookup, rint, rotate
from mppi_dk.navigation.frames import placed
from mppi_dk.task import POSE
from mppi_dk.task.navigation import SafetySettings

NODES = 128
"""The width and height of the part of the distance field that follows the robot."""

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
        x, y, yaw = self.origin
        return rotate(points[..., 0] - x, points[..., 1] - y, -yaw)

    def obstructs(self, cells: NDArray[np.int8], rules: SafetySettings) -> NDArray[np.bool_]:
        return (cells >= rules.occupied) | ((cells < 0) & (rules.unknown == "occupied"))

    def distances(self, xs: Array, ys: Array, limit: float, rules: SafetySettings) -> Array:
        """Metres, up to `limit`, from a lattice in the grid's own axes to the nearest obstacle.

        It is exact, (len(ys), len(xs)): first along each row of cells, then across the rows.
        """
        xs, ys, reach = xs / self.resolution, ys / self.resolution, limit / self.resolution
        left, bottom = (max(math.floor(axis[0] - reach), 0) for axis in (xs, ys))
        right, top = (max(math.ceil(axis[-1] + reach), 0) for axis in (xs, ys))
        solid = self.obstructs(self.cells[bottom:top, left:right], rules)
        squares = np.full((len(ys), len(xs)), reach**2, dtype=np.float32)
        if len(rows := np.flatnonzero(solid.any(axis=1))):
            solid, xs, ys = solid[rows], xs - left, ys - bottom
            middles = np.arange(solid.shape[1], dtype=np.float32) + 0.5
            before = np.maximum.accumulate(np.where(solid, middles, -np.inf), axis=1)
            after = np.minimum.accumulate(np.where(solid, middles, np.inf)[:, ::-1], axis=1)
            column = np.clip(xs, 0, len(middles) - 1).astype(int)
            along = np.minimum(abs(xs - before[:, column]), abs(xs - after[:, ::-1][:, column]))
            along = np.square(np.maximum(along - 0.5, 0), dtype=np.float32)
            first, last = rows.searchsorted(ys - reach - 1), rows.searchsorted(ys + reach)
            row = np.minimum(first + np.arange((last - first).max())[:, None], len(rows) - 1)
            across = np.square(np.maximum(abs(ys - rows[row] - 0.5) - 0.5, 0), dtype=np.float32)
            for index, gap in zip(row, across, strict=True):
                np.minimum(squares, along[index] + gap[:, None], out=squares)
        return np.sqrt(squares) * self.resolution


class Window:
    """A grid's distance field around a position. It serves while the robot stays near that."""

    def __init__(
        self, grid: Grid, position: Array, reach: float, limit: float, rules: SafetySettings
    ) -> None:
        self._centre, self._reach = grid.own(position), reach
        self._spacing = 2.6 * reach / (NODES - 1)
        steps = self._spacing * (np.arange(NODES) - (NODES - 1) / 2)
        xs, ys = (middle + steps for middle in self._centre)
        self._corner = xs[0], ys[0]
        self.values = grid.distances(xs, ys, limit, rules).ravel()

    def serves(self, grid: Grid, position: Array, reach: float) -> bool:
        spare = 1.3 * self._reach - reach
        return math.dist(grid.own(position), self._centre) < spare < 0.6 * self._reach

    def chart(self, grid: Grid, origin: Array) -> list[float]:
        """What `interpolate` needs to read it at positions that are given less `origin`."""
        (x, y), yaw, scale = grid.own(origin), grid.origin[2], 1 / self._spacing
        nodes = (x - self._corner[0]) * scale, (y - self._corner[1]) * scale
        return [*nodes, math.cos(yaw) * scale, math.sin(yaw) * scale]


def interpolate(values: Table, chart: Table, x: Value, y: Value) -> Value:
    """A window's distance at a position, from the four nodes around it."""
    east, north, cosine, sine = chart
    u = clip(east + cosine * x + sine * y, 0.0, NODES - 1.001)
    v = clip(north - sine * x + cosine * y, 0.0, NODES - 1.001)
    column, row = rint(u - 0.5), rint(v - 0.5)
    a, b, c, d = (lookup(values, row * NODES + column + each) for each in (0, 1, NODES, NODES + 1))
    below, above = a + (u - column) * (b - a), c + (u - column) * (d - c)
    return below + (v - row) * (above - below)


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
