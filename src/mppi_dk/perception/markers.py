"""Obstacles that a detector reports: which stand, where they are, and how they move."""

import itertools
import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import Error, InputError
from mppi_dk.geometry.poses import EXTENT
from mppi_dk.geometry.transforms import IDENTITY, moved, upright_hulls
from mppi_dk.geometry.tree import UntimelyTransformError
from mppi_dk.navigation.world.tracking import obstacle_velocities
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.freshness import Lease

CENTRE, RADIUS, VELOCITY = slice(0, 3), 3, slice(4, 7)
"""The columns of a moving sphere."""
CIRCLE = [0, 1, 3, 4, 5]
"""Those of them that a circle has."""
ROUND = 0.8
"""An ellipsoid whose shortest axis is this share of its longest is taken as a ball."""

TRANSFORM_TIMEOUT = 0.25
"""Seconds that a message waits for the transform of its stamp. Then the newest serves."""
COAST = 0.6
"""The least seconds for which an obstacle that is not seen again is taken to move on."""
_CORNERS = np.array(list(itertools.product((-1, 1), repeat=3)))

Form = Literal["box", "ellipsoid", "cylinder"]
Key = tuple[str, int]
"""A namespace and an id."""


class Shape(NamedTuple):
    """One or more equal solids."""

    frame: str
    stamp: float
    """Zero: now."""
    form: Form
    pose: Array
    """(4, 4)."""
    size: Array
    """The sides, (3,)."""
    centres: Array
    """(k, 3), relative to the pose."""
    lifetime: float = math.inf
    scenery: bool = False
    """Samples of a surface, which cannot be told apart from one message to the next."""

    @property
    def is_ball(self) -> bool:
        return self.form == "ellipsoid" and bool(self.size.min() >= ROUND * self.size.max())

    def radius(self, seen_from: Array) -> float:
        """The metres of the circle that covers one solid's shadow on the floor.

        `seen_from` is the pose, (4, 4), of its frame in that of the floor.
        """
        axes = (seen_from @ self.pose)[:2, :3] * self.size / 2
        if self.form == "box":
            return float(np.linalg.norm(_CORNERS @ axes.T, axis=1).max())
        if self.form == "ellipsoid":
            return float(np.linalg.norm(axes, 2))
        return float(np.linalg.norm(axes[:, :2], 2) + np.linalg.norm(axes[:, 2]))


Change = tuple[str, int | None, Shape | None]
"""A namespace, an id and what stands there now. No id means all; with no namespace, all of all."""


@dataclass
class _Placed:
    anchor: str
    """The global frame, or "" for that of the states."""
    rows: Array
    """x, y, z, the shadow's radius, vx, vy and vz, in that frame."""
    shape: Shape
    axes: Array
    """The pose, (4, 4), of the shape in that frame."""
    seen: float
    until: float
    coast: float = COAST


