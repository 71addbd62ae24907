"""Getting away from a wall that the robot stands close beside.

Any turn of the search over poses would swing its other end into the margin. A wide arc does not.
"""

import math
from collections.abc import Generator
from itertools import product

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.outline import outline_of
from mppi_dk.geometry.poses import placed
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.routing.detour import room_for
from mppi_dk.navigation.routing.lookout import LOOKS, Lookout
from mppi_dk.navigation.world.obstacles import clearances

RADII = np.geomspace(2, 64, 6)
"""Those of the arcs that are tried, in the robot's own."""


def edge_off(
    lookout: Lookout, sight: float, overrun: float
) -> Generator[bool, None, tuple[Path, float] | None]:
    """The arc that soonest leads to room to turn in, and the place on it where that begins.

    It keeps the margin, and is free for `overrun` metres beyond that place, all within `sight`.
    """
    vehicle = lookout.vehicle
    outline = vehicle.outline
    turning = outline_of((), outline.outer)
    needed = room_for(vehicle)
    places = np.linspace(0, sight, LOOKS)
    radii = np.unique(np.maximum(RADII * outline.outer, vehicle.turning_radius))
    best = None
    for gear, radius in product((1, -1) if vehicle.reverses else (1,), radii):
        yield True
        for side in 1, -1:
            track = _arc(lookout.pose, side * radius, gear * places)
            found = clearances(outline, lookout.layers, track, needed)
            free = np.minimum.accumulate(found) >= min(vehicle.floor, found[0] - 1e-4)
            roomy = clearances(turning, lookout.layers, track, needed) >= needed
            exit = places[roomy.argmax()]
            if roomy[0] or not roomy.any() or places[free][-1] < exit + overrun:
                continue
            if exit < (best[1] if best else math.inf):
                best = Path(track[places <= exit + overrun, :3]), float(exit)
    return best


def _arc(pose: Array, radius: float, lengths: Array) -> Array:
    """The track, (k, 4), after so many metres. The radius is positive to the left."""
    turns = lengths / radius
    poses = np.column_stack([radius * np.sin(turns), radius * (1 - np.cos(turns)), turns])
    return np.column_stack([placed(poses, pose, yaw=True), np.zeros(len(turns))])
