"""The stretch of path that samples see: a few segments, and a pace that slows for its corners."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import native
from mppi_dk.navigation.reference.path import before, locate

EXACT = 0.003
"""Metres by which segments may stray from the path, and as many more for each metre ahead."""

LEVER = 0.06
"""The metres that a radian of error in their yaw counts as."""

CUT = 0.035
"""Metres by which the arc that sets a corner's speed may miss the corner."""

STEP, MOST_STEPS = 0.05, 160
"""Metres between the places that get a speed, and how many there may be."""

SCALES = 3, 7, 16
"""The steps to each side over which a bend is measured."""

TURNING, BRAKING = 0.65, 0.8
"""The shares of its turn rate and of its braking that the pace asks of a robot."""

ASKEW = 1.0
"""Radians from the path's direction at which a robot that turns on the spot sets off."""

LURE = 0.3
"""Seconds at the set speed by which the pace runs past a cusp, to draw the robot all the way."""

CREEP = 0.07
"""The lowest pace, in metres a second."""


@native("f8[:, :], f8, f8, f8, f8, f8[:, :]")
def cut(rows: Array, first: float, last: float, x: float, y: float, segments: Array) -> int:
    """Write the segments that best stand for a stretch, seen from (x, y). Gives their number.

    Each is split where it strays farthest, as by Douglas and Peucker. A row holds its direction,
    its start along and across that, its length, its place from `first`, and the way to face.
    """
    places, count = np.empty(len(segments) + 1), 1
    places[0], places[1] = first, last
    while count < len(segments):
        worst, split, place = 1.0, 0, 0.0
        for index in range(count):
            start, end = places[index], places[index + 1]
            a, b = locate(rows, start), locate(rows, end)
            for row in range(before(rows, start) + 1, before(rows, end - 1e-9) + 1):
                share = (rows[row, 3] - start) / (end - start)
                east = rows[row, 0] - a[0] - share * (b[0] - a[0])
                north = rows[row, 1] - a[1] - share * (b[1] - a[1])
                turn = LEVER * (rows[row, 2] - a[2] - share * (b[2] - a[2]))
                error = east * east + north * north + (turn * turn if turn == turn else 0.0)
                error /= (EXACT * (1 + rows[row, 3] - first)) ** 2
                if error > worst:
                    worst, split, place = error, index + 1, rows[row, 3]
            error = (LEVER * (b[2] - a[2]) / 2 / (EXACT * (1 + start - first))) ** 2
            if error > worst and split != index + 1 and end - start > STEP:
                worst, split, place = error, index + 1, (start + end) / 2
        if not split:
            break
        count += 1
        for index in range(count, split, -1):
            places[index] = places[index - 1]
        places[split] = place

    for index in range(len(segments)):  # The last repeats, for the back ends that read all.
        start, end = places[min(index, count - 1)], places[min(index + 1, count)]
        a, b, yaw = locate(rows, start), locate(rows, end), locate(rows, (start + end) / 2)[2]
        heading, row = math.atan2(b[1] - a[1], b[0] - a[0]), segments[index]
        row[0], row[1] = east, north = math.cos(heading), math.sin(heading)
        row[2], row[3] = (
            (a[0] - x) * east + (a[1] - y) * north,
            (a[1] - y) * east - (a[0] - x) * north,
        )
        row[4], row[5] = math.hypot(b[0] - a[0], b[1] - a[1]), start - first
        row[6], row[7] = (east, north) if math.isnan(yaw) else (math.cos(yaw), math.sin(yaw))
    return count


@native("f8[:, :], f8, UniTuple(f8, 2), f8, f8, f8, f8, f8, f8, f8[:, :]")
def pace(
    rows: Array,
    first: float,
    leg: tuple[float, float],
    yaw: float,
    speed: float,
    turn_rate: float,
    linear: float,
    quadratic: float,
    dt: float,
    due: Array,
) -> None:
    """Write for each step how far past `first` the robot should be, and how fast, (horizon, 2).

    It goes at `speed`, takes a bend no faster than it can turn, and stops at the `leg`'s end. A
    stop from v takes it `linear v + quadratic v^2` metres. A robot whose `yaw` is far from the
    path's is given time to turn, or it would rather reverse all the way. NaN gives it none.
    """
    end, ahead = leg[1], speed * (dt * len(due) + (linear + quadratic * speed) / BRAKING)
    step, rim = max(STEP, ahead / MOST_STEPS), SCALES[-1]
    start = step * math.floor(first / step)
    count = int(min(ahead, end - start) / step) + 2
    poses = np.empty((count + 2 * rim, 3))
    for index in range(len(poses)):
        place = min(max(start + (index - rim) * step, leg[0]), end)
        poses[index, 0], poses[index, 1], poses[index, 2] = locate(rows, place)

    speeds, room = np.empty(count), math.inf
    for index in range(count - 1, -1, -1):
        here, radius = index + rim, math.inf
        for scale in SCALES:
            ax, ay = (
                poses[here, 0] - poses[here - scale, 0],
                poses[here, 1] - poses[here - scale, 1],
            )
            bx, by = (
                poses[here + scale, 0] - poses[here, 0],
                poses[here + scale, 1] - poses[here, 1],
            )
            cosine = (ax * bx + ay * by) / math.sqrt((ax * ax + ay * ay) * (bx * bx + by * by))
            if -1 < cosine < 0.999:
                rounded = CUT / (1 / math.sqrt((1 + cosine) / 2) - 1)
                radius = min(radius, max(rounded, scale * step / math.sqrt(2 - 2 * cosine)))
        turn = abs(poses[here + SCALES[0], 2] - poses[here - SCALES[0], 2])
        if turn > 0:
            radius = min(radius, 2 * SCALES[0] * step / turn)
        most = min(TURNING * turn_rate * radius, speed)
        left = BRAKING * max(end - start - index * step, 0.0)
        room = min(room + BRAKING * step, (linear + quadratic * most) * most, left)
        braked = 2 * room / (linear + math.sqrt(linear * linear + 4 * quadratic * room))
        speeds[index] = max(braked, min(CREEP, speed))

    a, b = locate(rows, first), locate(rows, min(first + SCALES[0] * step, end))
    facing = math.atan2(b[1] - a[1], b[0] - a[0]) if math.isnan(b[2]) else b[2]
    wait = (abs((facing - yaw + math.pi) % math.tau - math.pi) - ASKEW) / turn_rate
    place, beyond = first, end + LURE * speed * (end < rows[-1, 3])
    for index in range(len(due)):
        share = min((place - start) / step, count - 1.000001)
        below = int(share)
        due[index, 1] = speeds[below] + (share - below) * (speeds[below + 1] - speeds[below])
        if index * dt < wait and end > first:
            due[index, 1] = min(CREEP, speed)
        place += dt * due[index, 1]
        due[index, 0] = min(place, beyond) - first
