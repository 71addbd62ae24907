"""The stretch of path that samples see: a few segments, and a pace that slows for its corners."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import helper, native
from mppi_dk.navigation.columns import LEFT, PLACE, RIGHT, SPEED, YAW, X, Y
from mppi_dk.navigation.reference.path import before, locate, lowest

TOLERANCE = 0.003
"""Metres by which segments may stray from the path, and as many more for each metre ahead."""

YAW_WEIGHT = 0.06
"""The metres that a radian of error in their yaw counts as."""

CORNER_CUTTING = 0.035
"""Metres by which the arc that sets a corner's speed may miss the corner."""

STEP, MOST_STEPS = 0.05, 160
"""Metres between the places that get a speed, and how many there may be."""

SCALES = 3, 7, 16
"""The steps to each side over which a bend is measured."""

TURNING, BRAKING = 0.65, 0.8
"""The shares of its turn rate and of its braking that the pace asks of a robot."""

HEADING_TOLERANCE = 1.0
"""Radians from the path's direction at which a robot that turns on the spot sets off."""

CUSP_OVERSHOOT = 0.3
"""Seconds at the set speed by which the pace runs past a cusp, to draw the robot all the way."""

CREEP = 0.07
"""The lowest pace, in metres a second."""

SLACK = 1.05
"""The share of the set speed from which speeding costs. At 1, noise would hold the robot back."""

LEAST_BRAKING = 0.3
"""The share of its braking that is left to a robot in a bend that takes all its grip."""


@native("f8[:, :], f8, f8, f8, f8, f8[:, :]")
def cut(rows: Array, first: float, last: float, x: float, y: float, segments: Array) -> int:
    """Write the segments that best stand for a stretch, seen from (x, y). Gives their number.

    Each is split where it strays farthest, as by Douglas and Peucker. A row holds its direction,
    its start along and across that, its length, its place from `first`, and the way to face.
    """
    places = np.empty(len(segments) + 1)
    count = 1
    places[0] = first
    places[1] = last
    while count < len(segments):
        worst = 1.0
        split = 0
        place = 0.0
        for index in range(count):
            start = places[index]
            end = places[index + 1]
            a = locate(rows, start)
            b = locate(rows, end)
            for row in range(before(rows, start) + 1, before(rows, end - 1e-9) + 1):
                share = (rows[row, PLACE] - start) / (end - start)
                east = rows[row, X] - a[0] - share * (b[0] - a[0])
                north = rows[row, Y] - a[1] - share * (b[1] - a[1])
                turn = YAW_WEIGHT * (rows[row, YAW] - a[2] - share * (b[2] - a[2]))
                error = east * east + north * north + (turn * turn if turn == turn else 0.0)
                error /= (TOLERANCE * (1 + rows[row, PLACE] - first)) ** 2
                if error > worst:
                    worst = error
                    split = index + 1
                    place = rows[row, PLACE]
            error = (YAW_WEIGHT * (b[2] - a[2]) / 2 / (TOLERANCE * (1 + start - first))) ** 2
            if error > worst and split != index + 1 and end - start > STEP:
                worst = error
                split = index + 1
                place = (start + end) / 2
        if not split:
            break
        count += 1
        for index in range(count, split, -1):
            places[index] = places[index - 1]
        places[split] = place

    for index in range(len(segments)):  # The last repeats, for the back ends that read all.
        start = places[min(index, count - 1)]
        end = places[min(index + 1, count)]
        a = locate(rows, start)
        b = locate(rows, end)
        yaw = locate(rows, (start + end) / 2)[2]
        heading = math.atan2(b[1] - a[1], b[0] - a[0])
        row = segments[index]
        row[0], row[1] = east, north = math.cos(heading), math.sin(heading)
        row[2] = (a[0] - x) * east + (a[1] - y) * north
        row[3] = (a[1] - y) * east - (a[0] - x) * north
        row[4] = math.hypot(b[0] - a[0], b[1] - a[1])
        row[5] = start - first
        row[6], row[7] = (east, north) if math.isnan(yaw) else (math.cos(yaw), math.sin(yaw))
    return count


@helper
def _speed_within(metres: float, linear: float, quadratic: float) -> float:
    """The speed from which a stop takes so many metres."""
    return 2 * metres / (linear + math.sqrt(linear * linear + 4 * quadratic * metres))


