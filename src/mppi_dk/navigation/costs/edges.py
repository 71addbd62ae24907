"""Keep the outline within a path's widths."""

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Table, Value, best, clip, cos, maximum, sin
from mppi_dk.kernel.jit import helper, native
from mppi_dk.mppi.costs.base import Step, sum_of_squares
from mppi_dk.navigation.columns import LEFT, PLACE, RIGHT
from mppi_dk.navigation.costs.strided import StridedTerm
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.reference.path import Path, before, locate, lowest
from mppi_dk.navigation.reference.preview import SLACK
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task

PIECES = 24
"""The straight pieces that stand for the track within the horizon's reach."""

FUNNEL, FUNNEL_LENGTH = 0.3, 3.0
"""An edge closes in by at most this slope, over so many metres. At a step the robot would stall."""

WEIGHT = 30
"""A metre beyond an edge costs this many times as much as a metre from the path. With more,
a small error of the model would call for a swerve."""


class Edges(StridedTerm):
    """The squared metres by which the outline and its margin pass an edge of the nearest piece.

    A robot that is off the track altogether is not charged, so that it returns at its usual pace.
    """

    def __init__(self, task: Task, distance_weight: float, vehicle: Vehicle) -> None:
        super().__init__(task)
        self._discs = vehicle.outline.discs + np.array([0, 0, vehicle.floor])
        self._outer = vehicle.outline.outer
        self._seconds = task.dt * task.mppi.horizon
        self._root = math.sqrt(WEIGHT * max(distance_weight, 1.0))

    def tables(self) -> dict[str, ArrayLike]:
        return super().tables() | {
            "pieces": np.zeros((PIECES, 9)),
            "count": [PIECES],
            "discs": self._discs,
            "root": np.zeros(1),
        }

    def applies(self, guidance: Guidance) -> bool:
        return guidance.track is not None and guidance.course is not None

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        track = guidance.track
        assert track
        start, end = track.leg
        first = max(track.progress - self._outer, start)
        last = min(track.progress + SLACK * guidance.pace * self._seconds, end)
        x, y = origin[:2].tolist()
        _divide(track.rows, first, last, x, y, self._outer, p.pieces)
        p.root[0] = self._root if _is_on(track, state[:2], self._outer) else 0.0

    def step_cost(self, step: Step, p: Named) -> Value:
        return sum_of_squares(self.step_residuals(step, p))

    def step_residuals(self, step: Step, p: Named) -> list[Value]:
        state = step.local

        def measure(piece: Table) -> list[Value]:
            east, north, start, side, length, left, left_slope, right, right_slope = piece
            along = state.x * east + state.y * north - start
            across = state.y * east - state.x * north - side
            reached = clip(along, 0.0, length)
            widths = left + left_slope * reached, right + right_slope * reached
            return [across**2 + (along - reached) ** 2, across, east, north, *widths]

        _, across, east, north, left, right = best(p.pieces, p.count[0], measure)
        ahead = sin(state.yaw) * east - cos(state.yaw) * north
        beside = cos(state.yaw) * east + sin(state.yaw) * north
        discs = [(across + x * ahead + y * beside, radius) for x, y, radius in p.discs]
        leftmost = reduce(maximum, [centre + radius for centre, radius in discs])
        rightmost = reduce(maximum, [radius - centre for centre, radius in discs])
        return [p.root[0] * maximum(past, 0.0) for past in (leftmost - left, rightmost - right)]


def _is_on(track: Path, position: Array, reach: float) -> bool:
    """Whether any of a robot that reaches so far from its position, (2,), may be on the track."""
    x, y, yaw = track.at(np.array([track.progress]))[0]
    across = (position[1] - y) * math.cos(yaw) - (position[0] - x) * math.sin(yaw)
    width = np.interp(track.progress, track.places, track.rows[:, LEFT if across > 0 else RIGHT])
    return bool(abs(across) < width + reach)


@helper
def _width(rows: Array, side: int, place: float, reach: float) -> float:
    """The least within `reach` of a place, or less where a `FUNNEL` leads to a narrower one."""
    width = lowest(rows, side, 1.0, place - reach, place + reach)
    sight = reach + FUNNEL_LENGTH
    for row in range(before(rows, place - sight), before(rows, place + sight) + 1):
        metres = max(abs(rows[row, PLACE] - place) - reach, 0.0)
        width = min(width, rows[row, side] + FUNNEL * metres)
    return width


@native("f8[:, :], f8, f8, f8, f8, f8, f8[:, :]")
def _divide(
    rows: Array, first: float, last: float, x: float, y: float, reach: float, pieces: Array
) -> None:
    """Write the chords of a stretch, seen from (x, y). They grow longer with the distance.

    A row holds its direction, its start along and across that, its length, and for each side the
    width at its start and what that gains in a metre. It lies halfway between the chord and the
    path's bulge. The robot has a `reach` along it, in metres.
    """
    for index in range(len(pieces)):
        start = first + (last - first) * (index / len(pieces)) ** 1.5
        end = first + (last - first) * ((index + 1) / len(pieces)) ** 1.5
        a = locate(rows, start)
        b = locate(rows, end)
        middle = locate(rows, (start + end) / 2)
        heading = math.atan2(b[1] - a[1], b[0] - a[0])
        east = math.cos(heading)
        north = math.sin(heading)
        bulge = (middle[1] - a[1]) * east - (middle[0] - a[0]) * north
        row = pieces[index]
        row[0] = east
        row[1] = north
        row[2] = (a[0] - x) * east + (a[1] - y) * north
        row[3] = (a[1] - y) * east - (a[0] - x) * north + bulge / 2
        row[4] = math.hypot(b[0] - a[0], b[1] - a[1])
        for side, column in (LEFT, 5), (RIGHT, 7):
            near = _width(rows, side, start, reach + (end - start) / 2)
            far = _width(rows, side, end, reach + (end - start) / 2)
            row[column] = near
            row[column + 1] = (far - near) / max(row[4], 1e-3)
