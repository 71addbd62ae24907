"""Where to park for a goal that is nearer to an obstacle than the controller may go.

Nav2's planners put a goal wherever the outline fits, and its checkers take any pose near that.
"""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control import Controller
from mppi_dk.geometry.poses import placed

ROOM = 0.1
"""Metres beyond the margin that a berth should leave."""
TOLL = 0.5
"""The metres of room that a metre away from the goal must gain."""
LOYALTY = 0.02
"""Those that a change of berth must gain, so that a sensor's noise makes none."""
SHARE = 0.5
"""Of the goal's tolerance, what a berth may use up. The rest is for the robot's own error."""

_ANGLES = np.arange(16) * math.tau / 16
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_SHIFTS = np.vstack([np.zeros(3), _RING / 3, 2 * _RING / 3, _RING])


def berth(controller: Controller, goal: Array, tolerance: float, kept: Array) -> Array:
    """The pose to park in, (3,), as seen from the goal's. `kept` is the last answer, or zeros."""
    wanted = controller.task.safety.margin + ROOM

    def worth(shift: Array) -> float:
        room = controller.clearance_at(placed(shift, goal, yaw=True))
        return min(room, wanted) - TOLL * math.hypot(*shift)

    if math.hypot(*kept) > SHARE * tolerance + 1e-9:  # Another goal checker has taken over.
        kept = np.zeros(3)
    enough, shifts = worth(kept) + LOYALTY, SHARE * tolerance * _SHIFTS
    rivals = shifts[wanted - TOLL * np.linalg.norm(shifts, axis=1) > enough]
    best: Array = max(rivals, key=worth, default=kept)
    return best if worth(best) > enough else kept


def rerouted(poses: Array, shift: Array) -> Array:
    """A path, (k, 3), that ends in a berth, and leaves out what lies nearer to its goal."""
    away = np.hypot(*(poses[:, :2] - poses[-1, :2]).T) > math.hypot(*shift)
    kept = np.flatnonzero(away).max(initial=-1) + 1
    return np.vstack([poses[:kept], placed(shift, poses[-1], yaw=True)])
