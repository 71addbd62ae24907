"""A rolling memory of what range sensors have seen."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mppi_dk.arrays import Array, Mask, checked_age, checked_as
from mppi_dk.errors import InputError
from mppi_dk.geometry.poses import placed
from mppi_dk.navigation.world.beams import (
    Rays,
    seen_through_in_plane,
    seen_through_in_space,
)
from mppi_dk.navigation.world.memory import Memory, Sightings

CELL = 0.02
"""One point is kept in each square of this side."""

RANGE = 20.0
"""Metres from the sensor beyond which points are dropped."""

MOST_GIVEN, MOST_KEPT = 2**21, 20_000
"""The points of one call, and those that one source remembers. The nearest are kept."""


class Scan(NamedTuple):
    """What a sensor sees at one moment. All rows are of x and y, or all of x, y and z."""

    sensor: Array | None
    """Where its beams start."""
    hits: Array
    clear: Array | None
    """The ends of its other beams, if it tells."""
    no_return: Array
    """A place on each beam that gave no echo. Its reading may have failed, so it clears nothing."""
    age: float = 0.0
    """The seconds from the scan to the next step."""

    def beams(self, sensor: Array) -> Rays:
        """Each as long as it is known to be clear."""
        answered = [self.hits] if self.clear is None else [self.hits, self.clear]
        beams = Rays.to(np.vstack([self.no_return, *answered]), sensor)
        beams.ranges[: len(self.no_return)] = 0
        return beams


class PointMemory(Memory):
    """Each source forgets only what it saw itself, since two may look at different heights.

    A point goes at once when beams pass through it. A cloud does not list the beams that met
    nothing, so its point also goes once the sensor has looked at open space there for a while.
    """

    def __init__(self) -> None:
        super().__init__(axes=2)

    def see(
        self, source: str, scan: Scan, yaw: float, lifetime: float, places: Array | None = None
    ) -> None:
        """Add a scan. One from an unknown place replaces the source's earlier ones.

        Args:
            yaw: The robot's.
            lifetime: Seconds for which a point is kept while there is no telling if it is there.
            places: What to remember, if not all its hits.
        """
        places = scan.hits if places is None else places
        key = source, places.shape[1]
        deadline = self._clock + lifetime
        expiries = np.full(len(places), deadline if scan.clear is None else math.inf)
        if (sensor := scan.sensor) is None:
            sensor = np.median(places, axis=0) if len(places) else np.zeros(2)
        else:
            old = self._sources.get(key, Sightings(places[:0], expiries[:0]))
            rays = Rays.to(old.places, sensor)
            gone, expiring = self._judge(source, scan, sensor, rays, yaw)
            later = np.where(expiring, np.minimum(old.expiries, deadline), math.inf)
            places = np.vstack([places, old.places[~gone]])
            expiries = np.append(expiries, later[~gone])
        kept = _thinned(places[:, :2], sensor[:2])
        self._sources[key] = Sightings(places[kept], expiries[kept])
        self._gather()

    def _judge(
        self, source: str, scan: Scan, sensor: Array, old: Rays, yaw: float
    ) -> tuple[Mask, Mask]:
        """Which old points the scan sees through, and on which the time runs."""
        beams = scan.beams(sensor)
        untold = np.full(len(old.ranges), scan.clear is None)
        if len(sensor) == 2:
            return seen_through_in_plane(old, beams), untold
        if scan.clear is None:
            return np.zeros_like(untold), untold
        view = self._views[source]
        view.widen(beams, yaw)
        gone, met_nothing = seen_through_in_space(old, beams)
        return gone, met_nothing & view.holds(old, yaw)


def _finite_points(values: ArrayLike, what: str, width: int) -> Array:
    """Rows of 2 or 3 coordinates, less those with NaN or infinity, which stand for no return."""
    names = "x and y" if width == 2 else "x, y and z"
    try:
        rows = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what}: expected rows of {names}, got no array of numbers") from None
    if rows.shape == (0,):
        return rows.reshape(0, width)
    if rows.ndim != 2 or rows.shape[1] != width or len(rows) > MOST_GIVEN:
        raise InputError(
            f"{what}: expected at most {MOST_GIVEN:,} rows of {names}, got shape {rows.shape}"
        )
    finite = np.isfinite(rows)
    return rows if finite.all() else np.asarray(rows[finite.all(axis=1)])


def checked_scan(
    points: ArrayLike,
    frame: ArrayLike | None,
    sensor: ArrayLike | None,
    clear: ArrayLike | None,
    no_return: ArrayLike | None,
    age: float,
) -> Scan:
    """The arguments of `Controller.set_points`, in the frame of the states."""
    origin = None
    if sensor is not None:
        origin = placed(checked_as(sensor, "sensor", ("x", "y"), ("x", "y", "z"), ndim=1), frame)
    width = 2 if origin is None else len(origin)

    def rows(values: ArrayLike | None, what: str) -> Array:
        return placed(_finite_points([] if values is None else values, what, width), frame)

    ends = None if clear is None else rows(clear, "clear")
    failed = rows(no_return, "no_return")
    return Scan(origin, rows(points, "points"), ends, failed, checked_age(age, "points"))


def _thinned(places: Array, sensor: Array) -> NDArray[np.intp]:
    """The indices of the first of the places, (k, 2), in each cell near the sensor."""
    ranges = np.hypot(*(places - sensor).T)
    (near,) = np.nonzero(ranges < RANGE)
    columns, rows = (np.rint(places[near] / CELL) - np.rint(sensor / CELL)).T
    keys = (columns * 4 * RANGE / CELL + rows).astype(np.int32)
    kept = near[np.unique(keys, return_index=True)[1]]
    if len(kept) > MOST_KEPT:
        kept = kept[ranges[kept].argpartition(MOST_KEPT)[:MOST_KEPT]]
    return np.asarray(kept)
