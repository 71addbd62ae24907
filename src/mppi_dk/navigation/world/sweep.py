"""Exact distances from a moving polygon to boxes.

Every obstacle is a box along the axes of its frame, which may be rounded and may move: a row of
x, y, half its width and height, radius, vx and vy. A circle is a rounded point.
"""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.polygons import depth
from mppi_dk.kernel.jit import helper, native
from mppi_dk.navigation.columns import (
    BOX_VX,
    BOX_VY,
    HALF_HEIGHT,
    HALF_WIDTH,
    RADIUS,
    TIME,
    YAW,
    X,
    Y,
)

STRIDE, MOST_STRIDES = 0.02, 5000
"""The most metres that anything moves between two checks, and the most checks between two poses."""

STILL = 1e-6
"""Less motion than this needs no new check. Any more, and the robot could creep by as much."""

ROAM = 0.4
"""Metres that the robot may move before the boxes near it are picked out again."""


@helper
def _from_box(x: float, y: float, width: float, height: float) -> float:
    return math.sqrt(max(abs(x) - width, 0.0) ** 2 + max(abs(y) - height, 0.0) ** 2)


@helper
def _gap(corners: Array, x: float, y: float, width: float, height: float) -> float:
    """From a polygon to the box around (x, y) with these half sides. 0 or less if they touch."""
    least = -depth(corners, x - width, y - height)
    if width + height > 0:
        least = min(least, -depth(corners, x + width, y - height))
        least = min(least, -depth(corners, x - width, y + height))
        least = min(least, -depth(corners, x + width, y + height))
        ax, ay = corners[-1, X] - x, corners[-1, Y] - y
        for index in range(len(corners)):
            bx, by = corners[index, X] - x, corners[index, Y] - y
            ex, ey = abs(bx - ax), abs(by - ay)
            overlap = abs(ax + bx) <= 2 * width + ex and abs(ay + by) <= 2 * height + ey
            crosses = overlap and abs(ax * by - ay * bx) <= width * ey + height * ex
            least = min(least, 0.0 if crosses else _from_box(bx, by, width, height))
            ax, ay = bx, by
    return least


@native("f8[:, :], f8, f8, f8[:, :], f8[:], f8[:, :], f8[:]")
def sweep(
    corners: Array,
    radius: float,
    swing: float,
    boxes: Array,
    frame: Array,
    track: Array,
    clearances: Array,
) -> None:
    """Lower each of `clearances`, (k,), to the least on the way to that row of `track`.

    The robot is a `Outline`, and `track` has rows of x, y, yaw and time. `frame` is the pose of the
    boxes' frame. The values that come in bound the search.
    """
    cosine = math.cos(frame[2])
    sine = math.sin(frame[2])
    fastest = 0.0
    for box in range(len(boxes)):
        fastest = max(fastest, abs(boxes[box, BOX_VX]) + abs(boxes[box, BOX_VY]))
    near = np.empty(len(boxes), np.int64)
    placed = np.empty((len(corners), 2))
    count = 0
    roamed = math.inf
    unchecked = math.inf
    watched = 0.0
    least = math.inf
    x = y = yaw = time = 0.0
    for row in range(len(track)):
        east, north = track[row, X] - frame[0], track[row, Y] - frame[1]
        dx, dy = cosine * east + sine * north - x, cosine * north - sine * east - y
        turn = (track[row, YAW] - frame[2] - yaw + math.pi) % math.tau - math.pi
        wait = track[row, TIME] - time
        bound = clearances[row]
        shift = math.sqrt(dx * dx + dy * dy) + fastest * abs(wait)
        motion = shift + swing * abs(turn)
        if not motion < math.inf:
            for rest in range(row, len(track)):
                clearances[rest] = -math.inf
            return
        strides = int(min(motion / STRIDE + 1, MOST_STRIDES)) if row else 1
        for _ in range(strides):
            x, y = x + dx / strides, y + dy / strides
            yaw = yaw + turn / strides
            time = time + wait / strides
            roamed = roamed + shift / strides
            unchecked = unchecked + motion / strides
            if roamed > ROAM or bound > watched:
                count = 0
                roamed = 0.0
                watched = bound
                for box in range(len(boxes)):
                    far = ROAM + swing + radius + bound + boxes[box, RADIUS]
                    across = (
                        abs(boxes[box, X] + time * boxes[box, BOX_VX] - x) - boxes[box, HALF_WIDTH]
                    )
                    along = (
                        abs(boxes[box, Y] + time * boxes[box, BOX_VY] - y) - boxes[box, HALF_HEIGHT]
                    )
                    near[count] = box
                    count += max(across, along) < far
                unchecked = math.inf
            if unchecked > STILL:
                unchecked = 0.0
                least = watched
                turned = False
                for index in range(count):
                    box = near[index]
                    bx = boxes[box, X] + time * boxes[box, BOX_VX] - x
                    by = boxes[box, Y] + time * boxes[box, BOX_VY] - y
                    width = boxes[box, HALF_WIDTH]
                    height = boxes[box, HALF_HEIGHT]
                    grown = radius + boxes[box, RADIUS]
                    gap = _from_box(bx, by, width, height) - grown
                    if swing > 0 and gap - swing < least:
                        if not turned:
                            turned = True
                            c = math.cos(yaw)
                            s = math.sin(yaw)
                            for each in range(len(corners)):
                                placed[each, X] = c * corners[each, X] - s * corners[each, Y]
                                placed[each, Y] = s * corners[each, X] + c * corners[each, Y]
                        gap = _gap(placed, bx, by, width, height) - grown
                    least = min(least, gap)
            clearances[row] = min(clearances[row], least)
