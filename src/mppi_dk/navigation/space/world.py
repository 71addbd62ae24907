"""Everything that a drone or an arm must keep clear of."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, Mask, checked_as
from mppi_dk.errors import InputError
from mppi_dk.geometry.outline import SKIN
from mppi_dk.geometry.poses import in_range
from mppi_dk.geometry.transforms import frame_transform, moved, upright_hulls
from mppi_dk.navigation.columns import MOVING_SPHERE, SPHERE
from mppi_dk.navigation.space.distances import Distances
from mppi_dk.navigation.space.robot import SpatialRobot
from mppi_dk.navigation.space.solids import CENTRE, COLUMNS, RADIUS, SIDES, VELOCITY, YAW, floor_at
from mppi_dk.navigation.space.voxels import VoxelMemory
from mppi_dk.navigation.world.obstacles import STANDING
from mppi_dk.navigation.world.points import Scan

BOX = "x", "y", "z", "length", "width", "height"
TURNED_BOX = (*BOX, "yaw")
MOVING_BOX = (*TURNED_BOX, "vx", "vy", "vz")

MOST_SOLIDS = 10_000
"""Of spheres, and of boxes."""
REMEMBERED = 64
"""The robot's last states, by which it knows itself in a scan that comes late."""
REGION = 64.0
"""The origin of the distances moves with a drone, in steps of so many metres."""


class Space:
    """Spheres, boxes, points and the floor, in the frame of the states.

    Attributes:
        spheres, boxes: Solids, (k, COLUMNS), at the last step.
        distances: Those of the last step. None if there is nothing to keep clear of.
    """

    def __init__(self) -> None:
        self.spheres: Array = np.zeros((0, COLUMNS))
        self.boxes: Array = np.zeros((0, COLUMNS))
        self.memory = VoxelMemory()
        self.distances: Distances | None = None
        self._known: tuple[object, ...] = ()  # What `distances` was made of.
        self._states: deque[Array] = deque(maxlen=REMEMBERED)

    def set_spheres(self, given: ArrayLike, frame: ArrayLike | None, age: float) -> None:
        rows = _checked(given, "obstacles", SPHERE, MOVING_SPHERE)
        solids = np.zeros((len(rows), COLUMNS))
        solids[:, CENTRE] = rows[:, :3]
        solids[:, RADIUS] = rows[:, 3]
        solids[:, VELOCITY][:, : rows.shape[1] - len(SPHERE)] = rows[:, len(SPHERE) :]
        self.spheres = _placed(solids, frame, age)

    def set_boxes(self, given: ArrayLike, frame: ArrayLike | None, age: float) -> None:
        rows = _checked(given, "boxes", BOX, TURNED_BOX, MOVING_BOX)
        self.boxes = _placed(np.pad(rows, [(0, 0), (0, COLUMNS - rows.shape[1])]), frame, age)

    def see(self, source: str, scan: Scan, robot: SpatialRobot, state: Array) -> None:
        """A voxel's side is one to three margins."""
        x, y, z, _, _, yaw = robot.task.body.spatial_pose(state)
        if self._states:
            then = self._states[-min(max(round(scan.age / robot.task.dt), 1), len(self._states))]
            scan = scan._replace(hits=scan.hits[~_on(robot.shape.spheres(then), scan.hits)])
        self.memory.side = 2 * robot.spacing
        self.memory.see(source, scan, np.array([x, y, z, yaw]), robot.task.safety.memory)

    def look(self, robot: SpatialRobot, state: Array) -> Distances | None:
        """Let a period pass, and get ready for questions about the surroundings of a state."""
        task = robot.task
        self.memory.wait(task.dt)
        if not self._states:  # Scans may have come before there was any state.
            self.memory.forget(_on(robot.shape.spheres(state), self.memory.points))
        self._states.append(state.copy())
        if self.distances and self.distances.moving:
            self.distances.age += task.dt
            for solids, known in zip((self.spheres, self.boxes), self._known, strict=False):
                if solids is known:  # New ones are in their places already.
                    solids[:, CENTRE] += task.dt * solids[:, VELOCITY]
        origin = REGION * np.rint(np.divide(task.body.spatial_pose(state)[:3], REGION))
        known = self.spheres, self.boxes, self.memory.points, robot
        same = [*map(id, known)] == [*map(id, self._known)]
        if not same or (self.distances and (origin != self.distances.origin).any()):
            self._known = known
            solids = self._solids(task.safety.floor)
            self.distances = Distances(robot, solids, origin) if len(solids) else None
        return self.distances

    def _solids(self, floor: float | None) -> Array:
        voxels = np.zeros((len(self.memory.points), COLUMNS))
        voxels[:, CENTRE] = self.memory.centres
        voxels[:, SIDES] = self.memory.side
        ground = [] if floor is None else [floor_at(floor)]
        return np.vstack([self.spheres, self.boxes, voxels, *ground])


def _on(spheres: Array, points: Array) -> Mask:
    """Whether each point, (k, 3), lies on the robot's spheres, (s, 4)."""
    centres = spheres[:, :3]
    reaches = spheres[:, 3:] + SKIN
    boxed = (points > np.min(centres - reaches, axis=0)) & (
        points < np.max(centres + reaches, axis=0)
    )
    own = np.asarray(boxed.all(axis=1))
    squares = np.square(points[own] - centres[:, None]).sum(axis=2)
    own[own] = (squares < reaches**2).any(axis=0)
    return own


def _checked(given: ArrayLike, what: str, *forms: tuple[str, ...]) -> Array:
    """The columns of the first form that follow x, y and z are sizes."""
    rows = in_range(checked_as(given, what, *forms))
    if len(rows) > MOST_SOLIDS:
        raise InputError(f"{what}: expected at most {MOST_SOLIDS:,} rows, got {len(rows):,}")
    for name, sizes in zip(forms[0][3:], rows.T[3:], strict=False):
        if (sizes < 0).any():
            raise InputError(f"{what}: a {name} is {sizes.min():g}; none may be negative")
    return rows


def _placed(solids: Array, frame: ArrayLike | None, age: float) -> Array:
    """In the frame of the states, and where they are after `age` seconds."""
    if frame is not None:
        pose = frame_transform(frame)
        solids[:, CENTRE] = moved(solids[:, CENTRE], pose)
        solids[:, VELOCITY] = solids[:, VELOCITY] @ pose[:3, :3].T
        solids[:, SIDES], solids[:, YAW] = upright_hulls(solids[:, SIDES], solids[:, YAW], pose)
    solids[np.linalg.norm(solids[:, VELOCITY], axis=1) < STANDING, VELOCITY] = 0.0
    solids[:, CENTRE] += age * solids[:, VELOCITY]
    return in_range(solids)
