"""The search over poses, for a car and for a robot that no simpler way gets out."""

import math
from collections.abc import Generator
from functools import partial
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.routing import search
from mppi_dk.navigation.routing.lattice import TRACKING_MARGIN, Lattice
from mppi_dk.navigation.vehicle import Vehicle

POSES, MOST_POSES = 5_000, 150_000
"""How many are searched in a second of control, and how many are kept in all."""

CREEP_AFTER = 0.15
"""The seconds of search after which the robot waits for it."""

REVERSING, SLIDING, STEERING = 2.0, 1.5, 1.2
"""The factors on the cost of a step backwards, of one sideways and of a curved one."""


def turn_cost(vehicle: Vehicle, lattice: Lattice) -> float:
    """That of one `search.TURN` on the spot, in steps along the lattice."""
    return 2 * max(vehicle.outline.outer, 0.25) * search.TURN / lattice.spacing


def manoeuvre(
    vehicle: Vehicle, lattice: Lattice, pose: Array, costs: Array, exits: Array, dt: float
) -> Generator[bool, None, Array | None]:
    """The poses that lead on from the robot's to one of the `exits`, by arcs and by turns."""
    side = lattice.side
    turn = lattice.frame[YAW]
    moves = _moves(vehicle, lattice)
    arrivals = np.full(side**2, np.nan, dtype=np.float32)
    near = int(moves[0]["length"] / 2)
    offsets = np.arange(-near, near + 1)
    around = lattice.index(exits[:, :2])[:, None] + (side * offsets[:, None] + offsets).ravel()
    arrivals[around.clip(0, side**2 - 1)] = exits[:, YAW, None] - turn

    poses = np.empty(MOST_POSES, search.POSE)
    x, y = lattice.nodes(pose[None, :2])[0]
    poses[0] = x, y, round((pose[YAW] - turn) / search.TURN), 0, 0, 0, 0
    heap = search.new_heap(MOST_POSES)
    heap[0, 0] = 1
    heap[1] = 0
    go_on = partial(
        search.hybrid_a_star,
        lattice.field,
        lattice.cell_costs,
        costs,
        arrivals,
        vehicle.outline.discs / [lattice.spacing, lattice.spacing, 1],
        vehicle.floor + TRACKING_MARGIN,
        lattice.inflation,
        np.zeros(side**2, dtype=np.uint32),
        heap,
        math.ceil(POSES * dt),
    )
    used = 1
    for steps in count():
        yield steps * dt > CREEP_AFTER
        index, used = go_on(used, moves, poses)
        if index != search.SEARCHING:
            break
    if index == search.FAILED:
        return None

    backwards = []
    while index:
        backwards.append(index)
        index = poses[index]["parent"]
    found = poses[backwards[::-1]]
    points = lattice.placed(np.column_stack([found["x"], found["y"]]))
    return np.column_stack([points, found["heading"] * search.TURN + turn])


def _moves(vehicle: Vehicle, lattice: Lattice) -> NDArray[np.void]:
    length = max(vehicle.turning_radius * search.TURN / lattice.spacing, 2.0)
    gears = {1: 1.0, -1: REVERSING} if vehicle.reverses else {1: 1.0}
    moves = [
        (gear * length, 0.0, turn, factor * length * (STEERING if turn else 1))
        for gear, factor in gears.items()
        for turn in (0, 1, -1)
    ]
    if vehicle.agility.sideways:
        moves += [(0.0, side * length, 0, SLIDING * length) for side in (1, -1)]
    if not vehicle.turning_radius:
        moves += [(0.0, 0.0, turn, turn_cost(vehicle, lattice)) for turn in (1, -1)]
    return np.array(moves, search.MOVE)
