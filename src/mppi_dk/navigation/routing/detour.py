"""A way past obstacles that the robot can drive.

Samples see one horizon ahead, and so stop in front of any obstacle that takes longer to pass. The
search is spread over control steps by the work done, not by the clock, so a seed repeats a run.
"""

import math
from collections.abc import Callable, Generator, Iterator
from itertools import count

import numpy as np

from mppi_dk.arrays import Array, Indices
from mppi_dk.navigation.frames import placed
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.routing import search
from mppi_dk.navigation.routing.survey import CRAMPED, LEEWAY, TIGHT, Survey
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Layer, clearances

NODES, POSES = 40_000, 5_000
"""How many of each are searched in a second of control."""

MOST_POSES = 150_000

PATIENCE, TRIES = 0.15, 3
"""The seconds of search over poses after which the robot waits for it, and how often that starts
again because the robot has left the way that it found."""

LOYALTY = 0.9
"""What a step along the line costs. Below 1, a detour returns to the line as soon as it can."""

OBSTRUCTED = 50.0
"""What one costs where the robot does not fit, so that a detour passes the next obstacle too."""

WIDER = 1.15
"""The factor on the turning radius of a car, which needs some steering left to correct with."""

Detour = tuple[Array, int]
"""Rows of x, y and yaw or NaN from the robot to the line, and the line's row that they meet."""


def room_for(vehicle: Vehicle) -> float:
    """The clearance with which a way counts as free."""
    return vehicle.floor + LEEWAY + vehicle.body.excess


