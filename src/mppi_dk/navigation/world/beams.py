"""What a range sensor's beams say of the places that it has seen before."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array, Mask

BEAM = 0.02
"""Metres to each side that a beam sees through, and by which a range may be wrong."""

FAN = 0.06
"""Two neighbouring beams that are at most so many radians apart see through all between them."""

COLUMNS = 720
"""Beams in space are compared with those above and below them, in so many directions."""

SECTORS = 180
"""A field of view is kept for so many directions."""

SAME_ANGLE = 1e-3
"""Radians within which two elevations count as one."""


class Rays(NamedTuple):
    """Places as a sensor sees them. Each field is (k,)."""

    bearings: Array
    ranges: Array
    """Metres, as seen from above."""
    elevations: Array

    @classmethod
    def to(cls, places: Array, sensor: Array) -> "Rays":
        """Takes rows of x and y, or of x, y and z."""
        east, north, *up = (places - sensor).T
        ranges = np.sqrt(east * east + north * north)
        elevations = np.arctan2(up[0], ranges) if up else np.zeros(len(places))
        return cls(np.arctan2(north, east), ranges, elevations)


def seen_through_in_plane(places: Rays, beams: Rays) -> Mask:
    """Whether the nearest beam reaches each place, or two neighbours pass it on either side.

    Where a beam is missing from the fan, the reading has failed, and nothing is seen through.
    """
    if not len(beams.ranges):
        return np.zeros(len(places.ranges), dtype=bool)
    order = beams.bearings.argsort()
    bearings = beams.bearings[order]
    spacing = _spacing(bearings)
    sides = _neighbours(bearings, places.bearings) % len(bearings)
    offsets = abs((bearings[sides] - places.bearings + math.pi) % math.tau - math.pi)
    passes = beams.ranges[order[sides]] > places.ranges - BEAM
    struck = passes & (offsets * places.ranges < BEAM) & (offsets < spacing / 2)
    between = passes.all(axis=0) & (offsets.sum(axis=0) < min(FAN, 1.5 * spacing))
    return np.asarray(struck.any(axis=0) | between)


def seen_through_in_space(places: Rays, beams: Rays) -> tuple[Mask, Mask]:
    """Whether the beams just below and above each place both pass it, and whether they met nothing.

    A beam that passes over an obstacle says nothing of it. Nor does a gap in the echoes below one
    that came from under the horizon: the floor would have answered there, so the readings failed.
    """
    keys = _sort_keys(beams)
    order = keys.argsort()
    keys = np.concatenate([[-math.inf], keys[order], [math.inf]])
    lengths = np.pad(beams.ranges[order], 1)
    wanted = _sort_keys(places) + SAME_ANGLE  # A beam through the very place is the lower one.
    sides = _neighbours(keys, wanted)
    offsets = abs(keys[sides] - wanted)
    passes = lengths[sides] > places.ranges + BEAM
    free = passes.all(axis=0) & (offsets.sum(axis=0) < FAN)
    blocked = (~passes & (offsets < FAN)).any(axis=0)
    floor_beyond = places.elevations + offsets[1] < 0
    return free, ~blocked & ~floor_beyond


class FieldOfView:
    """The elevations from which a sensor has had returns, in each direction around the robot."""

    def __init__(self) -> None:
        self._lowest = np.full(SECTORS, math.inf)
        self._highest = np.full(SECTORS, -math.inf)

    def widen(self, beams: Rays, yaw: float) -> None:
        sectors = bins(beams.bearings - yaw, SECTORS)
        np.minimum.at(self._lowest, sectors, beams.elevations)
        np.maximum.at(self._highest, sectors, beams.elevations)

    def holds(self, places: Rays, yaw: float) -> Mask:
        sectors = bins(places.bearings - yaw, SECTORS)
        above = places.elevations > self._lowest[sectors] - SAME_ANGLE
        below = places.elevations < self._highest[sectors] + SAME_ANGLE
        return np.asarray(above & below)


def _spacing(bearings: Array) -> float:
    """The usual angle between distinct neighbours, of sorted bearings."""
    gaps = np.diff(bearings, append=bearings[0] + math.tau)
    distinct = gaps[gaps > 1e-4]
    return float(np.median(distinct)) if len(distinct) else FAN


def _neighbours(keys: Array, wanted: Array) -> NDArray[np.intp]:
    """The indices, (2, k), of the sorted keys just before and just after each that is wanted."""
    after = keys.searchsorted(wanted)
    return np.array([after - 1, after])


def _sort_keys(rays: Rays) -> Array:
    """They order rays by column and then upwards. Within a column, they differ by the angle."""
    return np.asarray(bins(rays.bearings, COLUMNS) * math.tau + rays.elevations)


def bins(bearings: Array, count: int) -> NDArray[np.intp]:
    """The nearest of so many directions to each bearing."""
    return np.asarray(np.rint(bearings * (count / math.tau)).astype(int) % count)
