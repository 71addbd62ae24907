"""Where the robot is on a goal's path, as Nav2's feedback tells it."""

import math
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array


class Tracking(NamedTuple):
    """The fields are named as in `nav2_msgs/msg/TrackingFeedback`."""

    position_tracking_error: float
    """The metres that the robot is to the left of the path."""
    heading_tracking_error: float
    """The radians that it points to the right of the path's direction."""
    current_path_index: int
    """That of the pose at which its segment starts."""
    remaining_path_length: float


def tracking(points: Array, remaining: float, state: Array) -> Tracking:
    """Of a planar state, (n,), with so many metres `remaining` of a path, (k, 2), in its frame."""
    steps = np.diff(points, axis=0)
    lengths = np.hypot(*steps.T)
    (segments,) = np.nonzero(lengths > 1e-6)
    if not len(segments):
        return Tracking(math.dist(state[:2], points[-1]), 0.0, 0, 0.0)
    ends = lengths.cumsum()[segments]
    index = int(segments[min(ends.searchsorted(ends[-1] - remaining), len(segments) - 1)])
    east, north = (steps[index] / lengths[index]).tolist()
    x, y = (state[:2] - points[index]).tolist()
    heading = math.remainder(math.atan2(north, east) - state[2], math.tau)
    return Tracking(y * east - x * north, heading, index, float(remaining))
