"""Everything that the robot must keep clear of."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from mppi_dk.arrays import Array, Mask, checked_as
from mppi_dk.errors import InputError
from mppi_dk.geometry.outline import SKIN, Outline
from mppi_dk.geometry.poses import all_within, placed, within
from mppi_dk.navigation.columns import (
    BOX_COLUMNS,
    CIRCLE,
    MOVING_CIRCLE,
    RADIUS,
    YAW,
)
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.field import SIDE, Field
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.navigation.world.movers import SLOWEST, Movers
from mppi_dk.navigation.world.points import PointMemory, Scan
from mppi_dk.navigation.world.sweep import sweep
from mppi_dk.navigation.world.tracking import JITTER
from mppi_dk.task import Task

STANDING = 0.05
"""A circle that is slower, in metres a second, stands still. Estimates are never quite zero."""

LINGERING = 3.0
"""Seconds for which a circle that has slowed down is taken for a walker who only pauses."""

NEAR = 0.45
"""Metres beyond the widest margin within which a clearance is reported."""

SPARE = 0.15
"""The share of its reach that the robot may move before the fields are drawn again."""


@dataclass
class Layer:
    """Boxes, as `sweep` takes them, and the pose of their frame."""

    boxes: Array = field(default_factory=lambda: np.zeros((0, BOX_COLUMNS)))
    frame: Array = field(default_factory=lambda: np.zeros(3))


class MappedLayer(Layer):
    """A layer with a distance field, which serves while the robot stays near its `centre`."""

    def __init__(self, store: Array, start: int) -> None:
        super().__init__()
        self.field = Field(store, start)
        self.centre: tuple[float, float] | None = None

    def recentre(self, x: float, y: float, spare: float) -> tuple[float, float] | None:
        """The new centre, if the field must be drawn again for a robot at this place."""
        here = within(self.frame, x, y)
        if self.centre and math.dist(here, self.centre) < spare:
            return None
        self.centre = here
        return here


def clearances(outline: Outline, layers: Iterable[Layer], track: Array, limit: float) -> Array:
    """The least metres, up to `limit`, from a body to the boxes on its way to each row of `track`.

    The rows are x, y, yaw and the seconds from now.
    """
    found = np.full(len(track), limit)
    for layer in layers:
        if len(layer.boxes):
            sweep(
                outline.corners,
                outline.radius,
                outline.swing,
                layer.boxes,
                layer.frame,
                track,
                found,
            )
    return found


class Obstacles:
    """Circles, points and a grid, in the frame of the states.

    Attributes:
        still: The points, and the given circles that stand still.
        moving: The other given circles, and what moves in the scans.
        age: The seconds since the newest of those was measured.
        cells: The grid's obstacles that are within the robot's reach.
        store: The table that holds the two distance fields.
    """

    def __init__(self) -> None:
        self.memory = PointMemory()
        self.grid: Grid | None = None
        self.store = np.zeros(2 * SIDE**2, dtype=np.float32)
        self.still = MappedLayer(self.store, 0)
        self.cells = MappedLayer(self.store, SIDE**2)
        self.moving = Layer()
        self.standing = self.cells, self.still
        self.layers = *self.standing, self.moving
        self.age = 0.0
        self._given: Array = np.zeros((0, len(MOVING_CIRCLE)))
        self._moves = np.zeros(0, dtype=bool)
        self._slow_since: Array = np.zeros(0)
        self._movers: defaultdict[str, Movers] = defaultdict(Movers)
        self._tracked = self._given
        self._points: Array | None = None  # Those that `still` holds.
        self._under_way = False
        self._clock = 0.0  # The time of the next step.
        self._measured = 0.0

    def __bool__(self) -> bool:
        counts = len(self._given), len(self._tracked), len(self.memory.points)
        return self.grid is not None or any(counts)

    @property
    def circles(self) -> Array:
        """x, y, radius, vx and vy, (k, 5), at the last step. Those that were given come first."""
        return np.vstack([self._given, self._tracked])

    def set_circles(self, given: ArrayLike, frame: ArrayLike | None, age: float) -> None:
        """If only those that move have changed, the distance field is kept."""
        rows = checked_as(given, "obstacles", CIRCLE, MOVING_CIRCLE)
        if (rows[:, 2] < 0).any():
            raise InputError(f"obstacles: a radius is {rows[:, 2].min():g}; none may be negative")
        circles = np.zeros((len(rows), len(MOVING_CIRCLE)))
        circles[:, : rows.shape[1]] = placed(rows, frame)
        if frame is not None:
            circles[:, 3:] = placed(circles[:, 3:], np.multiply(frame, [0, 0, 1]))
        speeds = np.hypot(circles[:, 3], circles[:, 4])
        self._slow_since = self._slow_since_of(circles, speeds < SLOWEST)
        moves = (speeds >= STANDING) | ~self._lingering
        circles[moves, :2] += age * circles[moves, 3:]
        if not np.array_equal(circles[~moves, :3], self._given[~self._moves, :3]):
            self._points = None
        self._given = circles
        self._moves = moves
        self._under_way = False
        self._measured = self._clock - age
        self._gather_moving()

    def _slow_since_of(self, circles: Array, slow: Mask) -> Array:
        """When each new circle became slow, going by the old one at its place.

        That is infinite for a fast one, and minus that for one which was never seen fast.
        """
        since = np.where(slow, -math.inf, math.inf)
        if slow.any() and not self._lingering.all():
            distances, nearest = KDTree(self._given[:, :2]).query(circles[:, :2])
            same = slow & (distances < circles[:, 2] + JITTER)
            since[same] = np.minimum(self._slow_since[nearest[same]], self._clock)
        return since

    @property
    def _lingering(self) -> Mask:
        return np.asarray(self._clock - self._slow_since > LINGERING)

    def see(self, source: str, scan: Scan, task: Task, pose: Array | None) -> None:
        """Remember what stands in a scan, and follow what moves. The pose is the robot's."""
        if pose is None:
            self.memory.see(source, scan, 0.0, task.safety.memory)
            return
        others = scan.hits[~_on_robot(scan.hits[:, :2], task.outline, pose)]
        movers = self._movers[source]
        standing = movers.see(scan._replace(hits=others), self._clock - scan.age)
        self.memory.see(source, scan, pose[YAW], task.safety.memory, standing)
        points = self.memory.points
        self.memory.forget(movers.on_trails(points) | _on_robot(points, task.outline, pose))
        self._gather_moving()
        if len(self._tracked):
            self._measured = max(self._measured, self._clock - scan.age)

    def _gather_moving(self) -> None:
        tracked = (each.circles(self._clock) for each in self._movers.values())
        self._tracked = np.vstack([self._given[:0], *tracked])
        self.moving.boxes = _boxes(np.vstack([self._given[self._moves], self._tracked]))

    def set_grid(self, grid: Grid | None) -> None:
        """The same cells at another pose keep their distance field."""
        old = self.grid
        self.grid = grid
        if not (old and grid and grid.has_cells_of(old)):
            self.cells.boxes = self.cells.boxes[:0]
            self.cells.centre = None
        if grid:
            self.cells.frame = grid.origin

    def forget_fields(self) -> None:
        self.still.centre = self.cells.centre = None

    def look(self, task: Task, vehicle: Vehicle, pose: Array) -> None:
        """Let a period pass, and get ready for questions about the robot's surroundings."""
        outline = vehicle.outline
        x, y, _ = pose.tolist()
        if len(self.moving.boxes):
            if self._under_way:
                self._given[self._moves, :2] += task.dt * self._given[self._moves, 3:]
            self._gather_moving()
        self._under_way = True
        self.age = self._clock - self._measured
        self._clock += task.dt
        self.memory.wait(task.dt)
        if self.memory.points is not self._points:
            self.memory.forget(_on_robot(self.memory.points, outline, pose))
            self._points = self.memory.points
            self.still.centre = None
            standing = _boxes(self._given[~self._moves, :3])
            self.still.boxes = np.vstack([standing, _boxes(self._points)])

        spare = SPARE * vehicle.reach
        reach = (1 + SPARE) * vehicle.reach
        for layer in self.cells, self.still:
            grid = self.grid if layer is self.cells else None
            if (grid or len(layer.boxes)) and (centre := layer.recentre(x, y, spare)):
                if grid:
                    layer.boxes = grid.boxes(centre, reach, task.safety)
                if costs := task.costs.obstacles:
                    limit = float(outline.discs[:, 2].max()) + vehicle.ceiling + costs.comfort
                    layer.field.draw(
                        layer.boxes, centre, reach, outline.spacing, limit + outline.spacing
                    )

    def clearance(self, vehicle: Vehicle, state: Array) -> float:
        """Metres from the robot's outline to the nearest obstacle; infinite if none is near."""
        near = vehicle.ceiling + NEAR
        track = np.array([[*state[:3], 0.0]])
        (found,) = clearances(vehicle.outline, self.layers, track, near).tolist()
        return float(found) if found < near else math.inf

    def lasting(self) -> list[Layer]:
        """What is worth a detour: all that stands, and given circles that have long been slow."""
        layers: list[Layer] = [self.cells, self.still]
        if (lingering := self._moves & self._lingering).any():
            layers.append(Layer(_boxes(self._given[lingering])))
        return layers


def _on_robot(points: Array, outline: Outline, pose: Array) -> Mask:
    """Which points, (k, 2), lie on the robot at a pose."""
    covered = np.hypot(*(points - pose[:2]).T) < outline.outer + SKIN
    if covered.any():
        covered[covered] = outline.covers(all_within(pose, points[covered]))
    return np.asarray(covered)


def _boxes(circles: Array) -> Array:
    """From rows that have the first columns of x, y, radius, vx and vy."""
    boxes = np.zeros((len(circles), BOX_COLUMNS))
    boxes[:, :2] = circles[:, :2]
    boxes[:, RADIUS : 2 + circles.shape[1]] = circles[:, 2:]
    return boxes
