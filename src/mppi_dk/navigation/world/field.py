"""Distances to boxes at the nodes of a lattice."""

import math
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Value
from mppi_dk.kernel.jit import helper, native
from mppi_dk.navigation.columns import (
    HALF_HEIGHT,
    HALF_WIDTH,
    RADIUS,
    X,
    Y,
)

SIDE = 1024
"""The most nodes along each side of the field that samples read."""


class Chart(NamedTuple):
    """How to read a field from other axes. Each is a number, or lanes of it in the kernel."""

    column: Value
    row: Value
    """Those of the axes' origin."""
    cosine: Value
    sine: Value
    """Of `yaw`, times `scale`."""
    scale: Value
    """Nodes a metre."""
    yaw: Value
    """That of the field, in those axes."""
    last_column: Value
    last_row: Value
    columns: Value
    start: Value
    """Where the field begins in the store."""


class Field:
    """The distances that samples read. It lies along its boxes' axes, where they are near.

    Args:
        store: The table that holds it, from `start` on.
    """

    def __init__(self, store: Array, start: int) -> None:
        self._store = store
        self._start = start
        self._corner = (0.0, 0.0)
        self._spacing = 1.0
        self.values = store[start : start + 1].reshape(1, 1)

    def draw(
        self, boxes: Array, centre: tuple[float, float], reach: float, spacing: float, limit: float
    ) -> None:
        """Hold the distances, up to `limit`, within `reach` of a point. All else is free."""
        reach = min(reach, spacing * (SIDE - 4) / 2)
        left, bottom, right, top = _bounds(boxes, *centre, reach, limit + spacing)
        # Nodes stay where they were, so that a new field does not shift the costs.
        self._corner = spacing * math.floor(left / spacing), spacing * math.floor(bottom / spacing)
        rows, columns = (max(int(side / spacing), 0) + 3 for side in (top - bottom, right - left))
        values = self._store[self._start : self._start + rows * columns].reshape(rows, columns)
        draw(values, boxes, *self._corner, spacing, limit)
        values[:: rows - 1] = values[:, :: columns - 1] = limit
        self.values = values
        self._spacing = spacing

    def chart(self, x: float, y: float, yaw: float) -> Chart:
        """How to read it from axes that start at (x, y) of its own, and are turned by `-yaw`."""
        rows, columns = self.values.shape
        scale = 1 / self._spacing
        u, v = (x - self._corner[0]) * scale, (y - self._corner[1]) * scale
        cosine, sine = scale * math.cos(yaw), scale * math.sin(yaw)
        return Chart(u, v, cosine, sine, scale, yaw, columns - 1, rows - 1, columns, self._start)


@native("f8[:, :], f8, f8, f8, f8")
def _bounds(
    boxes: Array, x: float, y: float, reach: float, limit: float
) -> tuple[float, float, float, float]:
    """The part of the square around (x, y) that is within `limit` of any box."""
    left = x + reach
    bottom = y + reach
    right = x - reach
    top = y - reach
    for box in range(len(boxes)):
        width = boxes[box, HALF_WIDTH] + boxes[box, RADIUS] + limit
        height = boxes[box, HALF_HEIGHT] + boxes[box, RADIUS] + limit
        if abs(boxes[box, X] - x) < reach + width and abs(boxes[box, Y] - y) < reach + height:
            left, right = min(left, boxes[box, X] - width), max(right, boxes[box, X] + width)
            bottom, top = min(bottom, boxes[box, Y] - height), max(top, boxes[box, Y] + height)
    return max(left, x - reach), max(bottom, y - reach), min(right, x + reach), min(top, y + reach)


@helper
def _nodes(middle: float, half: float, spacing: float, count: int) -> tuple[int, int]:
    first, last = (middle - half) / spacing + 1, (middle + half) / spacing + 1
    return int(min(max(first, 0), count)), int(min(max(last, 0), count))


@native("f4[:, :], f8[:, :], f8, f8, f8, f8")
def draw(
    values: Array, boxes: Array, left: float, bottom: float, spacing: float, limit: float
) -> None:
    """Fill `values`, (rows, columns) of float32, with the metres to the nearest box, up to `limit`.

    Its first node is at (left, bottom). Boxes that are not rounded go first, as squared distances.
    """
    rows, columns = values.shape
    flat = values.reshape(rows * columns)
    across = np.empty(columns + 8, np.float32)
    for node in range(len(flat)):
        flat[node] = limit * limit
    for rounded in range(2):
        for box in range(len(boxes)):
            x = boxes[box, X] - left
            y = boxes[box, Y] - bottom
            radius = np.float32(boxes[box, RADIUS])
            if (radius > 0) != rounded:
                continue
            first, last = _nodes(x, boxes[box, HALF_WIDTH] + radius + limit, spacing, columns)
            low, high = _nodes(y, boxes[box, HALF_HEIGHT] + radius + limit, spacing, rows)
            if first == last or low == high:
                continue
            width = min((last - first + 7) // 8 * 8, columns - first)  # Whole vectors.
            for column in range(width):
                across[column] = (
                    max(abs((first + column) * spacing - x) - boxes[box, HALF_WIDTH], 0) ** 2
                )
            for row in range(low, high):
                along = np.float32(max(abs(row * spacing - y) - boxes[box, HALF_HEIGHT], 0) ** 2)
                start = np.uint64(row * columns + first)
                if rounded:
                    for each in range(np.uint64(width)):
                        old = flat[start + each]
                        new = np.sqrt(across[each] + along) - radius
                        flat[start + each] = new if new < old else old
                else:
                    for each in range(np.uint64(width)):
                        old = flat[start + each]
                        new = across[each] + along
                        flat[start + each] = new if new < old else old
        if not rounded:
            for node in range(len(flat)):
                flat[node] = np.sqrt(flat[node])
