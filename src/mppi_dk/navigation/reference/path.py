"""A line to follow, and how far along it the robot is."""

import math
from bisect import bisect_right

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.kernel.jit import helper, native
from mppi_dk.navigation.columns import LEFT, PATH_COLUMNS, PLACE, RIGHT, SPEED, YAW, X, Y

WINDOW = 1.0
"""Metres of path ahead in which the robot is looked for, so that a crossing cannot mislead it."""

PROGRESS_PENALTY = 0.05
"""Metres nearer that a place must be for each metre that it is farther along."""

CHORD = 0.15
"""Metres to each side over which its direction is taken, so that a grid's steps do not count."""

CUSP = -0.5
"""Where the cosine of its turn is below this, the robot stops and sets off anew."""

TIP = 0.04
"""Metres short of a cusp at which the robot has reached it."""

UNLIMITED = 1e6
"""The speed and the widths of a path that was given none."""


class Path:
    """A polyline. A place on it is the metres from its start, and cusps cut it into legs.

    Args:
        rows: x and y, and perhaps the yaw to have there. With none, or NaN, the robot faces ahead.
        speeds: The highest m/s at each row, (k,).
        widths: The free metres to the left and to the right of each, (k, 2).

    Attributes:
        rows: x, y, yaw, place, speed and widths, (k, 7), none repeating the one before.
        progress: The robot's place. It never goes back.
        top_speed: The highest of its speeds.
        has_edges: Whether it was given widths.
    """

    def __init__(
        self, rows: Array, speeds: Array | None = None, widths: Array | None = None
    ) -> None:
        table = np.full((len(rows), PATH_COLUMNS), np.nan)
        table[:, : rows.shape[1]] = rows
        table[:, SPEED] = UNLIMITED if speeds is None else np.minimum(speeds, UNLIMITED)
        table[:, LEFT:] = UNLIMITED if widths is None else np.minimum(widths, UNLIMITED)
        self.top_speed = float(table[:, SPEED].max())
        self.has_edges = widths is not None
        self.rows: Array = table[: _measure(table)]
        self.points = self.rows[:, :2]
        self.places = self.rows[:, PLACE]
        self.length = float(self.places[-1])
        self.progress = 0.0
        self._ends: list[float] = [0.0, *self.places[_cusps(self.rows)].tolist(), self.length]

    @property
    def remaining(self) -> float:
        return self.length - self.progress

    @property
    def leg(self) -> tuple[float, float]:
        """The places of the cusps or ends that the robot is between."""
        after = bisect_right(self._ends, self.progress, 1, len(self._ends) - 1)
        return self._ends[after - 1], self._ends[after]

    def at(self, places: Array) -> Array:
        """The x, y and yaw, (k, 3), at places, (k,). Past an end, that end."""
        return self.track(places)[:, :3]

    def point(self, place: float) -> Array:
        """The x and y at one."""
        point: Array = self.track(np.array([place]))[0, :2]
        return point

    def track(self, places: Array) -> Array:
        """The same with a column of times, all zero."""
        return _track(self.rows, np.array(self._ends), np.ascontiguousarray(places))

    def part(self, first: float, last: float) -> Array:
        """The x, y and yaw, or NaN, of the stretch between two places."""
        start, stop = self.places.searchsorted([first, last])
        ends = locate(self.rows, first), locate(self.rows, last)
        return np.vstack([ends[0], self.rows[start:stop, :3], ends[1]])

    def lowest_speed(self, metres: float) -> float:
        """The lowest of its speeds from the robot's place to so many metres on."""
        start, stop = self.places.searchsorted([self.progress, self.progress + metres])
        return float(self.rows[max(start - 1, 0) : stop + 1, SPEED].min())

    def final_heading(self) -> float | None:
        """The direction of its last few centimetres. A single point has none."""
        before, last = self.at(np.array([self.length - 0.1, self.length]))[:, :2]
        return math.atan2(*(last - before)[::-1]) if self.length else None

    def follow(self, position: Array, stride: float = 0.0) -> None:
        """Move the progress on to the robot, which should travel `stride` metres in a period."""
        end = self.leg[1]
        x, y = position.tolist()
        last = min(self.progress + max(WINDOW, 2 * stride), end)
        place = _nearest(self.rows, x, y, self.progress, last, PROGRESS_PENALTY, 0.0)[0]
        self.progress = end if place > end - TIP and end < self.length else place

    def join(self, position: Array) -> None:
        """Start from a stretch about as near to the robot as any: its own, or else the first."""
        x, y = position.tolist()
        near = self.offset(position) + WINDOW / 2
        own = _nearest(self.rows, x, y, self.progress, self.progress + WINDOW, 0.0, 0.0)[1]
        if not (self.progress and own < near):
            self.progress = _nearest(self.rows, x, y, 0.0, self.length, 0.0, near)[0]
        self.follow(position)

    def offset(self, position: Array) -> float:
        """Metres from a position to the nearest point of the whole path."""
        x, y = position.tolist()
        return _nearest(self.rows, x, y, 0.0, self.length, 0.0, 0.0)[1]