def find_detour(
    vehicle: Vehicle,
    survey: Survey,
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
    pose, body, radius = where(), vehicle.body, WIDER * vehicle.agility.turning_radius
    yield from survey.make(loose, pose[:2])
    exits = survey.index(line[:, :2])
    usable, fees = _exits(vehicle, survey, pose, line, exits, skip)
    flood = _Flood(survey, pose, exits[usable], fees, math.ceil(NODES * dt))
    yield from flood.spread(0.0)
    if not flood.costs[flood.start] < math.inf:
        return None
    if not (posed or radius):
        yield from flood.spread(2 * TIGHT * math.dist(where()[:2], pose[:2]))
        points, node = flood.way(pose := where())
        rejoin = int(usable[np.where(exits[usable] == node, fees, np.inf).argmin()])
        way = np.vstack([pose[:2], _placed(survey, points[1:-1]), line[rejoin, :2]])
        if not body.swing or _fits(vehicle, survey, pose, Path(way)):
            return np.column_stack([way, np.full(len(way), np.nan)]), rejoin

    yield from flood.spread(8 * radius + 16 * body.outer)
    usable = usable[fees < flood.costs[exits[usable]] + (1 + 2 * radius) / survey.spacing]
    for _ in range(TRIES):
        poses = yield from _manoeuvre(
            vehicle, survey, pose := where(), flood.costs, line[usable], dt
        )
        if poses is None:
            return None
        errors = np.hypot(*(line[usable, :2] - poses[-1, :2]).T)
        rejoin = int(usable[(errors - np.cos(line[usable, 2] - poses[-1, 2])).argmin()])
        way = np.vstack([pose, poses[:-1], line[rejoin, :3]])
        if Path(way).offset(where()[:2]) < body.half_width + survey.spacing:
            break
    return way, rejoin


class _Flood:
    """The cost to go from the survey's nodes, as far as it has been spread."""

    def __init__(
        self, survey: Survey, pose: Array, exits: Indices, fees: Array, budget: int
    ) -> None:
        self._survey, self._budget, size = survey, budget, survey.side**2
        self.start = int(survey.index(pose[None, :2])[0])
        self.costs = np.full(size, np.inf, dtype=np.float32)
        self._onward, self._settled = np.zeros(size, dtype=np.int32), np.zeros(size, dtype=bool)
        self._heap = _heap(size)
        search.seed(self.costs, self._heap, survey.side, self.start, exits, fees)

    def spread(self, beyond: float) -> Iterator[bool]:
        """Over all the ways from the start that are at most so many metres dearer than the best."""
        survey, state = self._survey, (self.costs, self._onward, self._settled, self._heap)
        aims = survey.side, self.start, beyond / survey.spacing, self._budget
        yield False
        while not search.flood(survey.tolls, *state, *aims):
            yield False

    def way(self, pose: Array) -> tuple[Array, int]:
        """From the robot if it has been spread so far, or else from the start; and its exit."""
        survey, node = self._survey, int(self._survey.index(pose[None, :2])[0])
        first = node if self.costs[node] < math.inf else self.start
        return search.descend(self._onward, survey.field, first, survey.roomy)


def _exits(
    vehicle: Vehicle, survey: Survey, pose: Array, line: Array, nodes: Indices, skip: float
) -> tuple[Indices, Array]:
    """The rows of the line at which a detour may end, and the cost of the rest from each."""
    wanted = room_for(vehicle)
    free = clearances(vehicle.body, survey.layers, line, wanted) >= wanted
    free[-1] = clearances(vehicle.body, survey.layers, line[-1:], wanted)[0] >= vehicle.floor
    lengths = np.append(0, np.hypot(*np.diff(line[:, :2], axis=0).T))
    passable = free & survey.known(line[:, :2], pose[:2])
    (usable,) = np.nonzero(passable & (np.cumsum(lengths * passable) <= skip))
    tolls = np.minimum(survey.tolls[nodes], 1 + TIGHT + CRAMPED)
    along = np.cumsum(lengths * np.where(free, tolls, OBSTRUCTED)) / survey.spacing
    survey.tolls[nodes[usable]] = tolls[usable]  # It fits there, if not on the node.
    return usable, LOYALTY * (along[-1] - along[usable]) + 4 * (tolls[usable] - 1)


def _fits(vehicle: Vehicle, survey: Survey, pose: Array, way: Path) -> bool:
    """Whether the robot can turn to face along a way and follow it, or at least gets no nearer."""
    track = np.vstack([[*pose, 0], way.track(np.arange(0, way.length, survey.spacing))])
    found = clearances(vehicle.body, survey.layers, track, room_for(vehicle))
    return bool(found.min() >= found[0] - 1e-4)


def _manoeuvre(
    vehicle: Vehicle, survey: Survey, pose: Array, costs: Array, exits: Array, dt: float
) -> Generator[bool, None, Array | None]:
    """The poses that lead on from the robot's to one of the `exits`, by arcs and by turns."""
    side, spacing, turn, moves = (
        survey.side,
        survey.spacing,
        survey.frame[2],
        _moves(vehicle, survey),
    )
    arrivals, near = np.full(side**2, np.nan, dtype=np.float32), int(moves[0, 0] / 2)
    offsets = np.arange(-near, near + 1)
    around = survey.index(exits[:, :2])[:, None] + (side * offsets[:, None] + offsets).ravel()
    arrivals[around.clip(0, side**2 - 1)] = exits[:, 2:3] - turn
    poses, heap = np.empty((MOST_POSES, 7)), _heap(MOST_POSES)
    poses[0, 0] = 1
    poses[1] = *survey.nodes(pose[None, :2])[0], round((pose[2] - turn) / search.TURN), 0, 0, 0, 0
    heap[:2] = (1, 0), (0, 1)
    lattice = survey.field, survey.tolls, costs, arrivals
    robot = vehicle.body.discs / [spacing, spacing, 1], moves, vehicle.floor + LEEWAY, survey.roomy
    state = poses, np.zeros(side**2, dtype=np.uint32), heap, math.ceil(POSES * dt)
    for steps in count():
        yield steps * dt > PATIENCE
        if (row := search.manoeuvre(*lattice, *robot, *state)) != search.SEARCHING:
            break
    if row == search.FAILED:
        return None
    rows = []
    while row > 1:
        rows.append(row)
        row = int(poses[row, 4])
    found = poses[rows[::-1]]
    return np.column_stack([_placed(survey, found[:, :2]), found[:, 2] * search.TURN + turn])


def _moves(vehicle: Vehicle, survey: Survey) -> Array:
    able = vehicle.agility
    length = max(WIDER * able.turning_radius * search.TURN / survey.spacing, 2.0)
    gears = (1, -1) if able.speeds[1] > 0.1 * able.speed else (1,)
    moves = [(gear * length, turn, 0.0) for gear in gears for turn in (0, 1, -1)]
    if not able.turning_radius:
        fee = 2 * max(vehicle.body.outer, 0.25) * search.TURN / survey.spacing
        moves += [(0.0, 1, fee), (0.0, -1, fee)]
    return np.array(moves)


def _placed(survey: Survey, nodes: Array) -> Array:
    return placed(nodes * survey.spacing, survey.frame)


def _heap(size: int) -> Array:
    heap = np.empty((size + 2, 2), dtype=np.float32)
    heap[0, 0] = 0
    return heap
