"""How far a robot drives at moving obstacles that are already too near."""

import math

from mppi_dk.arrays import Array
from mppi_dk.geometry.polygons import depth
from mppi_dk.kernel.jit import helper, native
from mppi_dk.navigation.columns import BOX_VX, BOX_VY, RADIUS, TIME, YAW, X, Y
from mppi_dk.navigation.vehicle import STILL

STRIDE, MOST_STRIDES = 0.05, 1000
"""The most metres of relative motion between two checks, and the most checks between two poses."""


@helper
def _gap(corners: Array, east: float, north: float, yaw: float) -> float:
    """From a polygon that is turned by `yaw` to a point that lies so far from its origin."""
    cosine = math.cos(yaw)
    sine = math.sin(yaw)
    return -depth(corners, cosine * east + sine * north, cosine * north - sine * east)


@native("f8[:, :], f8, f8, f8[:, :], f8[:, :], f8[:]")
def intrusion(
    corners: Array, radius: float, swing: float, circles: Array, track: Array, margins: Array
) -> tuple[bool, float]:
    """Whether any circle comes within the margin, and the metres by which the robot's own motion
    narrows such gaps.

    They are 0 for a robot that stands or backs off, whoever runs into it. Late in the track,
    a speed below `STILL` does not count, since a model's stop never quite ends.

    Args:
        corners: With `radius` and `swing`, the robot's `Outline`.
        circles: Boxes without sides, as `sweep` takes them.
        track: Rows of x, y, yaw and time, (k, 4), from the present on.
        margins: The metres to keep at each row, (k,).
    """
    struck = False
    total = 0.0
    for row in range(1, len(track)):
        start = track[row - 1]
        dx = track[row, X] - start[X]
        dy = track[row, Y] - start[Y]
        turn = (track[row, YAW] - start[YAW] + math.pi) % math.tau - math.pi
        wait = track[row, TIME] - start[TIME]
        creep = STILL * wait if row > len(track) // 4 else 0.0
        for circle in circles:
            east = circle[X] + start[TIME] * circle[BOX_VX] - start[X]
            north = circle[Y] + start[TIME] * circle[BOX_VY] - start[Y]
            ex = wait * circle[BOX_VX] - dx
            ey = wait * circle[BOX_VY] - dy
            shift = math.hypot(ex, ey)
            least = radius + circle[RADIUS] + margins[row]
            if not math.hypot(east, north) < least + swing + shift + math.hypot(dx, dy):
                continue
            strides = int(min((shift + swing * abs(turn)) / STRIDE + 1, MOST_STRIDES))
            for stride in range(1, strides + 1):
                x = east + ex * stride / strides
                y = north + ey * stride / strides
                yaw = start[YAW] + turn * stride / strides
                gap = _gap(corners, x, y, yaw)
                if gap < least:
                    struck = True
                    back = 1 / strides
                    unmoved = _gap(corners, x + back * dx, y + back * dy, yaw - back * turn)
                    total += max(unmoved - gap - back * creep, 0.0)
    return struck, total
