"""Where a map's frame lies in that of the odometry, from the robot's pose in each."""

from collections import deque

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import rotate, wrap

MEMORY = 400
"""Odometry poses that are kept, for a localisation that comes late."""


class Localisation:
    """Pairs each pose in the map with the odometry of the same moment.

    Poses are x, y and yaw. Where both kinds go on with a height, so does the frame.

    Attributes:
        name: The map's frame.
    """

    def __init__(self) -> None:
        self._odometry: deque[tuple[float, Array]] = deque(maxlen=MEMORY)
        self._unpaired: tuple[float, Array] | None = None
        self._frame: Array | None = None
        self.name = ""

    def on_odometry(self, stamp: float, pose: Array) -> None:
        """The robot's pose in the odometry's frame, (3,) or (4,), at a stamp in seconds."""
        if self._odometry and stamp < self._odometry[-1][0]:
            self._odometry.clear()
        if np.isfinite(pose).all():
            self._odometry.append((stamp, pose))

    def on_pose(self, stamp: float, name: str, pose: Array) -> None:
        """Its pose in the map's frame, which has this name. A stamp of zero means now."""
        if np.isfinite(pose).all():
            self._frame = self._frame if name == self.name else None
            self.name = name
            self._unpaired = (stamp or np.inf, pose)

    @property
    def frame(self) -> Array | None:
        """The pose of the map's frame in the odometry's, once both have been seen."""
        if self._unpaired and self._odometry:
            (stamp, (x, y, yaw, *height)) = self._unpaired
            self._unpaired = None
            stamps, poses = map(np.array, zip(*self._odometry, strict=True))
            poses[:, 2] = np.unwrap(poses[:, 2])
            then = [np.interp(stamp, stamps, column) for column in poses.T]
            turn = wrap(then[2] - yaw)
            east, north = rotate(x, y, turn)
            up = [ours - theirs for ours, theirs in zip(then[3:], height, strict=False)]
            self._frame = np.array([then[0] - east, then[1] - north, turn, *up])
        return self._frame