class Markers:
    """What is in the global frame follows the localisation. The rest is placed at its stamp.

    Args:
        axes: 3 to tell obstacles apart by their heights too, and to see them climb.
    """

    def __init__(self, frames: FrameGraph, global_frame: str, lease: Lease, axes: int = 2) -> None:
        self._axes = axes
        self._frames = frames
        self._global = global_frame
        self._lease = lease
        self._queue: deque[tuple[float, Sequence[Change]]] = deque()
        self._placed: dict[Key, _Placed] = {}
        self._replaced: deque[_Placed] = deque(maxlen=1000)
        self._faults: dict[Key, str] = {}
        self._standing: set[Key] = set()
        self._newest = -math.inf
        self._lag = 0.0
        self._changed = False
        self._global_pose: Array = IDENTITY

    def receive(self, changes: Sequence[Change]) -> None:
        """Take one message."""
        for group, number, shape in changes:
            self._standing -= set(_addressed(group, number, self._standing))
            if shape and number is not None and shape.lifetime == math.inf:
                self._standing.add((group, number))
        self._lease.renew(lasting=not self._standing)
        if len(self._queue) > 10:  # They cannot be placed, so only the outcome matters.
            changes = _outcome([*self._queue.pop()[1], *changes])
        self._queue.append((self._frames.clock(), changes))

    def place(self, within: str) -> None:
        """Bring in the messages whose transforms have come. Raises an `Error` if it cannot."""
        now = self._frames.clock()
        timeout = self._lease.timeout
        while self._queue:
            arrived, changes = self._queue[0]
            try:
                self._apply(
                    _outcome(changes), within, arrived, 0 <= now - arrived < TRANSFORM_TIMEOUT
                )
            except UntimelyTransformError:
                break
            except Error:
                # What a later message replaces need never be placed.
                merged = _outcome([change for _, each in self._queue for change in each])
                self._queue = deque([(self._queue[-1][0], merged)])
                self._apply(merged, within, self._queue[0][0], exact=False)
            self._queue.popleft()
        for key, placed in list(self._placed.items()):
            # While the detector is silent, nothing says that the obstacle has gone.
            if now > placed.until + timeout or placed.until < self._lease.heard:
                del self._placed[key]
                self._changed = True
        for fault in self._faults.values():
            raise InputError(fault)
        if self._lag > timeout:
            raise InputError(f"they come over {timeout:g} s after their stamps")

    def circles(self, within: str) -> Array | None:
        """Rows of x, y, radius, vx and vy in the states' frame, at the time of the last state.

        None says that they are as they were.
        """
        if (found := self._present(within)) is None:
            return None
        return np.vstack([np.zeros((0, len(CIRCLE))), *(rows[:, CIRCLE] for _, rows, _ in found)])

    def solids(self, within: str) -> tuple[Array, Array] | None:
        """The same in space: moving spheres, (k, 7), and upright boxes around all else, (j, 10)."""
        if (found := self._present(within)) is None:
            return None
        spheres: list[Array] = [np.zeros((0, 7))]
        boxes = [np.zeros((0, 10))]
        for shape, rows, axes in found:
            if shape.is_ball:
                rows[:, RADIUS] = shape.size.max() / 2
                spheres.append(rows)
            else:
                hull = np.append(*upright_hulls(shape.size[None], np.zeros(1), axes))
                hulls = np.tile(hull, (len(rows), 1))
                boxes.append(np.hstack([rows[:, CENTRE], hulls, rows[:, VELOCITY]]))
        return np.vstack(spheres), np.vstack(boxes)

    def _present(self, within: str) -> list[tuple[Shape, Array, Array]] | None:
        """Each shape with its `rows` and its `axes` in the states' frame, if any has changed."""
        localised = any(placed.anchor for placed in self._placed.values())
        pose = self._frames.lookup(self._global, within) if localised else IDENTITY
        if not self._changed and np.array_equal(pose, self._global_pose):
            return None
        found: list[tuple[Shape, Array, Array]] = []
        stamp = self._frames.stamp
        self._changed = False
        self._global_pose = pose
        for placed in self._placed.values():
            frame = pose if placed.anchor else IDENTITY
            rows = placed.rows.copy()
            age = stamp - placed.seen
            # It may have stopped where it was last seen.
            rows[:, VELOCITY] *= abs(age) <= placed.coast
            rows[:, CENTRE] = moved(rows[:, CENTRE] + age * rows[:, VELOCITY], frame)
            rows[:, VELOCITY] = rows[:, VELOCITY] @ frame[:3, :3].T
            self._changed |= bool(rows[:, VELOCITY].any())
            found.append((placed.shape, rows, frame @ placed.axes))
        return found

    def _apply(self, changes: Sequence[Change], within: str, arrived: float, exact: bool) -> None:
        frames = self._frames
        new = {}
        faults = {}
        arrival = frames.stamp - (frames.clock() - arrived)  # On the clock of the stamps.
        stamps = [shape.stamp for _, _, shape in changes if shape and shape.stamp]
        for group, number, shape in changes:
            if shape is None or number is None:
                continue
            parts = shape.pose, shape.size, shape.centres
            if not all((np.abs(part) < EXTENT / 10).all() for part in parts):
                faults[group, number] = f"the marker {group}/{number} has NaN or a huge number"
                continue
            anchor = self._global * (shape.frame.lstrip("/") == self._global)
            # A marker that is built once and sent again and again keeps its first stamp.
            timely = shape.stamp and abs(shape.stamp - arrival) < min(self._lease.timeout, 10)
            stamp = shape.stamp if timely else None
            frame = IDENTITY if anchor else frames.lookup(shape.frame, within, stamp, exact)
            axes = frame @ shape.pose
            rows = np.zeros((len(shape.centres), 7))
            rows[:, CENTRE] = moved(shape.centres, axes)
            rows[:, RADIUS] = shape.radius(frame)
            until = arrived + shape.lifetime
            seen = stamp or arrival
            new[group, number] = _Placed(anchor, rows, shape, axes, seen, until)
        for group, number, _ in changes:
            for key in _addressed(group, number, self._placed):
                self._replaced.append(self._placed.pop(key))
            for key in _addressed(group, number, self._faults):
                del self._faults[key]
        for anchor in {placed.anchor for placed in new.values()}:
            self._track([each for each in new.values() if each.anchor == anchor], anchor)
        if new:
            self._replaced.clear()
        newest = max(stamps, default=self._newest)
        self._lag = arrival - newest if -math.inf < self._newest < newest else 0.0
        self._placed = self._placed | new
        self._faults = self._faults | faults
        self._newest = newest
        self._changed = True

    def _track(self, new: list[_Placed], anchor: str) -> None:
        """Pair them with those that they replace, by place: many detectors number them anew."""
        old = [each for each in self._replaced if each.anchor == anchor and not each.shape.scenery]
        new = [each for each in new if not each.shape.scenery]
        if not (old and new):
            return
        then = max(each.seen for each in old)
        before = np.vstack([each.rows for each in old if then - each.seen <= each.coast])
        seconds = max(each.seen for each in new) - then
        columns = CIRCLE if self._axes == 2 else slice(None)
        now = np.vstack([each.rows for each in new])
        velocities = obstacle_velocities(now[:, columns], before[:, columns], seconds)
        ends = np.cumsum([len(each.rows) for each in new])
        for placed, part in zip(new, np.split(velocities, ends), strict=False):
            placed.rows[:, VELOCITY][:, : part.shape[1]] = part
            placed.coast = max(COAST, 2.5 * seconds)


def _addressed(group: str, number: int | None, known: Collection[Key]) -> list[Key]:
    if number is None:
        return [key for key in known if group in ("", key[0])]
    return [(group, number)] if (group, number) in known else []


def _outcome(changes: Sequence[Change]) -> list[Change]:
    """The fewest changes that end the same: sweeping deletions, and then each marker's last."""
    sweeps: set[str] = set()
    last: dict[Key, Shape | None] = {}
    for group, number, shape in changes:
        if number is None:
            sweeps.add(group)
            for key in _addressed(group, number, last):
                del last[key]
        else:
            last[group, number] = shape
    return [*((group, None, None) for group in sweeps), *((*key, last[key]) for key in last)]
