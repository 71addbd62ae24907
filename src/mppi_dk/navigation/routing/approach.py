"""How a robot that cannot reverse gets to a goal.

Near the goal, every way there first leads farther off, in position or in yaw. So the goal's cost
alone would hold the robot where it is.
"""

import math
from itertools import product
from operator import itemgetter

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.poses import within
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.routing.search import TURN
from mppi_dk.navigation.vehicle import RADIUS_FACTOR, Vehicle
from mppi_dk.task import Task

RUN_INS = 1.0, 0.4, 0.0
"""The lengths, in turning radii, of the straight line that may end a loop."""


def goal_radius(task: Task) -> float:
    """The metres from the goal within which the robot is there."""
    tolerance = task.goal.tolerance
    given = [tolerance[name] for name in ("position", "x", "y") if name in tolerance]
    return min(given, default=task.path.handover)


def is_a_stop(task: Task, vehicle: Vehicle, last: Array, pose: Array, goal: Array) -> bool:
    """Whether a new goal is the robot's own pose, now or a step ago.

    That asks it to stop, and not to come round for the way that braking takes.
    """
    stride = min(math.dist(last[:2], pose[:2]), vehicle.agility.speed * task.dt)
    return is_at(pose, goal, goal_radius(task) / 2 + stride)


def is_at(pose: Array, goal: Array, near: float) -> bool:
    """Whether it is within so many metres, and faces about the same way."""
    facing = math.cos(goal[YAW] - pose[YAW]) > math.cos(TURN)
    return facing and math.dist(pose[:2], goal[:2]) <= near


def run_in(goal: Array, length: float) -> Array:
    """The poses, (2, 3), at the ends of the straight line that leads into a goal."""
    behind = goal[:2] - rotate(length, 0.0, goal[YAW])
    return np.array([[*behind, goal[YAW]], goal[:3]])


def loops(pose: Array, goal: Array, radius: float) -> list[Path]:
    """Dubins paths of an arc, a line and an arc from a pose to the goal, the best first.

    Each ends in a run-in, on which the robot settles. A shorter one is taken only to save a circle,
    and with none the robot turns as tightly as it can.
    """
    ways = []
    for share, first, last in product(RUN_INS, (1, -1), (1, -1)):
        entry, end = run_in(goal, share * radius)
        tightest = radius if share else radius / RADIUS_FACTOR
        points = _dubins(pose, entry, first * tightest, last * tightest)
        if points is not None:
            way = Path(np.vstack([points, end[:2]]))
            ways.append((way.length - math.pi * share * radius, way))
    return [way for _, way in sorted(ways, key=itemgetter(0))]


def is_lined_up(pose: Array, goal: Array, radius: float, near: float) -> bool:
    """Whether the robot is on the run-in, or at the goal, to within `near` metres."""
    ahead, aside = within(goal[:3], *pose[:2])
    facing = math.cos(goal[YAW] - pose[YAW]) > math.cos(min(near / radius, math.pi))
    return facing and abs(aside) <= near and -radius <= ahead <= near


def _dubins(start: Array, end: Array, first: float, last: float) -> Array | None:
    """The points, (k, 2), by arcs of these radii, which are positive to the left."""
    leaving = start[:2] + rotate(0.0, first, start[YAW])
    arriving = end[:2] + rotate(0.0, last, end[YAW])
    east, north = arriving - leaving
    apart = math.hypot(east, north)
    if apart <= abs(last - first):
        return None
    heading = math.atan2(north, east) - math.asin((last - first) / apart)
    return np.vstack(
        [_arc(leaving, first, start[YAW], heading), _arc(arriving, last, heading, end[YAW])]
    )


def _arc(centre: Array, radius: float, first: float, last: float) -> Array:
    """The points, (k, 2), that a robot passes as it turns from one yaw to another."""
    turn = (last - first) % math.copysign(math.tau, radius)
    yaws = first + np.linspace(0, turn, math.ceil(2 * abs(turn) / TURN) + 1)
    return np.asarray(centre + radius * np.column_stack([np.sin(yaws), -np.cos(yaws)]))
