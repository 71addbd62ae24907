"""A scan as seen from above, and the separate things in it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, Indices, Mask
from mppi_dk.kernel.jit import native
from mppi_dk.navigation.world.beams import COLUMNS, Rays, bins
from mppi_dk.navigation.world.points import Scan

LINK = 0.25
"""Points that are at most so many metres apart belong together, as a walker's legs mostly do."""
BEHIND = 0.1
"""Metres by which beams must pass a place to show that it is open."""
AROUND = np.arange(-2, 3)[:, None]
"""The directions whose beams must all do so."""


class Profile(NamedTuple):
    """What a scan shows in each of `COLUMNS` directions."""

    sensor: Array
    """Its x and y."""
    points: Array
    """The nearest hit of each direction that has one, (k, 2)."""
    ranges: Array
    """The metres to that, or else to the farthest end of a beam, (COLUMNS,). NaN without any."""

    @classmethod
    def of(cls, scan: Scan) -> "Profile":
        assert scan.sensor is not None
        sensor = scan.sensor[:2]
        ends = scan.no_return if scan.clear is None else np.vstack([scan.clear, scan.no_return])
        farthest = np.full(COLUMNS, np.nan)
        passing = Rays.to(ends[:, :2], sensor)
        np.fmax.at(farthest, bins(passing.bearings, COLUMNS), passing.ranges)
        nearest = np.full(COLUMNS, math.inf)
        hitting = Rays.to(scan.hits[:, :2], sensor)
        columns = bins(hitting.bearings, COLUMNS)
        np.minimum.at(nearest, columns, hitting.ranges)
        (fronts,) = np.nonzero(hitting.ranges == nearest[columns])
        fronts = fronts[np.unique(columns[fronts], return_index=True)[1]]
        return cls(sensor, scan.hits[fronts, :2], np.where(nearest < math.inf, nearest, farthest))

    def is_open(self, places: Array) -> Mask:
        """Whether the beams around each place, (k, 2), pass it."""
        rays = Rays.to(places, self.sensor)
        around = self.ranges[(bins(rays.bearings, COLUMNS) + AROUND) % COLUMNS]
        return np.asarray(np.fmin.reduce(around) > rays.ranges + BEHIND)


@native("f8[:, :]")
def linked(points: Array) -> Indices:
    """A number for each point, (k, 2), from 0 up. Those that are linked have the same."""
    labels = np.empty(len(points), np.int64)
    order = np.arange(len(points))
    count = -1
    labelled = 0  # Those come first in `order`.
    for done in range(len(points)):
        if done == labelled:
            count += 1
            labelled += 1
        point = order[done]
        labels[point] = count
        for index in range(labelled, len(points)):
            other = order[index]
            east = points[other, 0] - points[point, 0]
            north = points[other, 1] - points[point, 1]
            if east * east + north * north <= LINK * LINK:
                order[index] = order[labelled]
                order[labelled] = other
                labelled += 1
    return labels


class Clusters(NamedTuple):
    """Points, (k, 2), each with the number of its cluster, from 0 up."""

    points: Array
    labels: Indices

    def means(self, values: ArrayLike) -> Array:
        """Each cluster's mean of a value, (k,), of its points."""
        return np.asarray(np.bincount(self.labels, values) / np.bincount(self.labels))

    def middles(self) -> Array:
        return np.column_stack([self.means(each) for each in self.points.T])

    def half_widths(self) -> Array:
        """As if the points lay evenly along a line."""
        offsets = self.points - self.middles()[self.labels]
        return np.sqrt(3 * self.means((offsets**2).sum(axis=1)))

    def circles(self, sensor: Array, half_widths: Array) -> Array:
        """x, y and radius of a circle around each, (clusters, 3).

        A sensor sees only the near half of a round thing, whose centre lies behind those points.
        """
        middles = self.middles()
        away = middles - sensor
        shares = math.pi / 4 * half_widths / np.maximum(np.hypot(*away.T), 1e-9)
        centres = middles + shares[:, None] * away
        radii = np.zeros(len(centres))
        np.maximum.at(radii, self.labels, np.hypot(*(self.points - centres[self.labels]).T))
        return np.column_stack([centres, radii])
