"""Two searches of a square lattice. Each does a set amount of work, and goes on at the next call.

Lengths are in lattice steps. A heap has rows of a key and an item, and its size in its first row.
"""

import math
from typing import Any

import numpy as np

from mppi_dk.arrays import Array, Indices, Mask
from mppi_dk.kernel.jit import helper, native

HEADINGS = 32
TURN = math.tau / HEADINGS

SEARCHING, FAILED = -1, -2

MOVE = np.dtype([("length", "f8"), ("aside", "f8"), ("turn", "i8"), ("cost", "f8")])
"""A motion primitive: so far ahead and to the left, with a turn in `TURN`s."""

ANY_HEADING = math.inf
"""That of an exit which the robot may reach facing any way."""

POSE = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("heading", "i8"),  # In `TURN`s.
        ("cost", "f8"),
        ("parent", "i8"),
        ("gear", "f8"),  # The length of the last move that had one.
        ("clearance", "f8"),
    ]
)
"""A node of the search over poses."""

HEURISTIC_WEIGHT = 1.5
"""The factor on the cost to go in the search over poses. Above 1 it is quicker, and not exact."""

SHIFTING = 8.0
"""The cost of changing gear."""


def new_heap(size: int) -> Array:
    heap = np.empty((size + 2, 2), dtype=np.float32)
    heap[0, 0] = 0
    return heap


@helper
def _push(heap: Array, key: float, item: int) -> None:
    slot = int(heap[0, 0]) + 1
    if slot < len(heap):
        heap[0, 0] = slot
        while slot > 1 and heap[slot >> 1, 0] > key:
            heap[slot, 0] = heap[slot >> 1, 0]
            heap[slot, 1] = heap[slot >> 1, 1]
            slot >>= 1
        heap[slot, 0] = key
        heap[slot, 1] = item


@helper
def _pop(heap: Array) -> int:
    size = int(heap[0, 0])
    least = int(heap[1, 1])
    key = heap[size, 0]
    item = heap[size, 1]
    slot = 1
    heap[0, 0] = size - 1
    while 2 * slot < size:
        child = 2 * slot + (heap[2 * slot + 1, 0] < heap[2 * slot, 0])
        if heap[child, 0] >= key:
            break
        heap[slot, 0] = heap[child, 0]
        heap[slot, 1] = heap[child, 1]
        slot = child
    heap[slot, 0] = key
    heap[slot, 1] = item
    return least


