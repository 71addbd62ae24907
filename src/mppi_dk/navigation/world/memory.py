"""What the memories of points share, in the plane and in space: sources, expiry and forgetting."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.navigation.world.beams import FieldOfView


class Sightings(NamedTuple):
    places: Array
    """(k, 2) or (k, 3)."""
    expiries: Array


class Memory:
    """Attributes:

    points: All that is remembered, (k, axes). A change makes a new array.
    """

    def __init__(self, axes: int) -> None:
        self._axes = axes
        self._sources: dict[Hashable, Sightings] = {}
        self._views: defaultdict[str, FieldOfView] = defaultdict(FieldOfView)
        self._clock = 0.0
        self._next_expiry = math.inf
        self.points: Array = np.zeros((0, axes))

    def wait(self, seconds: float) -> None:
        self._clock += seconds
        if self._clock > self._next_expiry:
            expiries = [seen.expiries for seen in self._sources.values()]
            self.forget(np.concatenate(expiries) < self._clock)

    def forget(self, which: ArrayLike | None) -> None:
        """Drop those of `points` for which `which`, (k,), is true, or else all."""
        count = len(self.points)
        chosen = np.ones(count, dtype=bool) if which is None else np.asarray(which)
        if chosen.shape != (count,) or (count and chosen.dtype != bool):
            raise InputError(f"forget_points: expected a boolean for each of the {count} points")
        if not chosen.any():
            return
        for source, seen in self._sources.items():
            dropped, chosen = np.split(chosen, [len(seen.places)])
            self._sources[source] = Sightings(seen.places[~dropped], seen.expiries[~dropped])
        self._gather()

    def _gather(self) -> None:
        sources = self._sources.values()
        self.points = np.vstack([seen.places[:, : self._axes] for seen in sources])
        self._next_expiry = min(seen.expiries.min(initial=math.inf) for seen in sources)
