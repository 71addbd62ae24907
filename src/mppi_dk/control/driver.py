"""What becomes of the commands on their way to the robot."""

from collections import deque

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.logs.ramps import ramp_rates
from mppi_dk.task import Layout

MEMORY, REVIEW = 100, 8
"""How many applied commands are kept, and after how many that were not as sent they are read."""

TRAVEL = 0.05
"""The share of an input's range that must show a ramp."""


class RampDetector:
    """Notices, from `applied`, a driver that ramps the commands.

    Until it has been seen to slow down, a driver is taken to do so no faster than it speeds up.

    Attributes:
        rates: Speeding up and slowing down, (2, m). Infinite where nothing was noticed.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._altered = layout, 0
        self._steps: deque[tuple[Array, Array]] = deque(maxlen=MEMORY)
        self._noticeable = 1e-3 * (layout.high - layout.low)
        self.rates: Array = np.full((2, len(layout.inputs)), np.inf)

    def observe(self, sent: Array, applied: Array, known: Array) -> bool:
        """Add a step. Gives whether it shows a ramp that is slower than the `known` rates."""
        self._steps.append((sent, applied))
        self._altered += bool((np.abs(sent - applied) > self._noticeable).any())
        if self._altered < REVIEW:
            return False
        self._altered, (wishes, outcomes) = 0, np.array(self._steps).swapaxes(0, 1)
        rates = ramp_rates([outcomes], self._layout, TRAVEL)
        rates[1] = np.where(np.isinf(rates[1]) & np.isinf(known[1]), rates[0], rates[1])
        # Commands that ramp by themselves, and only arrive late, say nothing of the driver.
        wished = np.abs(np.diff(wishes, axis=0)).max(axis=0) / self._layout.dt
        slower = rates < 0.8 * np.minimum(known, wished)
        self.rates = np.where(slower, rates, self.rates)
        return bool(slower.any())

    def forget_steps(self) -> None:
        self._steps.clear()
        self._altered = 0
