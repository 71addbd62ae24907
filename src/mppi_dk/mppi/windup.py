"""Keeping the observer from winding up against a wall, an emergency stop or a hand."""

import numpy as np

from mppi_dk.arrays import Array

STILL = 3.0
"""A move of up to so many times the noise counts as none."""
HELD = 0.25
"""So does one of less than this share of what the commands should have done."""
MOST_PUSH = 0.4
"""The share of its range by which a part of the disturbance may grow while nothing moves."""
LEAK = 0.04
"""The share of that growth that is accepted in a step, while the robot moves in other ways."""
SMOOTHING = 0.2
"""The share of the way that the lasting error moves to each new one."""


class WindupGuard:
    """A dead band or a sag gives way to a larger command, and a wall does not.

    So each part of the disturbance may grow a little while the robot stays still in the direction
    that it acts in. If more would be needed, the robot is held, and all that growth is given up.
    Parts are in shares of their ranges, and states in the model's usual errors.

    Args:
        steps: The length of a window. A robot must be still for as long to count as held.
        noise: That of a measured position.

    Attributes:
        anchor: The disturbance, (d,), as it was when the robot last answered.
    """

    def __init__(self, size: int, steps: int, noise: float) -> None:
        self.anchor = np.zeros(size)
        self._steps = steps
        self._noise = noise
        self._travel = np.zeros(size)
        self._lasting = np.zeros(size)
        self._still_for = np.zeros(size)
        self._held = np.zeros(size, dtype=bool)

    def is_held(self, d: Array, effects: Array, moved: Array, error: Array, most: float) -> bool:
        """Take the next window of the robot's motion.

        Args:
            effects: Of each part on the window's last state, (d, n).
            moved: How far the robot moved in it, (n,).
            error: How much farther that is than the model said under d, (n,).
            most: The share of its top speed that a robot which is let go may have.
        """
        sizes = np.sqrt(np.einsum("dn,dn->d", effects, effects)) + 1e-9
        real = effects.dot(moved) / sizes
        missed = effects.dot(error) / sizes
        lasting = self._lasting + SMOOTHING * (missed - self._lasting)
        one_sided = lasting * self._lasting > 0  # The error of a robot that answers changes sides.
        self._lasting = lasting
        grown = sizes * (d - self.anchor)
        asked = np.abs(real - missed - grown)
        self._travel += real / self._steps
        still = one_sided & (np.abs(self._travel) < np.maximum(HELD * asked, STILL * self._noise))
        self._travel *= still
        self._still_for = still * (self._still_for + 1)
        under_way = moved.dot(moved) > STILL**2 * len(moved) and not self._held.any()
        self.anchor = np.where(still, self.anchor + under_way * LEAK * (d - self.anchor), d)
        too_much = (np.abs(grown) > MOST_PUSH * sizes) | (asked > np.maximum(most * sizes, STILL))
        telling = MOST_PUSH * sizes > STILL
        self._held = (self._still_for >= self._steps) & (self._held | (too_much & telling))
        return bool(self._held.any())
