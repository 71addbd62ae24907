"""Where any frame is: by `tf`, by the robot's own states, or by its pose in a map."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.localisation import Localisation
from mppi_dk.geometry.poses import on_floor
from mppi_dk.geometry.quaternions import with_quaternion
from mppi_dk.geometry.transforms import IDENTITY, inverse, projected, upright
from mppi_dk.geometry.tree import Chain, Link, StaleTransformError, TransformError, Tree, along
from mppi_dk.task import Task

UNSEEN = 2.0
"""Metres that a robot may move from its last `amcl_pose`. AMCL is silent while it stands."""
RECENT = 2.0
"""Seconds. A transform that is further behind the states is not paired with them."""
APART = 0.01
"""Metres and radians by which the two may differ through interpolation alone."""


class FrameGraph:
    """Finds one frame in another.

    Attributes:
        clock: Gives the listener's time, which need not be that of the stamps.
        base: The robot's own frame, or the root link of an arm's URDF.
        in_space: Whether heights matter to the robot.
        stamp: That of the last state.
        pose: The robot's last x, y and yaw.
    """

    def __init__(self, task: Task, clock: Callable[[], float]) -> None:
        self.clock = clock
        self.base = (task.chain.root if task.chain else task.ros.base_frame).lstrip("/")
        self._body = task.body
        self.in_space = task.shape is not None
        self._timeout = task.ros.timeouts.transform or math.inf
        self.tree = Tree()
        self._localisation = Localisation()
        self._odometry = Link("the states' frame", self.base)
        self.stamp = -math.inf
        self.pose: Array = np.zeros(3)
        self._localised = -math.inf
        self._sparse = False
        self._localised_at: Array | None = None
        for name, mount in task.ros.mounts.items():
            self.tree.add(self.base, name.lstrip("/"), None, with_quaternion(mount))

    def on_state(self, stamp: float, state: Sequence[float]) -> None:
        """Takes the finite state, (n,), of any robot."""
        body = self._body
        self.stamp = stamp
        if not body.has_pose:
            return
        self.pose = on_floor(body.spatial_pose(state))
        self._odometry.add(stamp, with_quaternion(state[body.pose]), self.clock())
        _, _, *height = state[body.position]
        self._localisation.on_odometry(stamp, np.append(self.pose, height))
        if self._localised_at is None:
            self._localised_at = self.pose

    def on_localised(self, stamp: float, frame: str, pose: Array, sparse: bool) -> None:
        """The robot's x, y and yaw in a map, (3,), and perhaps its height after them, (4,).

        A `sparse` source speaks only when the robot moves.
        """
        if not pose[3:].any():  # A localisation in the plane leaves the height at zero.
            pose = pose[:3]
        if np.isfinite(pose).all():
            self._localisation.on_pose(stamp, frame.lstrip("/"), pose)
            self._localised = self.clock()
            self._sparse = sparse
            self._localised_at = None

    def lookup(
        self, frame: str, within: str, stamp: float | None = None, exact: bool = False
    ) -> Array:
        """The pose, (4, 4), of a frame in that of the states, at a stamp or else the newest.

        An unnamed frame is the states' own. A stamp outside what is known gives the newest too,
        unless the answer must be `exact`. Raises a `TransformError`.
        """
        frame = frame.lstrip("/")
        within = within.lstrip("/")
        if frame in (within, ""):
            return IDENTITY
        chain = self.tree.chain(frame, within)
        if chain is None and self._odometry.stamps and (on := self.tree.chain(frame, self.base)):
            self.check(on)
            return np.asarray(self._odometry.at(stamp, exact) @ along(on, stamp, exact))
        if chain:
            self.check(chain)
            return np.asarray(self._drift(within) @ along(chain, stamp, exact))
        if frame == self._localisation.name and (place := self._localisation.frame) is not None:
            self._check_localisation()
            return upright(place[:3], *place[3:])
        if not within and not exact:
            return IDENTITY
        raise TransformError(
            f"it is in the frame {frame!r} and the states in {within!r}, with no transform "
            "between them. Publish one on tf, or amcl_pose for a map, or set `ros.mounts`."
        )

    def find(self, frame: str, within: str) -> Array | None:
        """The newest x, y and yaw of a frame, if they are known and not stale."""
        try:
            return projected(self.lookup(frame, within))
        except TransformError:
            return None

    def broadcast_pose(self, stamp: float, within: str) -> tuple[float, Array] | None:
        """The last time up to a stamp for which `tf` has the robot, and its pose then, (4, 4)."""
        chain, newest = self.tree.followed(self.base, within.lstrip("/")) or (None, stamp)
        if not (chain and stamp - newest <= RECENT):
            return None
        return (then := min(stamp, newest)), along(chain, then)

    def check(self, chain: Chain) -> None:
        """Refuse a chain with a link that is no longer heard, or is far behind the states."""
        now = self.clock()
        for link in (each for side in chain for each in side if not each.static):
            link.heard = min(link.heard, now)  # The clock may have jumped back.
            if max(now - link.heard, self.stamp - link.stamps[-1]) > self._timeout:
                raise StaleTransformError(f"the transform {link} is over {self._timeout:g} s old")

    def _drift(self, within: str) -> Array:
        """The transform, (4, 4), from where `tf` has the robot to where its states do.

        Behind a filter the two part, and what matters is where a thing is from the robot.
        """
        if not (self._odometry.stamps and (found := self.broadcast_pose(self.stamp, within))):
            return IDENTITY
        then, broadcast = found
        measured = self._odometry.at(then)
        height = measured[2, 3] - broadcast[2, 3] if self._body.flies else 0.0
        ours = upright(projected(measured), height)
        theirs = upright(projected(broadcast))
        if np.abs(ours - theirs).max() <= APART:
            return IDENTITY
        return np.asarray(ours @ inverse(theirs))

    def _check_localisation(self) -> None:
        self._localised = min(self._localised, now := self.clock())
        if now - self._localised <= self._timeout:
            return
        if not self._sparse:
            raise StaleTransformError(f"map_pose is over {self._timeout:g} s old")
        then = self.pose if self._localised_at is None else self._localised_at
        if math.dist(then[:2], self.pose[:2]) > UNSEEN:
            raise StaleTransformError(f"the robot has moved {UNSEEN:g} m since the last amcl_pose")