@native("f8[:, :]")
def _measure(rows: Array) -> int:
    """Fill in the places, unwrap the yaws, and move the rows that count to the front."""
    last = 0
    rows[0, PLACE] = 0.0
    for row in range(1, len(rows)):
        x = rows[row, X]
        y = rows[row, Y]
        yaw = rows[row, YAW]
        step = math.hypot(x - rows[last, X], y - rows[last, Y])
        turn = (yaw - rows[last, YAW] + math.pi) % math.tau - math.pi
        if step > 1e-6 or abs(turn) > 1e-3:
            last += 1
            rows[last, X] = x
            rows[last, Y] = y
            rows[last, PLACE] = rows[last - 1, PLACE] + max(step, 1e-6)
            rows[last, YAW] = yaw if math.isnan(turn) else rows[last - 1, YAW] + turn
            for column in range(SPEED, RIGHT + 1):
                rows[last, column] = rows[row, column]
        for column in range(SPEED, RIGHT + 1):  # Of a repeated point, the strictest counts.
            rows[last, column] = min(rows[last, column], rows[row, column])
    return last + 1


@helper
def before(rows: Array, place: float) -> int:
    """The last row that is not past a place, or else the first."""
    low, high = 0, len(rows)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rows[middle, PLACE] <= place else (low, middle)
    return low


@helper
def locate(rows: Array, place: float) -> tuple[float, float, float]:
    """The x, y and yaw, or NaN, at a place."""
    row = before(rows, place)
    after = min(row + 1, len(rows) - 1)
    share = min(
        max(place - rows[row, PLACE], 0.0) / max(rows[after, PLACE] - rows[row, PLACE], 1e-9), 1.0
    )
    return (
        rows[row, X] + share * (rows[after, X] - rows[row, X]),
        rows[row, Y] + share * (rows[after, Y] - rows[row, Y]),
        rows[row, YAW] + share * (rows[after, YAW] - rows[row, YAW]),
    )


@helper
def lowest(rows: Array, column: int, power: float, first: float, last: float) -> float:
    """A column's least value between two places. Between rows, its `power` changes evenly."""
    least = math.inf
    for row in range(before(rows, first), before(rows, last) + 1):
        after = min(row + 1, len(rows) - 1)
        length = max(rows[after, PLACE] - rows[row, PLACE], 1e-9)
        for place in first, last:
            share = min(max((place - rows[row, PLACE]) / length, 0.0), 1.0)
            value = (1 - share) * rows[row, column] ** power + share * rows[after, column] ** power
            least = min(least, value)
    return float(least ** (1 / power))


@native("f8[:, :], f8[:], f8[:]")
def _track(rows: Array, ends: Array, places: Array) -> Array:
    track = np.zeros((len(places), 4))
    leg = 1
    for index in range(len(places)):
        place = min(max(places[index], 0.0), ends[-1])
        while ends[leg] < place:
            leg += 1
        x, y, yaw = locate(rows, place)
        if math.isnan(yaw):
            behind = locate(rows, max(place - CHORD, ends[leg - 1]))
            ahead = locate(rows, min(place + CHORD, ends[leg]))
            yaw = math.atan2(ahead[1] - behind[1], ahead[0] - behind[0])
        track[index, X] = x
        track[index, Y] = y
        track[index, YAW] = yaw
    return track


@helper
def _turns_back(rows: Array, row: int, behind: float, ahead: float) -> bool:
    a = locate(rows, rows[row, PLACE] - behind)
    b = locate(rows, rows[row, PLACE] + ahead)
    ax = rows[row, X] - a[0]
    ay = rows[row, Y] - a[1]
    bx = b[0] - rows[row, X]
    by = b[1] - rows[row, Y]
    return bool(ax * bx + ay * by < CUSP * math.sqrt((ax * ax + ay * ay) * (bx * bx + by * by)))


@native("f8[:, :]")
def _cusps(rows: Array) -> Mask:
    """Whether the path turns back at each row, and for more than a few centimetres."""
    cusps = np.zeros(len(rows), np.bool_)
    for row in range(1, len(rows) - 1):
        if _turns_back(rows, row, 1e-3, 1e-3):
            cusps[row] = _turns_back(rows, row, 2 * TIP, 2 * TIP)
    return cusps


@native("f8[:, :], f8, f8, f8, f8, f8, f8")
def _nearest(
    rows: Array, x: float, y: float, first: float, last: float, penalty: float, enough: float
) -> tuple[float, float]:
    """The place between two that is nearest to a point, and its distance.

    The search ends at the first segment that is near `enough`.
    """
    start = locate(rows, first)
    best = first
    nearest = math.hypot(start[0] - x, start[1] - y)
    for row in range(before(rows, first), min(before(rows, last) + 1, len(rows) - 1)):
        place = rows[row, PLACE]
        length = rows[row + 1, PLACE] - rows[row, PLACE]
        east = (rows[row + 1, X] - rows[row, X]) / length
        north = (rows[row + 1, Y] - rows[row, Y]) / length
        dx, dy = x - rows[row, X], y - rows[row, Y]
        along = min(max(dx * east + dy * north, 0.0, first - place), length, last - place)
        distance = math.sqrt((dx - along * east) ** 2 + (dy - along * north) ** 2)
        if distance + penalty * (place + along - best) < nearest:
            best = place + along
            nearest = distance
        if nearest < enough:
            break
    return best, nearest
