"""Two searches of a square lattice. Each does a set amount of work, and goes on at the next call.

Lengths are in lattice steps. A heap has rows of a key and an item, and its size in its first row.
"""

import math

import numpy as np

from mppi_dk.arrays import Array, Indices, Mask
from mppi_dk.kernel.jit import helper, native

HEADINGS = 32
TURN = math.tau / HEADINGS

SEARCHING, FAILED = -1, -2

GREED = 1.5
"""The factor on the cost to go in the search over poses. Above 1 it is quicker, and not exact."""

REVERSING, STEERING, SHIFTING = 2.0, 0.2, 8.0
"""The factor on a step backwards, the surcharge on a curved one, and the cost of changing gear."""


@helper
def _push(heap: Array, key: float, item: int) -> None:
    slot = int(heap[0, 0]) + 1
    if slot < len(heap):
        heap[0, 0] = slot
        while slot > 1 and heap[slot >> 1, 0] > key:
            heap[slot, 0], heap[slot, 1] = heap[slot >> 1, 0], heap[slot >> 1, 1]
            slot >>= 1
        heap[slot, 0], heap[slot, 1] = key, item


@helper
def _pop(heap: Array) -> int:
    size, least = int(heap[0, 0]), int(heap[1, 1])
    key, item, slot, heap[0, 0] = heap[size, 0], heap[size, 1], 1, size - 1
    while 2 * slot < size:
        child = 2 * slot + (heap[2 * slot + 1, 0] < heap[2 * slot, 0])
        if heap[child, 0] >= key:
            break
        heap[slot, 0], heap[slot, 1], slot = heap[child, 0], heap[child, 1], child
    heap[slot, 0], heap[slot, 1] = key, item
    return least


