"""A way past obstacles that the robot can drive.

Samples see one horizon ahead, and so stop in front of any obstacle that takes longer to pass. The
search is spread over control steps by the work done, not by the clock, so a seed repeats a run.
"""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, Indices
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.routing import search
from mppi_dk.navigation.routing.headings import face_along
from mppi_dk.navigation.routing.lattice import CRAMPED_COST, TIGHT_COST, TRACKING_MARGIN, Lattice
from mppi_dk.navigation.routing.manoeuvre import manoeuvre
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Layer, clearances

NODES = 40_000
"""How many are searched in a second of control."""

TRIES = 3
"""How often a search over poses starts again because the robot has left the way that it found."""

ON_LINE_COST = 0.9
"""What a step along the line costs. Below 1, a detour returns to the line as soon as it can."""

OBSTRUCTED_COST = 50.0
"""What one costs where the robot does not fit, so that a detour passes the next obstacle too."""


class Line(NamedTuple):
    """The stretch of the direct way that a detour leads back to."""

    track: Array
    """From where an obstacle is in the way, a lattice step apart, (k, 4)."""
    skip: float
    """The most metres of it that are free and may be left out."""
    ends_at_goal: bool


class Detour(NamedTuple):
    rows: Array
    """x, y and yaw or NaN, from the robot to the line."""
    meets: int
    """The line's row that they end on."""
    askew: float = 0.0
    """The radians by which the robot is turned from the line's yaw there."""


class _Exits(NamedTuple):
    """Where a detour may end."""

    rows: Indices
    """Those of the line."""
    costs: Array
    """Of the rest of the line from each."""
    yaws: Array
    """The one to have at each, or `search.ANY_HEADING`."""


def room_for(vehicle: Vehicle) -> float:
    """The clearance with which a way counts as free."""
    return vehicle.floor + TRACKING_MARGIN + vehicle.outline.excess


def find_detour(
    vehicle: Vehicle,
    lattice: Lattice,
    loose: list[Layer],
    where: Callable[[], Array],
    line: Line,
    posed: bool,
    dt: float,
) -> Generator[bool, None, Detour | None]:
    """Search from the robot to the line. Each step yields whether the robot had better wait.

    The shortest way for a point is taken if the robot can drive it, facing along it or else turned
    from it. If not, or if the way must be `posed`, it guides a search over poses. `where` gives
    the robot's pose as it moves on.
    """
    pose = where()
    outline = vehicle.outline
    radius = vehicle.turning_radius
    track = line.track
    yield from lattice.make(loose, pose[:2])
    nodes = lattice.index(track[:, :2])
    exits = _exits(vehicle, lattice, pose, line, nodes)
    if not (len(exits.rows) or line.ends_at_goal):
        exits = _frontier(lattice, pose, track, nodes)
    nodes = nodes[exits.rows]
    flood = _Flood(lattice, pose, nodes, exits.costs, math.ceil(NODES * dt))
    yield from flood.spread(0.0)
    if not flood.costs[flood.start] < math.inf:
        return None
    if not (posed or radius):
        yield from flood.spread(2 * TIGHT_COST * math.dist(where()[:2], pose[:2]))
        points, node = flood.way(pose := where())
        meets = int(exits.rows[np.where(nodes == node, exits.costs, np.inf).argmin()])
        way = np.vstack([pose[:2], lattice.placed(points[1:-1]), track[meets, :2]])
        if not outline.swing or _fits(vehicle, lattice, pose, Path(way)):
            return Detour(np.column_stack([way, np.full(len(way), np.nan)]), meets)
        yield False
        if found := _turned_along(vehicle, lattice, pose, Path(way), track, meets, exits):
            return found

    yield from flood.spread(8 * radius + 16 * outline.outer)
    worthwhile = exits.costs < flood.costs[nodes] + (1 + 2 * radius) / lattice.spacing
    rows = exits.rows[worthwhile]
    ends = np.column_stack([track[rows, :2], exits.yaws[worthwhile]])
    for _ in range(TRIES):
        poses = yield from manoeuvre(vehicle, lattice, pose := where(), flood.costs, ends, dt)
        if poses is None:
            return None
        errors = np.hypot(*(track[rows, :2] - poses[-1, :2]).T)
        meets = int(rows[(errors - np.cos(track[rows, YAW] - poses[-1, YAW])).argmin()])
        found = _joined(np.vstack([pose, poses]), track, meets)
        if Path(found.rows).offset(where()[:2]) < outline.half_width + lattice.spacing:
            break
    return found


