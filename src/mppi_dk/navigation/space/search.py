"""Finding a way between two places: A* on the straight lines between random ones."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, Indices, Mask
from mppi_dk.navigation.space.distances import Distances

NEIGHBOURS = 40
"""From each place, the lines to the end and to so many of the nearest others are tried."""
HEURISTIC_WEIGHT = 1.3
WIDENING = 0.2
"""From an end that is nearer to an obstacle, a way gains so many metres of gap for each metre."""
ROUNDING = 1e-4
"""Metres of gap that make no difference."""
MOST_CHECKED = 4096
"""The most places that are checked at once, but for one line's."""


class Attempt(NamedTuple):
    comfort: float
    """The share of the robot's comfort that the way keeps."""
    spread: float
    """How far its places lie from the straight line, as a share of that line's length."""
    places: int


class Search:
    """One attempt, between two sets of coordinates, `ends`, (2, d), that are clear themselves.

    Args:
        widest: The most metres that places lie from the straight line.
    """

    def __init__(self, distances: Distances, ends: Array, attempt: Attempt, widest: float) -> None:
        robot = distances.robot
        self._distances = distances
        self._robot = robot
        self._ends = ends
        self._attempt = attempt
        self._wanted = np.minimum(robot.margin + attempt.comfort * robot.comfort, distances.most)
        self._end_gaps = distances.standing(ends)
        self._own_gap = min(robot.own_gaps(ends).min(), 0.0)
        length = max(float(robot.distance(ends[1] - ends[0])), 4 * (robot.margin + robot.comfort))
        self._spread = min(attempt.spread * length, widest)

    def run(self, random: np.random.Generator) -> Generator[int, None, Array | None]:
        """Yields how many places it has checked meanwhile. Returns the way, (k, d), if any."""
        robot = self._robot
        nodes = np.vstack([self._ends, self._scatter(random)])
        to_go = HEURISTIC_WEIGHT * robot.distance(nodes - nodes[1])
        costs = np.full(len(nodes), np.inf)
        costs[0] = 0.0
        parents = np.zeros(len(nodes), dtype=int)
        done = np.zeros(len(nodes), dtype=bool)
        while np.isinf(costs[1]):
            estimates = np.where(done, np.inf, costs + to_go)
            node = int(estimates.argmin())
            if np.isinf(estimates[node]):
                return None
            done[node] = True
            lengths = robot.distance(nodes - nodes[node])
            (better,) = np.nonzero(~done & (costs[node] + lengths < costs))
            nearest = better[np.where(better == 1, 0.0, lengths[better]).argsort()[:NEIGHBOURS]]
            counts = np.ceil(lengths[nearest] / robot.spacing).astype(int) + 1
            tried = nearest[counts.cumsum() - counts[0] <= MOST_CHECKED]
            seen = tried[self._in_sight(nodes[node], nodes[tried], counts[: len(tried)])]
            costs[seen] = costs[node] + lengths[seen]
            parents[seen] = node
            yield int(counts[: len(tried)].sum())
        way = [1]
        while way[-1]:
            way.append(parents[way[-1]])
        return nodes[way[::-1]]

    def _scatter(self, random: np.random.Generator) -> Array:
        """Places that are clear, at all distances up to the spread from the straight line."""
        start, end = self._ends
        count = self._attempt.places
        along, out = random.random((2, count, 1))
        offsets = random.normal(size=(count, len(start))) / self._robot.shape.levers
        offsets *= self._spread * np.sqrt(out) / self._robot.distance(offsets)[:, None]
        places = self._robot.within_limits(start + along * (end - start) + offsets)
        return places[self._is_clear(places)]

    def _in_sight(self, start: Array, ends: Array, counts: Indices) -> Mask:
        """Whether each line is clear, at so many places."""
        firsts = counts.cumsum() - counts
        lines = np.repeat(np.arange(len(ends)), counts)
        shares = (np.arange(len(lines)) - firsts[lines] + 1) / counts[lines]
        clear = self._is_clear(start + shares[:, None] * (ends - start)[lines])
        return np.asarray(np.logical_and.reduceat(clear, firsts))

    def _is_clear(self, places: Array) -> Mask:
        wanted = self._wanted
        for end, gaps in zip(self._ends, self._end_gaps.T, strict=True):
            if (gaps < self._wanted[:, 0]).any():
                gained = WIDENING * self._robot.distance(places - end).astype(np.float32)
                wanted = np.minimum(wanted, gaps[:, None] + gained)
        clear = (self._distances.standing(places) >= wanted - ROUNDING).all(axis=0)
        return np.asarray(clear & (self._robot.own_gaps(places) >= self._own_gap))
