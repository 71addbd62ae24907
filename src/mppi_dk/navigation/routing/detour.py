"""A way past obstacles that the robot can drive.

Samples see one horizon ahead, and so stop in front of any obstacle that takes longer to pass. The
search is spread over control steps by the work done, not by the clock, so a seed repeats a run.
"""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array, Indices
from mppi_dk.geometry.poses import placed
from mppi_dk.navigation.columns import (
    YAW,
)
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.routing import search
from mppi_dk.navigation.routing.lattice import CRAMPED_COST, TIGHT_COST, TRACKING_MARGIN, Lattice
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Layer, clearances

NODES, POSES = 40_000, 5_000
"""How many of each are searched in a second of control."""

MOST_POSES = 150_000

CREEP_AFTER, TRIES = 0.15, 3
"""The seconds of search over poses after which the robot waits for it, and how often that starts
again because the robot has left the way that it found."""

ON_LINE_COST = 0.9
"""What a step along the line costs. Below 1, a detour returns to the line as soon as it can."""

OBSTRUCTED_COST = 50.0
"""What one costs where the robot does not fit, so that a detour passes the next obstacle too."""

RADIUS_FACTOR = 1.15
"""The factor on the turning radius of a car, which needs some steering left to correct with."""

Detour = tuple[Array, int]
"""Rows of x, y and yaw or NaN from the robot to the line, and the line's row that they meet."""


def room_for(vehicle: Vehicle) -> float:
    """The clearance with which a way counts as free."""
    return vehicle.floor + TRACKING_MARGIN + vehicle.outline.excess


def find_detour(
    vehicle: Vehicle,
    lattice: Lattice,
    loose: list[Layer],
    where: Callable[[], Array],
    line: Array,
    skip: float,
    posed: bool,
    dt: float,
) -> Generator[bool, None, Detour | None]:
    """Search from the robot to the track `line`, which starts where an obstacle is in the way.

    At most `skip` metres of it that are free are left out. The shortest way for a point is taken
    if the robot can drive it. If not, or if the way must be `posed`, it guides a search over poses.
    `where` gives the robot's pose as it moves on. Each step yields whether it had better wait.
    """
    pose = where()
    outline = vehicle.outline
    radius = RADIUS_FACTOR * vehicle.agility.turning_radius
    yield from lattice.make(loose, pose[:2])
    exits = lattice.index(line[:, :2])
    usable, exit_costs = _exits(vehicle, lattice, pose, line, exits, skip)
    flood = _Flood(lattice, pose, exits[usable], exit_costs, math.ceil(NODES * dt))
    yield from flood.spread(0.0)
    if not flood.costs[flood.start] < math.inf:
        return None
    if not (posed or radius):
        yield from flood.spread(2 * TIGHT_COST * math.dist(where()[:2], pose[:2]))
        points, node = flood.way(pose := where())
        rejoin = int(usable[np.where(exits[usable] == node, exit_costs, np.inf).argmin()])
        way = np.vstack([pose[:2], _placed(lattice, points[1:-1]), line[rejoin, :2]])
        if not outline.swing or _fits(vehicle, lattice, pose, Path(way)):
            return np.column_stack([way, np.full(len(way), np.nan)]), rejoin

    yield from flood.spread(8 * radius + 16 * outline.outer)
    usable = usable[exit_costs < flood.costs[exits[usable]] + (1 + 2 * radius) / lattice.spacing]
    for _ in range(TRIES):
        poses = yield from _manoeuvre(
            vehicle, lattice, pose := where(), flood.costs, line[usable], dt
        )
        if poses is None:
            return None
        errors = np.hypot(*(line[usable, :2] - poses[-1, :2]).T)
        rejoin = int(usable[(errors - np.cos(line[usable, YAW] - poses[-1, 2])).argmin()])
        way = np.vstack([pose, poses[:-1], line[rejoin, :3]])
        if Path(way).offset(where()[:2]) < outline.half_width + lattice.spacing:
            break
    return way, rejoin


