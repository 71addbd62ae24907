"""A line to follow, and how far along it the robot is."""

import math

import numpy as np

from mppi_dk.arrays import Array

WINDOW = 1.0
"""Metres of path ahead in which the robot is looked for, so that a crossing cannot mislead it."""

RELUCTANCE = 0.05
"""Metres nearer that a place must be for each metre that it is farther along."""


class Path:
    """A polyline. A place on it is the metres from its start.

    Attributes:
        points: Its corners, none repeating the one before, (k, 2).
        places: The place of each, (k,).
        progress: The robot's place. It never goes back.
    """

    def __init__(self, points: Array) -> None:
        steps = np.hypot(*np.diff(points, axis=0).T)
        moves = steps > 1e-6
        self.points: Array = points[np.append(True, moves)]
        self.places: Array = np.append(0.0, np.cumsum(steps[moves]))
        self.length, self.progress = float(self.places[-1]), 0.0
        self._line = self.points[:, 0] + 1j * self.points[:, 1]
        self._lengths = steps[moves]
        self._backwards = np.diff(self._line).conj() / self._lengths

    @property
    def remaining(self) -> float:
        return self.length - self.progress

    def at(self, places: Array) -> Array:
        """The points, (k, 2), at places, (k,). Past an end, that end."""
        line = np.interp(places, self.places, self._line)
        return np.asarray(line.view(np.float64).reshape(-1, 2))

    def final_heading(self) -> float | None:
        """The direction of its last few centimetres. A single point has none."""
        before, last = self.at(np.array([self.length - 0.1, self.length]))
        return math.atan2(*(last - before)[::-1]) if self.length else None

    def follow(self, position: Array, stride: float = 0.0) -> None:
        """Move the progress on to the robot, which should travel `stride` metres in a period."""
        if self.remaining > 0:
            window = max(WINDOW, 2 * stride)
            places, distances = self._nearest(position, self.progress, self.progress + window)
            self.progress = float(places[(distances + RELUCTANCE * places).argmin()])

    def join(self, position: Array) -> None:
        """Start from a stretch about as near to the robot as any: its own, or else the first."""
        if self.length:
            places, distances = self._nearest(position, 0.0, self.length)
            near = distances.min() + WINDOW / 2
            own = self._nearest(position, self.progress, self.progress + WINDOW)[1].min()
            if not (self.progress and own < near):
                self.progress = float(places[(distances < near).argmax()])
            self.follow(position)

    def offset(self, position: Array) -> float:
        """Metres from a position to the nearest point of the whole path."""
        if not self.length:
            return math.dist(position, self.points[0])
        return float(self._nearest(position, 0.0, self.length)[1].min())

    def _nearest(self, position: Array, first: float, last: float) -> tuple[Array, Array]:
        """For each segment between two places, its nearest place and the distance to that."""
        start, stop = self.places[:-1].searchsorted([first, last], side="right")
        near = slice(start - 1, stop)
        starts = self.places[near]
        seen = (complex(position[0], position[1]) - self._line[near]) * self._backwards[near]
        along = np.minimum(np.maximum(seen.real, 0), self._lengths[near])
        places = np.minimum(np.maximum(starts + along, first), last)
        return places, np.abs(seen - (places - starts))
