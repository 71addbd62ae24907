"""Which way to face along a given way, for a robot that turns on the spot.

It reverses until there is room to turn, or slides through a passage that it is too wide for.
Dynamic programming over places and headings takes one step, where a search over poses would first
try all of the room in front of the passage.
"""

import math

import numpy as np

from mppi_dk.arrays import Array, Indices
from mppi_dk.kernel.jit import native
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.routing.lattice import TIGHT_COST, TRACKING_MARGIN, Lattice
from mppi_dk.navigation.routing.manoeuvre import REVERSING, SLIDING, turn_cost
from mppi_dk.navigation.routing.search import ANY_HEADING, HEADINGS, TURN, clearance
from mppi_dk.navigation.vehicle import Vehicle

OFFSETS = TURN * np.arange(HEADINGS)
"""The radians by which the robot may be turned from the way's direction."""


def face_along(
    vehicle: Vehicle, lattice: Lattice, track: Array, yaw: float, arrivals: Array
) -> tuple[Array, int] | None:
    """The cheapest poses, (k, 3), from the track's first row to an exit, and that exit's row.

    Args:
        track: x, y and the direction, a lattice step apart.
        yaw: The robot's, at its first row.
        arrivals: The yaw to have at each row that is an exit, or `ANY_HEADING`. NaN elsewhere.
    """
    first = round((yaw - track[0, YAW]) / TURN) % HEADINGS
    steps = _step_costs(vehicle)
    costs = np.full((len(track), HEADINGS), np.inf)
    costs[0, first] = 0.0
    parents = np.full(costs.shape, -1)
    prices = _prices(vehicle, lattice, track, first)
    _relax(prices, steps, turn_cost(vehicle, lattice), vehicle.agility.sideways, costs, parents)

    free = arrivals == ANY_HEADING
    errors = (np.where(free, 0, arrivals) - track[:, YAW])[:, None] - OFFSETS
    ends = np.where(free[:, None], np.isfinite(steps), np.cos(errors) >= math.cos(TURN / 2))
    left = np.arange(len(track))[::-1]
    totals = np.where(ends, costs + left[:, None], np.inf)
    if totals.min() == math.inf:
        return None
    states = [int(totals.argmin())]
    while (parent := parents.item(states[-1])) >= 0:
        states.append(parent)
    rows, offsets = np.divmod(states[::-1], HEADINGS)
    return np.column_stack([track[rows, :2], track[rows, YAW] + OFFSETS[offsets]]), int(rows[-1])


def _step_costs(vehicle: Vehicle) -> Array:
    """Of a step along the way at each of the `OFFSETS`. Infinite where it cannot move so."""
    costs = np.full(HEADINGS, np.inf)
    if vehicle.agility.sideways:
        costs = np.interp(OFFSETS, np.linspace(0, math.tau, 5), [1, SLIDING, REVERSING, SLIDING, 1])
    costs[0] = 1.0
    costs[HEADINGS // 2] = REVERSING if vehicle.reverses else math.inf
    return costs


def _prices(vehicle: Vehicle, lattice: Lattice, track: Array, first: int) -> Array:
    """The factor on a move to each row and offset. A start that is too near may be left."""
    poses = np.column_stack([lattice.nodes(track[:, :2]), track[:, YAW] - lattice.frame[YAW]])
    discs = vehicle.outline.discs / [lattice.spacing, lattice.spacing, 1]
    room = _clearances(lattice.field, discs, poses, lattice.inflation)
    margin = vehicle.floor + TRACKING_MARGIN
    tightness = np.maximum(1 - room / (2 * margin + vehicle.comfort), 0)
    fits = room >= min(margin, room[0, first] - 1e-4)
    return np.where(fits, 1 + (TIGHT_COST * tightness) ** 2, np.inf)


@native("f4[:, :], f8[:, :], f8[:, :], f8")
def _clearances(field: Array, discs: Array, poses: Array, inflation: float) -> Array:
    """At each pose, turned by each offset. It is `inflation` where nothing is near."""
    room = np.full((len(poses), HEADINGS), inflation)
    last = len(field) - 1
    for row in range(len(poses)):
        x, y, yaw = poses[row]
        if field[min(max(round(y), 0), last), min(max(round(x), 0), last)] < inflation - 1e-4:
            for offset in range(HEADINGS):
                room[row, offset] = clearance(field, discs, x, y, yaw + offset * TURN)
    return room


@native("f8[:, :], f8[:], f8, b1, f8[:, :], i8[:, :]")
def _relax(
    prices: Array, steps: Array, turn: float, slides: bool, costs: Array, parents: Indices
) -> None:
    """Fill in the least cost of each row and offset, and the flat index of the one before it.

    A robot that `slides` turns as it goes, which saves it half of the turn's cost.
    """
    for row in range(len(costs)):
        for offset in range(HEADINGS if row else 0):
            for change in range(-int(slides), int(slides) + 1):
                old = (offset + change) % HEADINGS
                move = steps[offset] + abs(change) * turn / 2
                cost = costs[row - 1, old] + prices[row, offset] * move
                if cost < costs[row, offset]:
                    costs[row, offset] = cost
                    parents[row, offset] = (row - 1) * HEADINGS + old
        for change in 1, -1:
            for index in range(2 * HEADINGS):
                old = change * index % HEADINGS
                offset = (old + change) % HEADINGS
                cost = costs[row, old] + prices[row, offset] * turn
                if cost < costs[row, offset]:
                    costs[row, offset] = cost
                    parents[row, offset] = row * HEADINGS + old
