"""Exact distances from a moving polygon to boxes.

Every obstacle is a box along the axes of its frame, which may be rounded and may move: a row of
x, y, half its width and height, radius, vx and vy. A circle is a rounded point.
"""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.polygons import depth
from mppi_dk.geometry.polygons import depths as depths
from mppi_dk.kernel.jit import helper, native

BOX = 7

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
        ax, ay = corners[-1, 0] - x, corners[-1, 1] - y
        for index in range(len(corners)):
            bx, by = corners[index, 0] - x, corners[index, 1] - y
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

    The robot is a `Body`, and `track` has rows of x, y, yaw and time. `frame` is the pose of the
    boxes' frame. The values that come in bound the search.
    """
    cosine, sine, fastest = math.cos(frame[2]), math.sin(frame[2]), 0.0
    for box in range(len(boxes)):
        fastest = max(fastest, abs(boxes[box, 5]) + abs(boxes[box, 6]))
    near, placed = np.empty(len(boxes), np.int64), np.empty((len(corners), 2))
    count, roamed, unchecked, watched, least = 0, math.inf, math.inf, 0.0, math.inf
    x = y = yaw = time = 0.0
    for row in range(len(track)):
        east, north = track[row, 0] - frame[0], track[row, 1] - frame[1]
        dx, dy = cosine * east + sine * north - x, cosine * north - sine * east - y
        turn = (track[row, 2] - frame[2] - yaw + math.pi) % math.tau - math.pi
        wait, bound = track[row, 3] - time, clearances[row]
        shift = math.sqrt(dx * dx + dy * dy) + fastest * abs(wait)
        motion = shift + swing * abs(turn)
        if not motion < math.inf:
            for rest in range(row, len(track)):
                clearances[rest] = -math.inf
            return
        strides = int(min(motion / STRIDE + 1, MOST_STRIDES)) if row else 1
        for _ in range(strides):
            x, y = x + dx / strides, y + dy / strides
            yaw, time = yaw + turn / strides, time + wait / strides
            roamed, unchecked = roamed + shift / strides, unchecked + motion / strides
            if roamed > ROAM or bound > watched:
                count, roamed, watched = 0, 0.0, bound
                for box in range(len(boxes)):
                    far = ROAM + swing + radius + bound + boxes[box, 4]
                    across = abs(boxes[box, 0] + time * boxes[box, 5] - x) - boxes[box, 2]
                    along = abs(boxes[box, 1] + time * boxes[box, 6] - y) - boxes[box, 3]
                    near[count] = box
                    count += max(across, along) < far
                unchecked = math.inf
            if unchecked > STILL:
                unchecked, least, turned = 0.0, watched, False
                for index in range(count):
                    box = near[index]
                    bx = boxes[box, 0] + time * boxes[box, 5] - x
                    by = boxes[box, 1] + time * boxes[box, 6] - y
                    width, height, grown = boxes[box, 2], boxes[box, 3], radius + boxes[box, 4]
                    gap = _from_box(bx, by, width, height) - grown
                    if swing > 0 and gap - swing < least:
                        if not turned:
                            turned, c, s = True, math.cos(yaw), math.sin(yaw)
                            for each in range(len(corners)):
                                placed[each, 0] = c * corners[each, 0] - s * corners[each, 1]
                                placed[each, 1] = s * corners[each, 0] + c * corners[each, 1]
                        gap = _gap(placed, bx, by, width, height) - grown
                    least = min(least, gap)
            clearances[row] = min(clearances[row], least)
