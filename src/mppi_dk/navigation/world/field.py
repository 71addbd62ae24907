"""Distances to boxes at the nodes of a lattice."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import helper, native

SIDE = 1024
"""The most nodes along each side of the field that samples read."""


class Field:
    """The distances that samples read. It lies along its boxes' axes, where they are near.

    Args:
        store: The table that holds it, from `start` on.
    """

    def __init__(self, store: Array, start: int) -> None:
        self._store, self._start = store, start
        self._corner, self._spacing = (0.0, 0.0), 1.0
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
        self.values, self._spacing = values, spacing

    def chart(self, x: float, y: float, yaw: float) -> tuple[float, ...]:
        """How to read it from axes that start at (x, y) of its own, and are turned by `-yaw`."""
        (rows, columns), scale = self.values.shape, 1 / self._spacing
        u, v = (x - self._corner[0]) * scale, (y - self._corner[1]) * scale
        cosine, sine = scale * math.cos(yaw), scale * math.sin(yaw)
        return u, v, cosine, sine, scale, yaw, columns - 1, rows - 1, columns, self._start


@native("f8[:, :], f8, f8, f8, f8")
def _bounds(
    boxes: Array, x: float, y: float, reach: float, limit: float
) -> tuple[float, float, float, float]:
    """The part of the square around (x, y) that is within `limit` of any box."""
    left, bottom, right, top = x + reach, y + reach, x - reach, y - reach
    for box in range(len(boxes)):
        width, height = boxes[box, 2] + boxes[box, 4] + limit, boxes[box, 3] + boxes[box, 4] + limit
        if abs(boxes[box, 0] - x) < reach + width and abs(boxes[box, 1] - y) < reach + height:
            left, right = min(left, boxes[box, 0] - width), max(right, boxes[box, 0] + width)
            bottom, top = min(bottom, boxes[box, 1] - height), max(top, boxes[box, 1] + height)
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
    flat, across = values.reshape(rows * columns), np.empty(columns + 8, np.float32)
    for node in range(len(flat)):
        flat[node] = limit * limit
    for rounded in range(2):
        for box in range(len(boxes)):
            x, y, radius = boxes[box, 0] - left, boxes[box, 1] - bottom, np.float32(boxes[box, 4])
            if (radius > 0) != rounded:
                continue
            first, last = _nodes(x, boxes[box, 2] + radius + limit, spacing, columns)
            low, high = _nodes(y, boxes[box, 3] + radius + limit, spacing, rows)
            if first == last or low == high:
                continue
            width = min((last - first + 7) // 8 * 8, columns - first)  # Whole vectors.
            for column in range(width):
                across[column] = max(abs((first + column) * spacing - x) - boxes[box, 2], 0) ** 2
            for row in range(low, high):
                along = np.float32(max(abs(row * spacing - y) - boxes[box, 3], 0) ** 2)
                start = np.uint64(row * columns + first)
                if rounded:
                    for each in range(np.uint64(width)):
                        old, new = flat[start + each], np.sqrt(across[each] + along) - radius
                        flat[start + each] = new if new < old else old
                else:
                    for each in range(np.uint64(width)):
                        old, new = flat[start + each], across[each] + along
                        flat[start + each] = new if new < old else old
        if not rounded:
            for node in range(len(flat)):
                flat[node] = np.sqrt(flat[node])
