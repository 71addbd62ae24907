"""Covering the surfaces of a robot's parts with a few spheres."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, Indices

MOST_SPHERES = 32
"""Of all parts together, unless there are more parts."""
CLOSE = 0.01
"""The share of the robot's length by which a sphere may stand out without being divided."""
SAMPLED = 600
"""The triangles of a part that choose its spheres' centres. The radii hold all."""


class _Cover(NamedTuple):
    centres: Array
    bulge: float
    """About how many metres its spheres stand out from the part."""


def cover(parts: Sequence[Array], length: float) -> list[Array]:
    """For each part's small triangles, (k, 3, 3), spheres that hold them: x, y, z and radius.

    The next sphere goes to the part that stands out most for each that it has.
    """
    random = np.random.default_rng(0)
    samples = [random.permutation(triangles)[:SAMPLED] for triangles in parts]
    hulls = [_hull(triangles, 1e-6 * length) for triangles in samples]
    covers = [_fit(*each, 1) for each in zip(samples, hulls, strict=True)]
    counts = [1] * len(parts)
    while sum(counts) < MOST_SPHERES:
        bulges = np.array([each.bulge for each in covers])
        if bulges.max() < CLOSE * length:
            break
        worst = int(np.argmax((bulges >= CLOSE * length) * bulges / counts))
        counts[worst] += 1
        covers[worst] = _fit(samples[worst], hulls[worst], counts[worst])
    return [_spheres(part, each.centres) for part, each in zip(parts, covers, strict=True)]


def _hull(triangles: Array, thickness: float) -> Array:
    """The planes, (k, 4), of their convex hull, which is given a thickness in case it is flat."""
    from scipy.spatial import ConvexHull

    points = triangles.reshape(-1, 1, 3) + thickness * np.eye(4, 3)
    return np.asarray(ConvexHull(points.reshape(-1, 3), qhull_options="QJ").equations)


def _fit(triangles: Array, hull: Array, count: int) -> _Cover:
    """Lloyd's iterations on the smallest enclosing spheres, from a row along the longest axis."""
    points = triangles.reshape(-1, 3)
    mean = points.mean(axis=0)
    axis = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    along = (points - mean) @ axis
    places = along.min() + np.ptp(along) * (np.arange(count) + 0.5) / count
    centres = mean + places[:, None] * axis
    for _ in range(5):
        owners = _owners(triangles, centres)
        centres = np.array([_middle(triangles[owners == each]) for each in np.unique(owners)])
    spheres = _spheres(triangles, centres)
    depths = -np.max(spheres[:, :3] @ hull[:, :3].T + hull[:, 3], axis=1)
    return _Cover(centres, float(np.mean(spheres[:, 3] - depths)))


def _middle(triangles: Array) -> Array:
    """The centre of nearly the smallest sphere around them, by Badoiu and Clarkson's steps."""
    points = triangles.reshape(-1, 3)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    squares = np.square(points).sum(axis=1)
    for step in range(10, 40):
        centre += (points[np.argmax(squares - 2 * points @ centre)] - centre) / step
    return np.asarray(centre)


def _owners(triangles: Array, centres: Array) -> Indices:
    offsets = triangles.mean(axis=1)[:, None] - centres
    return np.asarray(np.square(offsets).sum(axis=2).argmin(axis=1))


def _spheres(triangles: Array, centres: Array) -> Array:
    """A sphere that holds a triangle's corners holds all of it."""
    owners = _owners(triangles, centres)
    reaches = np.linalg.norm(triangles - centres[owners, None], axis=2).max(axis=1)
    return np.array([[*centres[each], reaches[owners == each].max()] for each in np.unique(owners)])
