"""Fitting messages that come at any rate, late or not at all to a fixed control period."""

import math
from collections import deque

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.task import Task

SLOW = 1.3
"""A stream that usually comes more periods apart than this earns a warning."""
HELD_PERIODS = 5
HELD_SECONDS = 0.1
"""The longer is the timeout of a robot that must be held. A drone tumbles on older states."""
OTHER_CLOCK = 2.0
"""Stamps that are more seconds behind than this from the start are taken for another clock's."""
DRIFT = 2e-4
"""The seconds by which two clocks may part in a second."""


def timeout_of(task: Task, stops_by_itself: bool = True) -> float:
    """The seconds of silence after which states count as lost, and the most that one may be old."""
    timeout = task.ros.timeout
    if not stops_by_itself and "timeout" not in task.ros.model_fields_set:
        timeout = min(timeout, max(HELD_PERIODS * task.dt, HELD_SECONDS))
    return max(timeout, 2.5 * task.dt)


class StateAge:
    """How long ago states were measured, by stamps that may come from another clock.

    Args:
        simulated: Whether ours is a simulator's. It may then trail the stamps, and is the same.
    """

    def __init__(self, simulated: bool) -> None:
        self._simulated = simulated
        self._offset = 0.0  # Our time less the stamp, for a state of no age.
        self._lag = self._real_time = -math.inf

    def of(self, now: float, stamp: float, real_time: float) -> float:
        """`real_time` is on a clock that never jumps."""
        lag = now - stamp
        elapsed = real_time - self._real_time
        # Nothing falls behind faster than time passes, so then a clock was set.
        if math.isinf(elapsed) or lag - self._lag > elapsed + OTHER_CLOCK:
            self._offset = lag if lag > OTHER_CLOCK else 0.0
        elif self._offset:
            self._offset += DRIFT * elapsed
        shared = self._simulated and abs(lag) < OTHER_CLOCK
        self._offset = 0.0 if shared else min(self._offset, lag)
        self._lag = lag
        self._real_time = real_time
        return max(lag - self._offset, 0.0)


class Pacer:
    """Picks from a stream of stamps those nearest to a grid of period `dt`.

    Attributes:
        interval: The usual time between stamps.
    """

    def __init__(self, dt: float, timeout: float) -> None:
        self._dt = dt
        self._timeout = timeout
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
        """Take a report of the applied command, (m,), that came at `now` seconds."""
        if self._reports and now < self._reports[-1][0]:
            self._reports.clear()
        if np.isfinite(command).all():
            self._reports.append((now, command))

    def mean(self, now: float, span: float) -> Array | None:
        """The mean command over the last `span` seconds. None if the driver is silent."""
        if not self._reports or not 0 <= now - self._reports[-1][0] <= self._timeout:
            return None
        total = np.zeros_like(self._reports[-1][1])
        end = now
        for time, command in reversed(self._reports):
            start = max(time, now - span)
            total = total + (end - start) * command
            end = start
            if time <= now - span:
                break
        return total / (now - end) if end < now else self._reports[-1][1]