def _turned_along(
    vehicle: Vehicle,
    lattice: Lattice,
    pose: Array,
    way: Path,
    track: Array,
    meets: int,
    exits: _Exits,
) -> Detour | None:
    """Along a way that meets the line's track, and on along that until the robot faces along it."""
    before = way.track(np.arange(0, way.length, lattice.spacing))
    points = np.vstack([before, track[meets : exits.rows[-1] + 1]])[:, :2]
    whole = Path(points)
    places = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    arrivals = np.full(len(points), np.nan)
    onward = exits.rows >= meets
    arrivals[len(before) + exits.rows[onward] - meets] = exits.yaws[onward]
    found = face_along(vehicle, lattice, whole.track(places), pose[YAW], arrivals)
    if found is None:
        return None
    poses, last = found
    return _joined(poses, track, meets + last - len(before))


def _joined(poses: Array, track: Array, meets: int) -> Detour:
    """With the last of the poses moved on to a row of the line's track."""
    askew = _quarter_turns(poses[-1, YAW] - track[meets, YAW])
    end = np.append(track[meets, :2], track[meets, YAW] + askew)
    return Detour(np.vstack([poses[:-1], end]), meets, askew)


def _quarter_turns(angle: float) -> float:
    """The nearest of straight ahead, sideways and backwards."""
    return math.pi / 2 * round(math.remainder(angle, math.tau) / (math.pi / 2))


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
        self._heap = search.new_heap(size)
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


def _exits(vehicle: Vehicle, lattice: Lattice, pose: Array, line: Line, nodes: Indices) -> _Exits:
    """Those at which the robot faces along the line."""
    track = line.track
    wanted = room_for(vehicle)
    free = clearances(vehicle.outline, lattice.layers, track, wanted) >= wanted
    free[-1] = clearances(vehicle.outline, lattice.layers, track[-1:], wanted)[0] >= vehicle.floor
    lengths = np.append(0, np.hypot(*np.diff(track[:, :2], axis=0).T))
    passable = free & lattice.known(track[:, :2], pose[:2])
    hemmed_in = _first_chance_to_turn(vehicle, lattice, pose, track, nodes)
    passable[: min(hemmed_in, len(track) - line.ends_at_goal)] = False
    (rows,) = np.nonzero(passable & (np.cumsum(lengths * passable) <= line.skip))
    cell_costs = np.minimum(lattice.cell_costs[nodes], 1 + TIGHT_COST + CRAMPED_COST)
    along = np.cumsum(lengths * np.where(free, cell_costs, OBSTRUCTED_COST)) / lattice.spacing
    lattice.cell_costs[nodes[rows]] = cell_costs[rows]  # It fits there, if not on the node.
    costs = ON_LINE_COST * (along[-1] - along[rows]) + 4 * (cell_costs[rows] - 1)
    return _Exits(rows, costs, track[rows, YAW])


def _first_chance_to_turn(
    vehicle: Vehicle, lattice: Lattice, pose: Array, track: Array, nodes: Indices
) -> int:
    """The first row of the line's track at which a robot that stands askew on it can turn."""
    outline = vehicle.outline
    on_it = math.dist(pose[:2], track[0, :2]) < outline.outer
    if not (on_it and _quarter_turns(pose[YAW] - track[0, YAW])):
        return 0
    needed = outline.outer + vehicle.floor if outline.swing else 0.0
    return int(np.cumprod(lattice.field.ravel()[nodes] < needed).sum())


def _frontier(lattice: Lattice, pose: Array, track: Array, nodes: Indices) -> _Exits:
    """Where the line leaves the lattice, if the robot may fit there at all, facing any way."""
    last = np.flatnonzero(lattice.known(track[:, :2], pose[:2]))[-1:]
    rows = last[lattice.cell_costs[nodes[last]] < math.inf]
    return _Exits(rows, np.zeros(len(rows)), np.full(len(rows), search.ANY_HEADING))


def _fits(vehicle: Vehicle, lattice: Lattice, pose: Array, way: Path) -> bool:
    """Whether the robot can turn to face along a way and follow it, or at least gets no nearer."""
    track = np.vstack([[*pose, 0], way.track(np.arange(0, way.length, lattice.spacing))])
    found = clearances(vehicle.outline, lattice.layers, track, room_for(vehicle))
    return bool(found.min() >= found[0] - 1e-4)