class _Flood:
    """The cost to go from the lattice's nodes, as far as it has been spread."""

    def __init__(
        self, lattice: Lattice, pose: Array, exits: Indices, exit_costs: Array, budget: int
    ) -> None:
        self._lattice = lattice
        self._budget = budget
        size = lattice.side**2
        self.start = int(lattice.index(pose[None, :2])[0])
        self.costs = np.full(size, np.inf, dtype=np.float32)
        self._onward = np.zeros(size, dtype=np.int32)
        self._settled = np.zeros(size, dtype=bool)
        self._heap = _heap(size)
        search.seed(self.costs, self._heap, lattice.side, self.start, exits, exit_costs)

    def spread(self, beyond: float) -> Iterator[bool]:
        """Over all the ways from the start that are at most so many metres dearer than the best."""
        lattice = self._lattice
        state = (self.costs, self._onward, self._settled, self._heap)
        aims = lattice.side, self.start, beyond / lattice.spacing, self._budget
        yield False
        while not search.flood(lattice.cell_costs, *state, *aims):
            yield False

    def way(self, pose: Array) -> tuple[Array, int]:
        """From the robot if it has been spread so far, or else from the start; and its exit."""
        lattice = self._lattice
        node = int(self._lattice.index(pose[None, :2])[0])
        first = node if self.costs[node] < math.inf else self.start
        return search.descend(self._onward, lattice.field, first, lattice.inflation)


def _exits(
    vehicle: Vehicle, lattice: Lattice, pose: Array, line: Array, nodes: Indices, skip: float
) -> tuple[Indices, Array]:
    """The rows of the line at which a detour may end, and the cost of the rest from each."""
    wanted = room_for(vehicle)
    free = clearances(vehicle.outline, lattice.layers, line, wanted) >= wanted
    free[-1] = clearances(vehicle.outline, lattice.layers, line[-1:], wanted)[0] >= vehicle.floor
    lengths = np.append(0, np.hypot(*np.diff(line[:, :2], axis=0).T))
    passable = free & lattice.known(line[:, :2], pose[:2])
    (usable,) = np.nonzero(passable & (np.cumsum(lengths * passable) <= skip))
    cell_costs = np.minimum(lattice.cell_costs[nodes], 1 + TIGHT_COST + CRAMPED_COST)
    along = np.cumsum(lengths * np.where(free, cell_costs, OBSTRUCTED_COST)) / lattice.spacing
    lattice.cell_costs[nodes[usable]] = cell_costs[usable]  # It fits there, if not on the node.
    return usable, ON_LINE_COST * (along[-1] - along[usable]) + 4 * (cell_costs[usable] - 1)


def _fits(vehicle: Vehicle, lattice: Lattice, pose: Array, way: Path) -> bool:
    """Whether the robot can turn to face along a way and follow it, or at least gets no nearer."""
    track = np.vstack([[*pose, 0], way.track(np.arange(0, way.length, lattice.spacing))])
    found = clearances(vehicle.outline, lattice.layers, track, room_for(vehicle))
    return bool(found.min() >= found[0] - 1e-4)


def _manoeuvre(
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
    heap = _heap(MOST_POSES)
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
    points = _placed(lattice, np.column_stack([found["x"], found["y"]]))
    return np.column_stack([points, found["heading"] * search.TURN + turn])


def _moves(vehicle: Vehicle, lattice: Lattice) -> NDArray[np.void]:
    able = vehicle.agility
    length = max(RADIUS_FACTOR * able.turning_radius * search.TURN / lattice.spacing, 2.0)
    gears = (1, -1) if able.speeds[1] > 0.1 * able.speed else (1,)
    moves = [(gear * length, turn, 0.0) for gear in gears for turn in (0, 1, -1)]
    if not able.turning_radius:
        turn_cost = 2 * max(vehicle.outline.outer, 0.25) * search.TURN / lattice.spacing
        moves += [(0.0, 1, turn_cost), (0.0, -1, turn_cost)]
    return np.array(moves, search.MOVE)


def _placed(lattice: Lattice, nodes: Array) -> Array:
    return placed(nodes * lattice.spacing, lattice.frame)


def _heap(size: int) -> Array:
    heap = np.empty((size + 2, 2), dtype=np.float32)
    heap[0, 0] = 0
    return heap
