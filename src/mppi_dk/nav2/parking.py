"""Where to park for a goal that is nearer to an obstacle than the controller may go.

Nav2's planners put a goal wherever the outline fits, and its checkers take any pose near that.
"""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control import Controller
from mppi_dk.geometry.poses import placed

EXTRA_CLEARANCE = 0.1
"""Metres beyond the margin that the parking pose should leave."""
DISTANCE_WEIGHT = 0.5
"""The metres of room that a metre away from the goal must gain."""
HYSTERESIS = 0.02
"""Those that a change of offset must gain, so that a sensor's noise makes none."""
TOLERANCE_SHARE = 0.5
"""Of the goal's tolerance, what the offset may use up. The rest is for the robot's own error."""

_ANGLES = np.arange(16) * math.tau / 16
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_SHIFTS = np.vstack([np.zeros(3), _RING / 3, 2 * _RING / 3, _RING])


def parking_offset(controller: Controller, goal: Array, tolerance: float, kept: Array) -> Array:
    """The x, y and yaw to park in, (3,), in the goal's frame.

    Args:
        goal: Its x, y and yaw in the states' frame, (3,).
        tolerance: The goal checker's, in metres.
        kept: The last answer, or zeros.
    """
    wanted = controller.task.safety.margin + EXTRA_CLEARANCE

    def score(shift: Array) -> float:
        room = controller.clearance_at(placed(shift, goal, yaw=True))
        return min(room, wanted) - DISTANCE_WEIGHT * math.hypot(*shift)

    # Another goal checker may have taken over.
    if math.hypot(*kept) > TOLERANCE_SHARE * tolerance + 1e-9:
        kept = np.zeros(3)
    enough = score(kept) + HYSTERESIS
    shifts = TOLERANCE_SHARE * tolerance * _SHIFTS
    candidates = shifts[wanted - DISTANCE_WEIGHT * np.linalg.norm(shifts, axis=1) > enough]
    best: Array = max(candidates, key=score, default=kept)
    return best if score(best) > enough else kept


def rerouted(poses: Array, shift: Array) -> Array:
    """A path, (k, 3), ended at an offset, (3,), without what lies nearer to its goal."""
    away = np.hypot(*(poses[:, :2] - poses[-1, :2]).T) > math.hypot(*shift)
    kept = np.flatnonzero(away).max(initial=-1) + 1
    return np.vstack([poses[:kept], placed(shift, poses[-1], yaw=True)])
