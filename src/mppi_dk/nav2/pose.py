"""Nav2 takes the robot's pose from `tf`, and only its velocities from the odometry topic."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.localisation import Localisation
from mppi_dk.geometry.poses import within
from mppi_dk.geometry.transforms import projected, spatial
from mppi_dk.geometry.tree import along
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.freshness import Doubt

ALIGNED = 0.1
"""Metres sideways, and radians, by which the odometry's child frame may differ from the robot's."""


class FilteredPose:
    """Where a filter publishes the transform, the topic's own pose drifts away from it.

    The transform may come later than the topic, so the topic gives the motion since then.
    """

    def __init__(self, frames: FrameGraph) -> None:
        self._frames = frames
        self._drift = Localisation()

    def correct(self, stamp: float, state: Array, frame: str) -> Array:
        """A planar state, (n,), with the pose that `tf` has for it, if it has one."""
        self._drift.on_odometry(stamp, state[:3])
        if found := self._frames.broadcast_pose(stamp, frame):
            then, pose = found
            self._drift.on_pose(then, frame, projected(pose))
        if (drift := self._drift.frame) is None or not np.isfinite(state).all():
            return state
        return np.array([*within(drift, *state[:2]), wrap(state[2] - drift[2]), *state[3:]])


def doubt_of_velocities(frames: FrameGraph, child: str) -> Doubt | None:
    """Velocities in the odometry's child frame are the robot's only if it lies above or below."""
    if (chain := frames.tree.chain(child.lstrip("/"), frames.base)) is None:
        return None
    x, y, _, *angles = spatial(along(chain, None))
    if max(np.hypot(x, y), *np.abs(angles)) <= ALIGNED:
        return None
    return Doubt(
        f"the odometry's velocities are those of {child!r}, which is shifted or turned from "
        f"{frames.base!r}. Publish those of {frames.base!r}, and train on them"
    )
