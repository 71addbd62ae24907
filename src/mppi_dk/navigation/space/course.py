"""A line through a robot's coordinates, and a point that runs along it as the robot could."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.navigation.space.robot import SpatialRobot

SPEED, HEADING = -2, -1
"""The columns after the coordinates: the highest m/s, and the yaw to have there or NaN."""
UNLIMITED = 1e6
CREEP = 0.05
"""The least m/s that a speed limit on the way asks for."""
CUT = 0.25
"""The share of its comfort by which the robot may cut a corner."""
SHARES = np.linspace(0, 1, 33)
"""Of the stretch ahead, at which speeds are worked out."""


def course_rows(points: Array, speeds: Array | None = None, yaws: Array | None = None) -> Array:
    """Those of a `Course` through coordinates, (k, d)."""
    rows = np.empty((len(points), points.shape[1] + 2))
    rows[:, :SPEED] = points
    rows[:, SPEED] = UNLIMITED if speeds is None else speeds.clip(CREEP, UNLIMITED)
    rows[:, HEADING] = np.nan if yaws is None else np.unwrap(yaws)
    return rows


class Course:
    """A place on it is in metres, and `start` is that of its first row.

    Attributes:
        progress: The place of the point that the robot follows.
        speed: That point's m/s.
    """

    def __init__(self, robot: SpatialRobot, rows: Array, start: float = 0.0) -> None:
        self._robot = robot
        steps = robot.distance(np.diff(rows[:, :SPEED], axis=0))
        distinct = np.append(steps > 1e-9, True)
        self.rows = rows[distinct] if distinct.sum() > 1 else rows[[-1, -1]]
        self._moves = np.diff(self.rows, axis=0)
        self._lengths = np.maximum(robot.distance(self._moves[:, :SPEED]), 1e-9)
        self.places = start + np.append(0.0, self._lengths.cumsum())
        self.progress = start
        self.speed = 0.0
        self._braking = self._braking_squares()

    @property
    def end(self) -> float:
        return float(self.places[-1])

    def at(self, places: Array) -> Array:
        """The rows at places, (k,), on it."""
        segments = self.places[1:-1].searchsorted(places)
        shares = (places - self.places[segments]) / self._lengths[segments]
        return np.asarray(self.rows[segments] + shares[:, None] * self._moves[segments])

    def point(self, place: float) -> Array:
        """The coordinates at one."""
        return np.asarray(self.at(np.array([place]))[0, :SPEED])

    def nearest(self, point: Array, leeway: float) -> float:
        """The place nearest to coordinates, on the first stretch that is about as near as any."""
        moves = self._moves[:, :SPEED]
        offsets = point - self.rows[:-1, :SPEED]
        shares = (offsets * moves) @ np.square(self._robot.shape.levers) / self._lengths**2
        shares = shares.clip(0, 1)
        distances = self._robot.distance(offsets - shares[:, None] * moves)
        first = int(np.argmax(distances <= distances.min() + leeway))
        first += int(np.argmax(np.diff(distances[first:], append=np.inf) >= 0))
        return float(self.places[first] + shares[first] * self._lengths[first])

    def spliced(self, first: float, way: Array, last: float) -> "Course":
        """From the progress on, by way of coordinates, (k, d), between two places.

        The places after those stay as they are.
        """
        ends = self.at(np.array([first, last]))
        between = np.linspace(ends[0], ends[1], len(way))
        between[:, :SPEED] = way
        behind = self.places.searchsorted([self.progress, first])
        before = [self.at(np.array([self.progress])), self.rows[slice(*behind)]]
        after = self.rows[min(int(self.places.searchsorted(last)), len(self.rows) - 1) :]
        rows = np.vstack([*(before if self.progress < first else []), between, after])
        length = self._robot.distance(np.diff(rows[:, :SPEED], axis=0)).sum()
        course = Course(self._robot, rows, self.end - length)
        course.speed = self.speed
        return course

    def through(self, points: Array) -> "Course":
        """The same, with its rows moved a little, to other coordinates, (k, d)."""
        course = Course(self._robot, np.hstack([points, self.rows[:, SPEED:]]), self.places[0])
        course.progress = min(self.progress, course.end)
        course.speed = self.speed
        return course

    def advance(self, times: Array, pace: float, limit: float) -> Array:
        """Gives the rows at which the point will be, and moves it on to the first of them.

        Args:
            times: Seconds from now, (k,), a period apart and beginning with 0.
            pace: The highest m/s.
            limit: The place at which it stops.
        """
        twice = 2 * self._robot.acceleration
        limit = max(limit, self.progress)
        stretch = min(limit - self.progress, pace * times[-1])
        ahead = stretch * SHARES
        places = self.progress + ahead
        squares = self._braking[self.places[1:-1].searchsorted(places) + 1]
        squares = np.minimum(squares, twice * limit) - twice * places
        squares = np.minimum(squares, self.speed**2 + twice * ahead)
        allowed = np.minimum(np.interp(places, self.places, self.rows[:, SPEED]), pace)
        speeds = np.minimum(np.sqrt(np.maximum(squares, 1e-12)), allowed)
        seconds = np.append(0.0, np.cumsum(2 * ahead[1] / (speeds[1:] + speeds[:-1])))
        speeds = np.interp(times, seconds, speeds)
        places = self.progress + times[1] * (speeds.cumsum() - (speeds + speeds[0]) / 2)
        places = np.where(times < seconds[-1], places, np.inf).clip(max=self.progress + stretch)
        self.progress = float(places[1])
        self.speed = float(speeds[1])
        return self.at(places)

    def _braking_squares(self) -> Array:
        """For each row, the square of the speed at place 0 from which all later bends are made.

        A bend is taken on the widest arc that neither cuts it too far nor outlasts its sides.
        """
        robot = self._robot
        directions = self._moves[:, :SPEED] / self._lengths[:, None]
        half_sines = np.clip(robot.distance(np.diff(directions, axis=0)) / 2, 1e-6, 1.0)
        half_cosines = np.sqrt(1 - half_sines**2)
        cutting = CUT * robot.comfort * half_cosines * (1 + half_cosines) / half_sines**2
        fitting = (self._lengths[1:] + self._lengths[:-1]) / (4 * half_sines)
        squares = np.square(self.rows[:, SPEED])
        bends = robot.acceleration * np.minimum(cutting, fitting)
        squares[1:-1] = np.minimum(squares[1:-1], np.maximum(bends, CREEP**2))
        squares += 2 * robot.acceleration * self.places
        return np.minimum.accumulate(squares[::-1])[::-1]
