"""Polygons in the plane, as their corners in order, (k, 2). The last is joined to the first."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import helper, native

Point = tuple[float, float]
Edge = tuple[Point, Point]


def edges_of(corners: Sequence[Point]) -> list[Edge]:
    return list(zip(corners, [*corners[1:], corners[0]], strict=True))


def area(corners: Sequence[Point]) -> float:
    """That of a simple polygon."""
    return abs(sum(_side(corners[0], a, b) for a, b in edges_of(corners))) / 2


def crossing(corners: Sequence[Point]) -> tuple[Edge, Edge] | None:
    """Two edges that meet though they are no neighbours. A simple polygon has none."""
    edges = edges_of(corners)
    for (i, first), (j, second) in combinations(enumerate(edges), 2):
        if 1 < j - i < len(edges) - 1 and _meet(*first, *second):
            return first, second
    return None


def perimeter_points(corners: Array, count: int) -> Array:
    """Evenly spaced points, (count, 2), from the first corner once round and back to it."""
    sides = np.roll(corners, -1, axis=0) - corners
    places = np.append(0.0, np.cumsum(np.hypot(*sides.T)))
    wanted = np.linspace(0, places[-1], count)
    side = np.searchsorted(places, wanted, "right") - 1
    spans = np.append(np.diff(places), 1.0)
    shares = (wanted - places[side]) / spans[side]
    side %= len(corners)
    return np.asarray(corners[side] + shares[:, None] * sides[side])


def _side(a: Point, b: Point, c: Point) -> float:
    """Positive if c is to the left of the line from a to b."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _meet(a: Point, b: Point, c: Point, d: Point) -> bool:
    apart = any(
        max(a[i], b[i]) < min(c[i], d[i]) or max(c[i], d[i]) < min(a[i], b[i]) for i in (0, 1)
    )
    return not apart and max(_side(a, b, c) * _side(a, b, d), _side(c, d, a) * _side(c, d, b)) <= 0


@helper
def depth(corners: Array, x: float, y: float) -> float:
    """How far a point is inside a polygon. Outside, it is negative."""
    least = math.inf
    inside = False
    ax, ay = corners[-1, 0], corners[-1, 1]
    for index in range(len(corners)):
        bx, by = corners[index, 0], corners[index, 1]
        ex, ey = bx - ax, by - ay
        px, py = x - ax, y - ay
        share = min(max((px * ex + py * ey) / (ex * ex + ey * ey + 1e-30), 0.0), 1.0)
        least = min(least, (px - share * ex) ** 2 + (py - share * ey) ** 2)
        if (ay > y) != (by > y) and (px * ey < py * ex) == (ey > 0):
            inside = not inside
        ax, ay = bx, by
    return math.sqrt(least) if inside else -math.sqrt(least)


@native("f8[:, :], f8[:, :]")
def depths(corners: Array, points: Array) -> Array:
    """How far each point, (k, 2), is inside a polygon. Outside, it is negative."""
    found = np.empty(len(points))
    for index in range(len(points)):
        found[index] = depth(corners, points[index, 0], points[index, 1])
    return found
