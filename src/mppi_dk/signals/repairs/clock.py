"""Putting a log's signals on one clock that only goes forward: that of the states' stamps."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.recording import Mask, running_median

RESTART = 1000.0
"""The gap, in seconds, that stands for a restart."""
NEXT_EPISODE = 3000.0
"""The gap between episodes that a log itself tells apart, which loses nothing."""
SIMULATED = 1e7
"""A clock this many seconds from the recorder's did not count from 1970."""


def trusted(stamps: Array, findings: Findings) -> Mask:
    """Which stamps, (k,) in seconds, are finite and in line with their neighbours."""
    kept = np.isfinite(stamps)
    rows = np.flatnonzero(kept)
    before = stamps[rows[:-2]]
    now = stamps[rows[1:-1]]
    after = stamps[rows[2:]]
    kept[rows[1:-1]] = (after <= before) | ((before <= now) & (now <= after))
    findings.drop("bad stamp", np.count_nonzero(~kept))
    return kept


def forward(stamps: Array, new_episodes: Mask | bool = False) -> Array:
    """Seconds from the first stamp, with gaps at restarts and at `new_episodes`, (k - 1,)."""
    steps = np.diff(stamps)
    steps = np.where((steps < 0) | (steps > RESTART), RESTART, steps)
    return np.append(0.0, np.cumsum(np.where(new_episodes, NEXT_EPISODE, steps)))[: len(stamps)]


class StateClock:
    """Tells, for a moment on the recorder's clock, what time the arriving states showed.

    A command is thus placed after the state that it answered, as the controller sees it live.
    """

    def __init__(self, received: Array, stamps: Array, new_episodes: Mask | bool = False) -> None:
        self.times = forward(stamps, new_episodes)
        self._received = np.maximum.accumulate(received)
        self._stamps = stamps
        self.origin = float(stamps[0])
        self.offset = float(np.median(stamps - received))

    def place(self, received: Array, stamps: Array) -> Array:
        """The times, (k,), of another topic's messages, from the seconds of their receipt.

        Their stamps, (k,) and NaN if there are none, remove the jitter.
        """
        times = np.interp(received, self._received, self.times)
        times += received - np.clip(received, self._received[0], self._received[-1])
        stamped = np.isfinite(stamps)
        if not stamped.any():
            return times
        latest = np.maximum(np.searchsorted(self._received, received[stamped], "right") - 1, 0)
        lead = stamps[stamped] - (times[stamped] + (self._stamps - self.times)[latest])
        skew = running_median(lead, 51, edges="nearest")
        if abs(self.offset) > SIMULATED or np.isin(stamps, self._stamps).mean() > 0.5:
            skew[np.abs(skew) < 0.5] = 0.0  # One clock made both stamps.
        times[stamped] += np.where(np.abs(lead - skew) < 0.5, lead - skew, 0.0)
        return times
