"""A rolling memory, with heights, of what range sensors have seen."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, Indices, checked
from mppi_dk.errors import InputError
from mppi_dk.geometry.poses import in_range
from mppi_dk.geometry.transforms import frame_transform, moved
from mppi_dk.navigation.world.beams import FieldOfView, Rays, seen_through_in_space
from mppi_dk.navigation.world.points import RANGE, Scan, checked_scan

MOST_KEPT = 4096
"""The voxels that one source remembers. Those nearest to the robot are kept."""


class Sightings(NamedTuple):
    places: Array
    """(k, 3)."""
    expiries: Array


class VoxelMemory:
    """One point is kept in each cube of a grid, and stands for all of it.

    It goes when beams pass through it, or once its source has looked there in vain for a while.

    Attributes:
        points: All that is remembered, (k, 3). A change makes a new array.
        side: That of a cube, in metres.
    """

    def __init__(self) -> None:
        self._sources: dict[str, Sightings] = {}
        self._views: defaultdict[str, FieldOfView] = defaultdict(FieldOfView)
        self._clock = 0.0
        self._next_expiry = math.inf
        self.points: Array = np.zeros((0, 3))
        self.side = 1.0

    @property
    def centres(self) -> Array:
        """Those of the points' cubes, (k, 3)."""
        return np.asarray(self.side * (np.floor(self.points / self.side) + 0.5))

    def see(self, source: str, scan: Scan, pose: Array, lifetime: float) -> None:
        """Add a scan, with the robot at an x, y, z and yaw, (4,).

        One that does not tell where its beams start clears nothing, and its points expire.
        """
        old = self._sources.get(source, Sightings(self.points[:0], np.zeros(0)))
        deadline = self._clock + lifetime - scan.age
        gone = np.zeros(len(old.places), dtype=bool)
        expiries = old.expiries
        if scan.sensor is not None:
            beams = scan.beams(scan.sensor)
            rays = Rays.to(old.places, scan.sensor)
            self._views[source].widen(beams, pose[3])
            gone, met_nothing = seen_through_in_space(rays, beams)
            looked = met_nothing & self._views[source].holds(rays, pose[3])
            expiries = np.where(looked, np.minimum(expiries, deadline), math.inf)
        places = np.vstack([scan.hits, old.places[~gone]])
        expiries = np.append(np.full(len(scan.hits), deadline), expiries[~gone])
        kept = self._thinned(places, pose[:3])
        self._sources[source] = Sightings(places[kept], expiries[kept])
        self._gather()

    def wait(self, seconds: float) -> None:
        self._clock += seconds
        if self._clock > self._next_expiry:
            expiries = [seen.expiries for seen in self._sources.values()]
            self.forget(np.concatenate(expiries) < self._clock)

    def forget(self, which: ArrayLike | None) -> None:
        """Drop those of `points` for which `which`, (k,), is true, or else all."""
        chosen = np.ones(len(self.points), dtype=bool) if which is None else np.asarray(which)
        if chosen.shape != (len(self.points),) or (len(chosen) and chosen.dtype != bool):
            raise InputError(f"forget_points: expected {len(self.points)} booleans, one a point")
        for source, seen in self._sources.items():
            dropped, chosen = np.split(chosen.astype(bool), [len(seen.places)])
            self._sources[source] = Sightings(seen.places[~dropped], seen.expiries[~dropped])
        self._gather()

    def _thinned(self, places: Array, robot: Array) -> Indices:
        """The indices of the first place in each cube near the robot."""
        ranges = np.linalg.norm(places - robot, axis=1)
        (near,) = np.nonzero(ranges < RANGE)
        cubes = np.floor(places[near] / self.side) - np.floor(robot / self.side)
        keys = cubes @ math.ceil(4 * RANGE / self.side) ** np.arange(3.0)
        kept = near[np.unique(keys, return_index=True)[1]]
        return np.asarray(kept[ranges[kept].argsort()[:MOST_KEPT]])

    def _gather(self) -> None:
        sources = self._sources.values()
        self.points = np.vstack([self.points[:0], *(seen.places for seen in sources)])
        expiries = (seen.expiries.min(initial=math.inf) for seen in sources)
        self._next_expiry = min(expiries, default=math.inf)


def checked_cloud(
    points: ArrayLike,
    frame: ArrayLike | None,
    sensor: ArrayLike | None,
    clear: ArrayLike | None,
    no_return: ArrayLike | None,
    age: float,
) -> Scan:
    """The arguments of `Controller.set_points`, with heights, in the frame of the states."""
    origin = np.zeros(3) if sensor is None else checked(sensor, "sensor", ("x", "y", "z"))
    scan = checked_scan(points, None, origin, clear, no_return, age)
    pose = frame_transform(frame)
    return scan._replace(
        sensor=None if sensor is None else in_range(moved(origin, pose)),
        hits=moved(scan.hits, pose),
        clear=None if scan.clear is None else moved(scan.clear, pose),
        no_return=moved(scan.no_return, pose),
    )
