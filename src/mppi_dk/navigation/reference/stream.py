"""The velocity of a goal that keeps coming, from its stamps."""

import math
from collections import deque

import numpy as np

from mppi_dk.arrays import Array

SPAN = 0.45
"""Seconds of goals that a line is fitted to. A longer span has less noise, and turns later."""
FEWEST = 3
"""Goals that show a motion. Any two lie on a line."""
SLOWEST = 0.6
"""The most seconds between the goals of one stream."""
EXPLAINED = 0.85
"""The share of the goals' variance that the line must explain. One leap gives at most 0.8."""
MISSED = 2.5
"""A stream has ended when it is silent for so many of its intervals."""


class GoalStream:
    """Tells a goal that moves from one that leaps, or only jitters. Goals are x, y, z and yaw."""

    def __init__(self) -> None:
        self._goals: deque[tuple[float, Array]] = deque()
        self._velocity = np.zeros(4)
        self._deadline = -math.inf

    def add(self, stamp: float, goal: Array, now: float) -> None:
        """Take a goal, (4,), in a frame that stands still. `now` need not be on `stamp`'s clock."""
        goals = self._goals
        gap = stamp - goals[-1][0] if goals else math.inf
        if gap == 0 and np.array_equal(goal, goals[-1][1]):
            return
        if not 0 < gap <= SLOWEST:
            goals.clear()
        goals.append((stamp, goal))
        while len(goals) > FEWEST and stamp - goals[1][0] >= SPAN:
            goals.popleft()
        self._velocity = np.zeros(4)
        if len(goals) < FEWEST:
            return
        times = np.array([time - stamp for time, _ in goals])
        poses = np.array([pose for _, pose in goals])
        turning = _slope(times, np.unwrap(poses[:, 3:], axis=0))
        self._velocity = np.append(_slope(times, poses[:, :3]), turning)
        self._deadline = now + MISSED * np.diff(times).max()

    def velocity(self, now: float) -> Array:
        """The rates of x, y, z and yaw, (4,). Zero once the stream has ended."""
        return self._velocity * (now <= self._deadline)


def _slope(times: Array, values: Array) -> Array:
    """That of the line through values, (k, c), at times, (k,). Zero if they are not on one."""
    times = times - times.mean()
    values = values - values[0]  # Exactly zero for a goal that is only repeated.
    values = values - values.mean(axis=0)
    slope = times @ values / (times @ times)
    explained = (slope @ slope) * (times @ times)
    return np.asarray(slope * (explained > EXPLAINED * np.sum(values**2)))
