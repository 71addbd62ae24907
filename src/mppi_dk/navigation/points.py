"""A rolling memory of what range sensors have seen."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mppi_dk.arrays import Array, Mask
from mppi_dk.errors import InputError

CELL = 0.02
"""One point is kept in each square of this side."""

RANGE = 20.0
"""Metres from the sensor beyond which points are dropped."""

MOST_GIVEN, MOST_KEPT = 2**21, 20_000
"""The points of one call, and those that one source remembers. The nearest are kept."""

BEAM = 0.02
"""Metres to each side that a beam sees through, and by which it may end short of a point."""

FAN = 0.06
"""Two beams that are at most so many radians apart see through all between them too."""


class Sightings(NamedTuple):
    places: NDArray[np.complex128]
    expiries: Array


class PointMemory:
    """Each source forgets only what it saw itself, since two may look at different heights.

    Attributes:
        points: All that is remembered, (k, 2). A change makes a new array.
    """

    def __init__(self) -> None:
        self._sources: dict[str, Sightings] = {}
        self._clock, self._next_expiry = 0.0, math.inf
        self.points: Array = np.zeros((0, 2))

    def see(
        self, source: str, sensor: Array | None, hits: Array, clear: Array, lifetime: float
    ) -> None:
        """Add a scan, whose beams lead from `sensor` to `hits` or to `clear`, each (k, 2).

        One from an unknown place replaces the source's earlier ones.
        """
        if sensor is None:
            self._sources.pop(source, None)
            sensor = np.median(hits, axis=0) if len(hits) else np.zeros(2)
        origin, places = complex(*sensor), _complex(hits)
        expiries = np.full(len(places), self._clock + lifetime)
        if old := self._sources.get(source):
            beams = np.append(places, _complex(clear)) - origin
            hidden = ~_seen_through(old.places - origin, beams)
            places = np.append(places, old.places[hidden])
            expiries = np.append(expiries, old.expiries[hidden])
        (near,) = np.nonzero(abs(places - origin) < RANGE)
        cells = np.rint(places[near] / CELL) - np.rint(origin / CELL)
        keys = (cells.real * 4 * RANGE / CELL + cells.imag).astype(np.int32)
        kept = near[np.unique(keys, return_index=True)[1]]
        if len(kept) > MOST_KEPT:
            kept = kept[abs(places[kept] - origin).argpartition(MOST_KEPT)[:MOST_KEPT]]
        self._sources[source] = Sightings(places[kept], expiries[kept])
        self._gather()

    def wait(self, seconds: float) -> None:
        self._clock += seconds
        if self._clock > self._next_expiry:
            self._forget(lambda seen: seen.expiries < self._clock)

    def forget(self, which: ArrayLike | None) -> None:
        """Drop those of `points` for which `which` is true, or else all."""
        count = len(self.points)
        chosen = np.ones(count, dtype=bool) if which is None else np.asarray(which)
        if chosen.shape != (count,) or (count and chosen.dtype != bool):
            raise InputError(f"forget_points: expected a boolean for each of the {count} points")
        if chosen.any():
            ends = np.cumsum([len(seen.places) for seen in self._sources.values()])
            parts = iter(np.split(chosen, ends))
            self._forget(lambda _: next(parts))

    def _forget(self, choose: Callable[[Sightings], Mask]) -> None:
        for source, seen in self._sources.items():
            kept = ~choose(seen)
            self._sources[source] = Sightings(seen.places[kept], seen.expiries[kept])
        self._gather()

    def _gather(self) -> None:
        places, expiries = map(np.concatenate, zip(*self._sources.values(), strict=True))
        self.points = places.view(np.float64).reshape(-1, 2)
        self._next_expiry = expiries.min(initial=math.inf)


def finite_points(values: ArrayLike, what: str) -> Array:
    """Rows of x and y, less those with NaN or infinity, which sensors give for no return."""
    try:
        rows = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what}: expected rows of x and y, got no array of numbers") from None
    if rows.shape == (0,):
        return rows.reshape(0, 2)
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) > MOST_GIVEN:
        raise InputError(
            f"{what}: expected at most {MOST_GIVEN:,} rows of x and y, got shape {rows.shape}"
        )
    return np.asarray(rows[np.isfinite(rows[:, 0]) & np.isfinite(rows[:, 1])])


def _complex(points: Array) -> NDArray[np.complex128]:
    return np.ascontiguousarray(points).view(np.complex128)[:, 0]


def _seen_through(places: NDArray[np.complex128], beams: NDArray[np.complex128]) -> Mask:
    """Whether a beam passes through each place, or two neighbours pass it on either side."""
    if not len(beams):
        return np.zeros(len(places), dtype=bool)
    order = np.angle(beams).argsort()
    beams, bearings, ranges = beams[order], np.angle(places), abs(places)
    angles, lengths = np.angle(beams), abs(beams)
    sides = (angles.searchsorted(bearings) - np.array([[1], [0]])) % len(beams)
    offsets = abs((angles[sides] - bearings + math.pi) % math.tau - math.pi)
    passes = lengths[sides] > ranges - BEAM
    struck = (passes & (offsets * ranges < BEAM)).any(axis=0)
    return np.asarray(struck | (passes.all(axis=0) & (offsets.sum(axis=0) < FAN)))
