"""The local costmap: maps that come in patches, and Nav2's costs around the robot."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.geometry.poses import placed
from mppi_dk.nav2.layers import Inflation, Window
from mppi_dk.navigation.world.grid import Grid

LETHAL, INSCRIBED = 254, 253
OCCUPIED = 100
"""In an OccupancyGrid. What is lower is only inflation."""

OCCUPANCIES = np.array([0, *(1 + 97 * np.arange(252) // 251), 99, OCCUPIED, -1], dtype=np.int8)
"""For each cost, the value in an OccupancyGrid."""

Mask = NDArray[np.bool_]


def patched(grid: Grid, column: int, row: int, cells: NDArray[np.int8]) -> Grid:
    """A copy with other cells from a place on, as an OccupancyGridUpdate gives them."""
    (height, width) = cells.shape
    (rows, columns) = grid.cells.shape
    if not (0 <= column <= columns - width and 0 <= row <= rows - height):
        raise InputError(
            f"an update of {width} by {height} cells at ({column}, {row}) does not fit the grid "
            f"of {columns} by {rows}"
        )
    whole = grid.cells.copy()
    whole[row : row + height, column : column + width] = cells
    return replace(grid, cells=whole)


def merged(grids: Sequence[Grid], position: Array, reach: float) -> Grid:
    """What any of them holds within `reach` metres of a position, (2,), on the first's cells.

    It moves in strides, so that the same cells come back while little changes.
    """
    first = grids[0]
    size = grids[0].resolution
    stride = math.ceil(reach / size / 2)
    corner = (np.round(np.array(first.own(position)) / size / stride) - 3) * stride * size
    origin = placed(np.append(corner, 0.0), first.origin, yaw=True)
    blank = Grid(np.zeros((6 * stride, 6 * stride), np.int8), size, origin)
    return replace(blank, cells=OCCUPIED * marked(blank, grids).astype(np.int8))


def marked(onto: Grid, grids: Sequence[Grid], points: Array | None = None) -> Mask:
    """Which cells of a grid hold one of the points, (k, 2), or an occupied cell of the others."""
    found = [np.zeros((0, 2)), *(_occupied(grid, onto) for grid in grids)]
    x, y = onto.own(np.vstack(found if points is None else [*found, points]))
    rows, columns = np.floor(np.array([y, x]) / onto.resolution).astype(int)
    height, width = onto.cells.shape
    mask = np.zeros((height, width), bool)
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    mask[rows[inside], columns[inside]] = True
    return mask


def _occupied(grid: Grid, onto: Grid) -> Array:
    """Points in the occupied cells that overlap another grid, close enough to fill its cells."""
    height, width = np.multiply(onto.cells.shape, onto.resolution)
    corners = placed(np.array([[0, 0], [width, 0], [0, height], [width, height]]), onto.origin)
    spans = np.array(grid.own(corners)) / grid.resolution
    left, bottom = np.maximum(np.floor(spans.min(axis=1)), 0).astype(int)
    right, top = np.maximum(np.ceil(spans.max(axis=1)), 0).astype(int)
    rows, columns = np.nonzero(grid.cells[bottom:top, left:right] >= OCCUPIED)
    parts = min(math.ceil(grid.resolution / onto.resolution - 1e-3), 32)
    within = (np.mgrid[:parts, :parts].reshape(2, -1).T + 0.5) / parts
    cells = np.column_stack([columns + left, rows + bottom])
    return placed((cells[:, None] + within).reshape(-1, 2) * grid.resolution, grid.origin)


def around(window: Window, position: Array) -> Grid:
    """An empty rolling window around a position, (2,)."""
    size = window.resolution
    sides = np.array([window.width, window.height])
    columns, rows = np.maximum(np.round(sides / size), 1).astype(int)
    corner = np.round((position - sides / 2) / size) * size
    return Grid(np.zeros((rows, columns), np.int8), size, np.append(corner, 0.0))


def costs(
    lethal: Mask, resolution: float, inflation: Inflation, outline: Array
) -> NDArray[np.uint8]:
    """Nav2's costs for a robot with these corners, (k, 2), in its own frame."""
    if not lethal.any():
        return np.zeros(lethal.shape, np.uint8)
    distance = resolution * distance_transform_edt(~lethal)
    inscribed = _inscribed(outline)
    decay = np.exp(-inflation.cost_scaling_factor * np.maximum(distance - inscribed, 0))
    cost = np.where(distance <= inscribed, INSCRIBED, (INSCRIBED - 1) * decay)
    cost[distance > inflation.inflation_radius + 1e-9] = 0
    return np.where(lethal, LETHAL, cost).astype(np.uint8)


def _inscribed(corners: Array) -> float:
    """Metres from the origin to the nearest edge."""
    edges = np.roll(corners, -1, axis=0) - corners
    along = -(corners * edges).sum(axis=1) / np.maximum((edges**2).sum(axis=1), 1e-12)
    return float(np.hypot(*(corners + np.clip(along, 0, 1)[:, None] * edges).T).min())
