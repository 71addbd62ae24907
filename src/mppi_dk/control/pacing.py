"""Fitting messages that come at any rate, late or not at all to a fixed control period."""

import math
from collections import deque

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.task import Task

SLOW = 1.3
"""A stream that usually comes more periods apart than this earns a warning."""


def timeout_of(task: Task) -> float:
    """Seconds of silence after which states count as lost."""
    return max(task.ros.timeout, 2.5 * task.dt)


class Pacer:
    """Picks from a stream of stamps those nearest to a grid of period `dt`.

    Attributes:
        interval: The usual time between stamps.
    """

    def __init__(self, dt: float, timeout: float) -> None:
        self._dt, self._timeout = dt, timeout
        self._grid = self._last = -math.inf
        self._gaps: deque[float] = deque(maxlen=16)
        self.interval = dt

    def periods(self, stamp: float) -> int | None:
        """How many periods have passed since the last pick; 0 to skip this stamp.

        None says that the stream starts anew here: at first, after a gap, or after a jump back.
        """
        gap = stamp - self._last
        if -self._dt < gap <= 0:  # Repeated, or overtaken on the way.
            return 0
        self._last = stamp
        if 0 < gap < math.inf:
            self._gaps.append(gap)
            longest = 3 * sorted(self._gaps)[(len(self._gaps) - 1) // 2]
            usual = [each for each in self._gaps if each <= longest]  # Dropouts are left out.
            self.interval = sum(usual) / len(usual)
        if not 0 < gap <= self._timeout:
            self._grid = stamp
            return None
        if abs(self.interval / self._dt - 1) < 0.1:  # At our own rate, jitter must not drop any.
            self._grid = stamp
            return max(math.floor(gap / self._dt + 0.2), 1)
        slack = min(self.interval, self._dt) / 2
        count = max(math.floor((stamp - self._grid + slack) / self._dt), 0)
        self._grid += count * self._dt
        return count

    @property
    def lateness(self) -> float:
        """The usual interval in periods, once there are enough stamps to tell."""
        return self.interval / self._dt if len(self._gaps) >= 5 else 1.0


class Applied:
    """What a driver reports on `cmd_applied`. Each report holds until the next, or times out."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._reports: deque[tuple[float, Array]] = deque(maxlen=1024)

    def add(self, now: float, command: Array) -> None:
        if self._reports and now < self._reports[-1][0]:
            self._reports.clear()
        if np.isfinite(command).all():
            self._reports.append((now, command))

    def mean(self, now: float, span: float) -> Array | None:
        """The mean command over the last `span` seconds. None if the driver is silent."""
        if not self._reports or not 0 <= now - self._reports[-1][0] <= self._timeout:
            return None
        total, end = np.zeros_like(self._reports[-1][1]), now
        for time, command in reversed(self._reports):
            start = max(time, now - span)
            total, end = total + (end - start) * command, start
            if time <= now - span:
                break
        return total / (now - end) if end < now else self._reports[-1][1]
