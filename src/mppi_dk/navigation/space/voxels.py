"""A rolling memory, with heights, of what range sensors have seen."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, Indices, checked
from mppi_dk.geometry.poses import in_range
from mppi_dk.geometry.transforms import frame_transform, moved
from mppi_dk.navigation.world.beams import Rays, seen_through_in_space
from mppi_dk.navigation.world.memory import Memory, Sightings
from mppi_dk.navigation.world.points import RANGE, Scan, checked_scan

MOST_KEPT = 4096
"""The voxels that one source remembers. Those nearest to the robot are kept."""


class VoxelMemory(Memory):
    """One point is kept in each cube of a grid, and stands for all of it.

    It goes when beams pass through it, or once its source has looked there in vain for a while.

    Attributes:
        side: That of a cube, in metres.
    """

    def __init__(self) -> None:
        super().__init__(axes=3)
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

    def _thinned(self, places: Array, robot: Array) -> Indices:
        """The indices of the first place in each cube near the robot."""
        ranges = np.linalg.norm(places - robot, axis=1)
        (near,) = np.nonzero(ranges < RANGE)
        cubes = np.floor(places[near] / self.side) - np.floor(robot / self.side)
        keys = cubes @ math.ceil(4 * RANGE / self.side) ** np.arange(3.0)
        kept = near[np.unique(keys, return_index=True)[1]]
        return np.asarray(kept[ranges[kept].argsort()[:MOST_KEPT]])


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