@helper
def _apart(node: int, other: int, side: int) -> float:
    across, along = abs(node % side - other % side), abs(node // side - other // side)
    return max(across, along) + 0.41 * min(across, along)


@native("f4[:], f4[:, :], i8, i8, i8[:], f8[:]")
def seed(costs: Array, heap: Array, side: int, start: int, exits: Indices, fees: Array) -> None:
    for index in range(len(exits)):
        if fees[index] < costs[exits[index]]:
            costs[exits[index]] = fees[index]
            _push(heap, fees[index] + _apart(exits[index], start, side), exits[index])


@native("f4[:], f4[:], i4[:], b1[:], f4[:, :], i8, i8, f8, i8")
def flood(
    tolls: Array,
    costs: Array,
    onward: Indices,
    settled: Mask,
    heap: Array,
    side: int,
    start: int,
    beyond: float,
    budget: int,
) -> bool:
    """A* from the exits to the start, over flat arrays. Gives whether it has ended.

    It finds each node's cost to go and the node `onward`, for all that lie on ways at most `beyond`
    dearer than the best. A wall's toll is infinite, and the border is one.
    """
    for _ in range(budget):
        if not heap[0, 0] or heap[1, 0] > costs[start] + beyond:
            return True
        node = _pop(heap)
        if settled[node]:
            continue
        settled[node] = True
        column, row = node % side - start % side, node // side - start // side
        for up in range(-1, 2):
            for right in range(-1, 2):
                other = node + up * side + right
                cost = costs[node] + tolls[other] * (1.4142 if up and right else 1.0)
                if cost < costs[other] and not settled[other]:
                    costs[other], onward[other] = cost, node
                    across, along = abs(column + right), abs(row + up)
                    _push(heap, cost + max(across, along) + 0.41 * min(across, along), other)
    return False


@helper
def _distance(field: Array, x: float, y: float) -> float:
    """Between the nodes. Beyond them nothing is known of."""
    if not (0 <= x < len(field) - 1 and 0 <= y < len(field) - 1):
        return math.inf
    column, row = int(x), int(y)
    below = field[row, column] + (x - column) * (field[row, column + 1] - field[row, column])
    left, right = field[row + 1, column], field[row + 1, column + 1]
    return float(below + (y - row) * (left + (x - column) * (right - left) - below))


@native("i4[:], f4[:, :], i8, f8")
def descend(onward: Indices, field: Array, start: int, roomy: float) -> tuple[Array, int]:
    """The points from the start to its exit, and the exit's node.

    They are pulled straight, but no nearer to an obstacle than they are, or than `roomy` metres.
    """
    count, node, side = 1, start, len(field)
    while onward[node]:
        count, node = count + 1, onward[node]
    way, room, last, node = np.empty((count, 2)), np.empty(count), node, start
    for index in range(count):
        way[index, 0], way[index, 1] = node % side, node // side
        room[index], node = min(field[node // side, node % side], roomy) - 0.01, onward[node]
    for _ in range(24):
        for index in range(1, count - 1):
            x = (way[index - 1, 0] + way[index, 0] + way[index + 1, 0]) / 3
            y = (way[index - 1, 1] + way[index, 1] + way[index + 1, 1]) / 3
            if _distance(field, x, y) >= room[index]:
                way[index, 0], way[index, 1] = x, y
    return way, last


@helper
def _clearance(field: Array, discs: Array, x: float, y: float, yaw: float) -> float:
    least, cosine, sine = math.inf, math.cos(yaw), math.sin(yaw)
    for disc in range(len(discs)):
        ahead, aside = discs[disc, 0], discs[disc, 1]
        gap = _distance(field, x + cosine * ahead - sine * aside, y + sine * ahead + cosine * aside)
        least = min(least, gap - discs[disc, 2])
    return least


@native("f4[:, :], f4[:], f4[:], f4[:], f8[:, :], f8[:, :], f8, f8, f8[:, :], u4[:], f4[:, :], i8")
def manoeuvre(
    field: Array,
    tolls: Array,
    costs: Array,
    arrivals: Array,
    discs: Array,
    moves: Array,
    margin: float,
    roomy: float,
    poses: Array,
    visited: Indices,
    heap: Array,
    budget: int,
) -> int:
    """Hybrid A*, led by the `costs` of `flood`. Gives the row of `poses` that reached an exit.

    `arrivals` has the heading to have at each node that is an exit, and NaN elsewhere. A move is
    its length, which is negative backwards, its turn in `TURN`s, and what that turn costs. A pose
    is x, y, heading, cost so far, the row before it, its move's length, and its clearance. The
    first row counts the others, and the second is the start.
    """
    side, cell = len(field), max(abs(moves[0, 0]) / 2.2, 1.0)
    if poses[0, 0] == 1:
        poses[1, 6] = _clearance(field, discs, poses[1, 0], poses[1, 1], poses[1, 2] * TURN)
    for _ in range(budget):
        if not heap[0, 0] or poses[0, 0] + len(moves) >= len(poses):
            return FAILED
        row = _pop(heap)
        x, y, heading = poses[row, 0], poses[row, 1], int(poses[row, 2])
        place, bit = int(y / cell) * side + int(x / cell), 1 << (heading % HEADINGS)
        if visited[place] & bit:
            continue
        visited[place] |= bit
        error = heading * TURN - arrivals[int(y + 0.5) * side + int(x + 0.5)]
        if row > 1 and math.cos(error) > math.cos(0.8 * TURN):
            return row
        for move in range(len(moves)):
            length, turn = moves[move, 0], int(moves[move, 1])
            middle = (heading + turn / 2) * TURN
            east, north = x + length * math.cos(middle), y + length * math.sin(middle)
            if not (0 < east < side - 1 and 0 < north < side - 1):
                continue
            node = int(north + 0.5) * side + int(east + 0.5)
            place, bit = (
                int(north / cell) * side + int(east / cell),
                1 << ((heading + turn) % HEADINGS),
            )
            if visited[place] & bit or not costs[node] < math.inf:
                continue
            room = math.inf
            if field[node // side, node % side] < roomy:
                room = _clearance(field, discs, east, north, (heading + turn) * TURN)
                room = min(room, _clearance(field, discs, (x + east) / 2, (y + north) / 2, middle))
            if room < min(margin, poses[row, 6] - 1e-4):  # A start that is too near may be left.
                continue
            toll = tolls[node] * (1 + max(1 - room / (2 * margin + 0.05), 0))
            cost = abs(length) * (REVERSING if length < 0 else 1) * (1 + STEERING * abs(turn))
            cost = toll * (cost + moves[move, 2]) + SHIFTING * (length * poses[row, 5] < 0)
            new = poses[0, 0] = int(poses[0, 0]) + 1
            poses[new, 0], poses[new, 1], poses[new, 2] = east, north, heading + turn
            poses[new, 3], poses[new, 4] = poses[row, 3] + cost, row
            poses[new, 5], poses[new, 6] = (
                length or poses[row, 5],
                max(room, min(margin, poses[row, 6])),
            )
            _push(heap, poses[new, 3] + GREED * costs[node], new)
    return SEARCHING
