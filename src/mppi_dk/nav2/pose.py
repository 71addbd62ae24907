"""Nav2 takes the robot's pose from `tf`, and only its velocities from the odometry topic."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.navigation.frames import within
from mppi_dk.navigation.localisation import Localisation
from mppi_dk.perception.frames import RECENT, FrameGraph
from mppi_dk.perception.geometry import projected
from mppi_dk.perception.tree import along


class FilteredPose:
    """Where a filter publishes the transform, the topic's own pose drifts away from it.

    The transform may come later than the topic, so the topic gives the motion since then.
    """

    def __init__(self, frames: FrameGraph) -> None:
        self._frames, self._drift = frames, Localisation()

    def correct(self, stamp: float, state: Array, frame: str) -> Array:
        """A planar state, (n,), with the pose that `tf` has for it, if it has one."""
        frames, frame = self._frames, frame.lstrip("/")
        self._drift.on_odometry(stamp, state[:3])
        chain, newest = frames.tree.followed(frames.base, frame) or (None, stamp)
        if chain and stamp - newest <= RECENT:
            then = min(stamp, newest)
            self._drift.on_pose(then, frame, projected(along(chain, then)))
        if (drift := self._drift.frame) is None or not np.isfinite(state).all():
            return state
        return np.array([*within(drift, *state[:2]), wrap(state[2] - drift[2]), *state[3:]])
