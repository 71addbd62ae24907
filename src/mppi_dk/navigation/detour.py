"""The shortest way past obstacles, over a lattice around the robot.

Samples see one horizon ahead, and so stop in front of any obstacle that takes longer to pass.
"""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.navigation.obstacles import Obstacles
from mppi_dk.task import Task

SIDE = 101
"""Nodes along each side of the lattice."""

STRIDES = (1, SIDE, SIDE - 1, SIDE + 1)
"""From a node to the next in its row, its column and its two diagonals."""

LENGTHS = (1.0, 1.0, 2**0.5, 2**0.5)

WALL = 1e6
"""The toll of a node that the robot does not fit on. One in the open costs 1."""

TIGHTEST = 5.0
"""The toll of one that it just fits on."""

LOYALTY = 0.9
"""What a step along the line costs. Below 1, a detour returns to the line as soon as it can."""


def find_detour(
    task: Task, obstacles: Obstacles, position: Array, line: Array, span: float, skip: float
) -> tuple[Array, int] | None:
    """Points that lead from the robot to a point of `line`, (k, 2), and the index of that one.

    The line starts where an obstacle is first in the way. At most `skip` metres of it that are
    free are left out. The lattice reaches `span` metres each way from a point ahead; if it holds no
    way, the result is None.
    """
    spacing = span / (SIDE // 2)
    ahead = (line[-1] - position) / 2
    middle = position + ahead / max(math.hypot(*ahead) / (0.65 * span), 1)
    points, clearance = obstacles.survey(task, middle, spacing * (np.arange(SIDE) - SIDE // 2))
    squeeze = np.maximum(
        1 - (clearance - obstacles.margin) / (obstacles.limit - obstacles.margin), 0
    )
    fits = clearance >= max(obstacles.margin, 0.75 * spacing - obstacles.radius)
    tolls = np.where(fits, 1 + (TIGHTEST - 1) * squeeze**2, WALL)
    tolls[[0, -1]] = tolls[:, [0, -1]] = WALL

    axes = np.array([points[0, 1], points[1, 0]]) - points[0, 0]
    places = (np.vstack([position, line]) - points[0, 0]) @ axes.T / spacing**2
    nearest = np.clip(np.rint(places), 0, SIDE - 1).astype(int) @ [1, SIDE]
    start, exits = int(nearest[0]), nearest[1:]
    seen = np.hypot(*(line - position).T) <= obstacles.reach
    free = obstacles.clearance(line) >= obstacles.margin
    if seen[-1] and free[-1]:
        tolls.flat[exits[-1]] = min(tolls.flat[exits[-1]], TIGHTEST)  # It fits off the nodes.
    lengths = np.append(0, np.hypot(*np.diff(line, axis=0).T))
    passable = (tolls.flat[exits] < WALL) & (free | ~seen)
    (usable,) = np.nonzero(passable & (np.cumsum(lengths * passable) <= skip))
    if not len(usable):
        return None
    along = np.cumsum(lengths * np.minimum(tolls.flat[exits], TIGHTEST)) / spacing
    fees = LOYALTY * (along[-1] - along[usable]) + 4 * (tolls.flat[exits[usable]] - 1)
    costs = np.full(SIDE**2, WALL)
    np.minimum.at(costs, exits[usable], fees)

    nodes = _descend(start, _spread(costs.copy(), tolls.ravel(), start), costs, tolls.ravel())
    if not nodes:
        return None
    rejoin = int(usable[np.where(exits[usable] == nodes[-1], fees, np.inf).argmin()])
    way = np.vstack([position, points.reshape(-1, 2)[nodes[1:-1]], line[rejoin]])
    for _ in range(2):
        way[1:-1] = (way[:-2] + way[1:-1] + way[2:]) / 3
    return way, rejoin


def _spread(costs: Array, tolls: Array, start: int) -> Array:
    """Lower each node's cost to that of its cheapest way to another, by sweeping along lines.

    It ends once the way from the start hardly improves.
    """
    sweeps = []
    for stride, length in zip(STRIDES, LENGTHS, strict=True):
        whole = len(costs) // stride * stride
        for order in (1, -1):
            paid = np.cumsum(length * tolls[:whole].reshape(-1, stride)[::order], axis=0)
            sweeps.append((costs[:whole].reshape(-1, stride)[::order], paid))
    for _ in range(SIDE // 4):
        before = costs.copy()
        for view, paid in sweeps:
            np.minimum(view, np.minimum.accumulate(view - paid, axis=0) + paid, out=view)
        gain = before[start] - costs[start] if costs[start] < WALL / 2 else (before - costs).max()
        if gain < 1:
            break
    return costs


def _descend(start: int, costs: Array, fees: Array, tolls: Array) -> list[int]:
    """The nodes from beside the start down to an exit, or none if walls are in the way."""
    offsets, lengths = np.array([*STRIDES, *(-each for each in STRIDES)]), np.tile(LENGTHS, 2)
    starts = start + np.append(0, offsets)
    nodes = [int(starts[costs[starts].argmin()])]
    if costs[nodes[0]] > WALL / 2:
        return []
    while costs[node := nodes[-1]] < fees[node] - 0.01:
        nodes.append(node + offsets[(costs[node + offsets] + lengths * tolls[node]).argmin()])
    return nodes