@helper
def _apart(node: int, other: int, side: int) -> float:
    across, along = abs(node % side - other % side), abs(node // side - other // side)
    return max(across, along) + 0.41 * min(across, along)


@native("f4[:], f4[:, :], i8, i8, i8[:], f8[:]")
def seed(
    costs: Array, heap: Array, side: int, start: int, exits: Indices, exit_costs: Array
) -> None:
    for index in range(len(exits)):
        if exit_costs[index] < costs[exits[index]]:
            costs[exits[index]] = exit_costs[index]
            _push(heap, exit_costs[index] + _apart(exits[index], start, side), exits[index])


@native("f4[:], f4[:], i4[:], b1[:], f4[:, :], i8, i8, f8, i8")
def flood(
    cell_costs: Array,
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
    dearer than the best. A wall's cell_cost is infinite, and the border is one.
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
                cost = costs[node] + cell_costs[other] * (1.4142 if up and right else 1.0)
                if cost < costs[other] and not settled[other]:
                    costs[other] = cost
                    onward[other] = node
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
def descend(onward: Indices, field: Array, start: int, inflation: float) -> tuple[Array, int]:
    """The points from the start to its exit, and the exit's node.

    They are pulled straight, but no nearer to an obstacle than they are, or than `inflation`.
    """
    count = 1
    node = start
    side = len(field)
    while onward[node]:
        count = count + 1
        node = onward[node]
    way = np.empty((count, 2))
    room = np.empty(count)
    last = node
    node = start
    for index in range(count):
        way[index, 0] = node % side
        way[index, 1] = node // side
        room[index] = min(field[node // side, node % side], inflation) - 0.01
        node = onward[node]
    for _ in range(24):
        for index in range(1, count - 1):
            x = (way[index - 1, 0] + way[index, 0] + way[index + 1, 0]) / 3
            y = (way[index - 1, 1] + way[index, 1] + way[index + 1, 1]) / 3
            if _distance(field, x, y) >= room[index]:
                way[index, 0] = x
                way[index, 1] = y
    return way, last


@helper
def clearance(field: Array, discs: Array, x: float, y: float, yaw: float) -> float:
    """The metres from a body's discs to the nearest obstacle."""
    least = math.inf
    cosine = math.cos(yaw)
    sine = math.sin(yaw)
    for disc in range(len(discs)):
        ahead, aside = discs[disc, 0], discs[disc, 1]
        gap = _distance(field, x + cosine * ahead - sine * aside, y + sine * ahead + cosine * aside)
        least = min(least, gap - discs[disc, 2])
    return least


@native("f4[:, :], f4[:], f4[:], f4[:], f8[:, :], f8, f8, u4[:], f4[:, :], i8, i8", MOVE, POSE)
def hybrid_a_star(
    field: Array,
    cell_costs: Array,
    costs: Array,
    arrivals: Array,
    discs: Array,
    margin: float,
    inflation: float,
    visited: Indices,
    heap: Array,
    budget: int,
    count: int,
    moves: Any,
    poses: Any,
) -> tuple[int, int]:
    """Led by the `costs` of `flood`. Gives the pose that reached an exit, and the new `count`.

    Args:
        arrivals: The heading to have at each node that is an exit, and NaN elsewhere.
        count: How many of the `poses` are in use. The first is the start.
    """
    side = len(field)
    cell = max(abs(moves[0].length) / 2.2, 1.0)
    if count == 1:
        start = poses[0]
        start.clearance = clearance(field, discs, start.x, start.y, start.heading * TURN)
    for _ in range(budget):
        if not heap[0, 0] or count + len(moves) > len(poses):
            return FAILED, count
        index = _pop(heap)
        pose = poses[index]
        place = int(pose.y / cell) * side + int(pose.x / cell)
        bit = 1 << (pose.heading % HEADINGS)
        if visited[place] & bit:
            continue
        visited[place] |= bit
        wanted = arrivals[int(pose.y + 0.5) * side + int(pose.x + 0.5)]
        facing = math.cos(pose.heading * TURN - wanted) > math.cos(0.8 * TURN)
        if index and (facing or wanted == ANY_HEADING):
            return index, count

        for move in moves:
            heading = pose.heading + move.turn
            middle = (pose.heading + move.turn / 2) * TURN
            x = pose.x + move.length * math.cos(middle) - move.aside * math.sin(middle)
            y = pose.y + move.length * math.sin(middle) + move.aside * math.cos(middle)
            if not (0 < x < side - 1 and 0 < y < side - 1):
                continue
            node = int(y + 0.5) * side + int(x + 0.5)
            place = int(y / cell) * side + int(x / cell)
            if visited[place] & (1 << (heading % HEADINGS)) or not costs[node] < math.inf:
                continue
            room = math.inf
            if field[node // side, node % side] < inflation:
                half_way = clearance(field, discs, (pose.x + x) / 2, (pose.y + y) / 2, middle)
                room = min(clearance(field, discs, x, y, heading * TURN), half_way)
            if room < min(margin, pose.clearance - 1e-4):  # A start that is too near may be left.
                continue

            cell_cost = cell_costs[node] * (1 + max(1 - room / (2 * margin + 0.05), 0))
            cost = cell_cost * move.cost
            new = poses[count]
            new.x = x
            new.y = y
            new.heading = heading
            new.cost = pose.cost + (cost + SHIFTING * (move.length * pose.gear < 0))
            new.parent = index
            new.gear = move.length or pose.gear
            new.clearance = max(room, min(margin, pose.clearance))
            _push(heap, new.cost + HEURISTIC_WEIGHT * costs[node], count)
            count += 1
    return SEARCHING, count
