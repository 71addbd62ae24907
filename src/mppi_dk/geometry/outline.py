"""The robot's shape: exactly, for the stop check, and as a few discs, for samples and detours."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.geometry.polygons import Point, depths, perimeter_points

FINEST = 0.02
"""Metres between the nodes of a distance field, and by which a disc may stick out."""

DETAIL = 1 / 15
"""For a large robot, both are this share of its half width instead."""

MOST_DISCS = 16

SKIN = 0.01
"""Metres outside its outline at which a sensor may place the robot's own body."""


@dataclass(frozen=True, eq=False)
class Outline:
    """A polygon, grown by `radius`. A circle's polygon is one point. All is in the body's frame."""

    corners: Array
    radius: float
    discs: Array
    """Rows of x, y and radius that cover it."""
    excess: float
    """Metres by which they stick out."""
    inner: float
    """The radius of the largest circle around the origin that is within it."""
    half_width: float
    """That of the largest anywhere."""
    swing: float
    """The metres that it sweeps, at most, as it turns by a radian."""

    @property
    def outer(self) -> float:
        """The radius of the circle around the origin that holds it."""
        return self.swing + self.radius

    @property
    def spacing(self) -> float:
        """Metres between the nodes of a distance field for it."""
        return max(FINEST, DETAIL * self.half_width)

    def polygon(self) -> Array:
        """The corners, (k, 2), or 32 points on the circle."""
        angles = np.arange(32) * math.tau / 32
        circle = self.radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return self.corners.copy() if self.swing else circle

    def covers(self, points: Array) -> Mask:
        """Whether each point, (k, 2), lies on it, as far as a sensor can tell."""
        return depths(self.corners, points) > -self.radius - SKIN


@lru_cache(maxsize=16)
def outline_of(footprint: tuple[Point, ...], radius: float) -> Outline:
    if not footprint:
        disc = np.array([[0, 0, max(radius, FINEST)]])
        return Outline(np.zeros((1, 2)), radius, disc, 0.0, radius, radius, 0.0)
    corners = np.array(footprint)
    rim = np.vstack([corners, perimeter_points(corners, 500)])
    centres = _lattice(corners, 45)
    inside = _lattice(corners, 15)
    targets = np.vstack([rim, inside[depths(corners, inside) > 0]])
    centres = np.vstack([centres[depths(corners, centres) > 0], rim[::5]])
    radii = depths(corners, centres)
    gaps = np.linalg.norm(centres[:, None] - targets, axis=-1)
    for tries in count():
        excess = max(FINEST, DETAIL * radii.max()) * 1.2**tries
        if chosen := _cover(gaps <= radii[:, None] + excess):
            break
    discs = np.column_stack([centres[chosen], radii[chosen] + excess])
    inner = depths(corners, np.zeros((1, 2)))[0]
    swing = np.hypot(*corners.T).max()
    return Outline(corners, 0.0, discs, *map(float, (excess, max(inner, 0), radii.max(), swing)))


def _lattice(corners: Array, side: int) -> Array:
    xs, ys = np.linspace(corners.min(axis=0), corners.max(axis=0), side).T
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def _cover(reaches: Mask) -> list[int]:
    """A few rows that together are true in every column, or none if that takes too many.

    The column that fewest rows reach goes first, so corners get their discs before the sides do.
    """
    chosen: list[int] = []
    while reaches.shape[1]:
        able = reaches[:, reaches.sum(axis=0).argmin()]
        if len(chosen) == MOST_DISCS or not able.any():
            return []
        chosen.append(int((able * reaches.sum(axis=1)).argmax()))
        reaches = reaches[:, ~reaches[chosen[-1]]]
    return chosen