@native("f8[:, :], f8, UniTuple(f8, 2), f8, f8, f8, f8, f8, f8, UniTuple(f8, 2), f8, f8[:, :]")
def pace(
    rows: Array,
    first: float,
    leg: tuple[float, float],
    yaw: float,
    speed: float,
    turn_rate: float,
    grip: float,
    linear: float,
    quadratic: float,
    needs: tuple[float, float],
    dt: float,
    due: Array,
) -> float:
    """Write for each step how far past `first` the robot should be, and from what speed on it is
    too fast, (horizon, 2). Gives the mean m/s that the path and the grip allow meanwhile.

    It goes at `speed` or the path's own, and stops at the `leg`'s end. It takes a bend no faster
    than it can turn, and with no more sideways m/s^2 than `grip`. A stop from v takes it
    `linear v + quadratic v^2` metres. A robot whose `yaw` is far from the path's is given time to
    turn, or it would rather reverse all the way. NaN gives it none.

    Between the path's edges it `needs` so many metres on each side at rest, and so many more for
    each metre of its stop. So it slows down where they are close.
    """
    end = leg[1]
    ahead = speed * (dt * len(due) + (linear + quadratic * speed) / BRAKING)
    step = max(STEP, ahead / MOST_STEPS)
    rim = SCALES[-1]
    start = step * math.floor(first / step)
    count = int(min(ahead, end - start) / step) + 2
    poses = np.empty((count + 2 * rim, 3))
    for index in range(len(poses)):
        place = min(max(start + (index - rim) * step, leg[0]), end)
        poses[index, X], poses[index, Y], poses[index, YAW] = locate(rows, place)

    speeds = np.empty(count)
    allowed = np.empty(count)
    room = math.inf
    braked = 0.0
    for index in range(count - 1, -1, -1):
        here = index + rim
        radius = math.inf
        for scale in SCALES:
            ax = poses[here, X] - poses[here - scale, X]
            ay = poses[here, Y] - poses[here - scale, Y]
            bx = poses[here + scale, X] - poses[here, X]
            by = poses[here + scale, Y] - poses[here, Y]
            cosine = (ax * bx + ay * by) / math.sqrt((ax * ax + ay * ay) * (bx * bx + by * by))
            if -1 < cosine < 0.999:
                rounded = CORNER_CUTTING / (1 / math.sqrt((1 + cosine) / 2) - 1)
                radius = min(radius, max(rounded, scale * step / math.sqrt(2 - 2 * cosine)))
        turn = abs(poses[here + SCALES[0], 2] - poses[here - SCALES[0], 2])
        if turn > 0:
            radius = min(radius, 2 * SCALES[0] * step / turn)
        place = start + index * step
        given = lowest(rows, SPEED, 2.0, place - step / 2, place + step / 2)
        left = lowest(rows, LEFT, 1.0, place, place + step)
        right = lowest(rows, RIGHT, 1.0, place, place + step)
        longest_stop = max((left + right) / 2 - needs[0], 0.0) / max(needs[1], 1e-6)
        fitting = _speed_within(longest_stop, linear, quadratic)
        allowed[index] = min(speed, given, fitting, math.sqrt(grip * radius))
        most = min(TURNING * turn_rate * radius, allowed[index])
        used = braked * braked / (grip * radius)  # What a bend takes of the grip cannot brake.
        braking = BRAKING * math.sqrt(max(1 - used * used, LEAST_BRAKING**2))
        to_end = BRAKING * max(end - start - index * step, 0.0)
        room = min(room + braking * step, (linear + quadratic * most) * most, to_end)
        braked = _speed_within(room, linear, quadratic)
        speeds[index] = max(braked, min(CREEP, speed))

    a = locate(rows, first)
    b = locate(rows, min(first + SCALES[0] * step, end))
    facing = math.atan2(b[1] - a[1], b[0] - a[0]) if math.isnan(b[2]) else b[2]
    wait = (abs((facing - yaw + math.pi) % math.tau - math.pi) - HEADING_TOLERANCE) / turn_rate
    place = first
    mean = 0.0
    beyond = end + CUSP_OVERSHOOT * speed * (end < rows[-1, PLACE])
    for index in range(len(due)):
        share = min((place - start) / step, count - 1.000001)
        below = int(share)
        wanted = speeds[below] + (share - below) * (speeds[below + 1] - speeds[below])
        if index * dt < wait and end > first:
            wanted = min(CREEP, speed)
        place += dt * wanted
        due[index, 0] = min(place, beyond) - first
        due[index, 1] = wanted + (SLACK - 1) * allowed[below]
        mean += allowed[below] / len(due)
    return max(mean, min(CREEP, speed))
