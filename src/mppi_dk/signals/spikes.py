"""Keeping spikes and leaps out of live states, with no look ahead."""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mppi_dk.arrays import Array
from mppi_dk.signals.velocity import differences, rate_pairs
from mppi_dk.task import Layout

LONGEST = 3
"""Values in a row that may be replaced. What lasts longer is real, as in a log."""
SMALLEST = 1.0
"""No smaller change in one period is a spike, in SI units."""
MEMORY = 400
"""States that tell how far each signal ranges."""


class SpikeFilter:
    """Replaces a value that leaps further than its signal has lately ranged, and than its noise.

    A log can see what comes next. Here a velocity and the change of its position vouch for each
    other instead, so that a robot's first sharp move passes. Good values are never altered.

    Attributes:
        count: How many states it has mended.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        pairs = [*layout.body.rate_pairs, *rate_pairs(layout)]
        self._positions, self._rates = np.array(pairs, dtype=int).reshape(-1, 2).T
        self._history: deque[Array] = deque(maxlen=MEMORY)
        self._limits = np.full(len(layout.states), SMALLEST)
        self._runs = np.zeros(len(layout.states), dtype=int)
        self._last: tuple[float, Array, Array, Array] | None = None
        self._steps = self.count = 0

    def restart(self) -> None:
        """After a gap, anything may have happened."""
        self._last = None

    def mend(self, stamp: float, state: Array, derived: NDArray[np.bool_]) -> Array:
        """The finite `state`, (n,), mended. `derived` marks rates that are only differences."""
        layout = self._layout
        positions = self._positions
        rates = self._rates
        if self._last is None:
            signals = state.copy()
            drift = np.zeros_like(state)
            signals[positions] = state[rates]
            self._last = (stamp, state, signals, drift)
            self._runs[:] = 0
            return state
        then, before, usual, drift = self._last
        elapsed = stamp - then
        signals = state.copy()
        # A position's signal is its rate of change, in the same axes as the measured rate.
        signals[positions] = differences(before, state, elapsed, layout)[rates]
        change = np.where(layout.angles, layout.difference(signals, usual), signals - usual)
        change[positions] = (signals - usual)[positions]
        self._steps += 1
        if self._steps % (MEMORY // 4) == 0 or (np.abs(change) > self._limits).any():
            self._measure()
        strays = np.abs(change) > self._limits
        first = change[positions]
        second = change[rates]
        agreed = (4 * first * second >= np.maximum(first**2, second**2)) & ~derived[rates]
        strays[positions[agreed]] = strays[rates[agreed]] = False
        pose = layout.body.pose
        strays[pose] = strays[pose].any()  # A leap has no axis of the body's.
        self._runs = np.where(strays, self._runs + 1, 0)
        held = strays & (self._runs <= LONGEST)
        self._runs[~held] = 0
        mended = np.where(held, before, state)
        mended[positions] += (held * drift * elapsed)[positions]
        kept = np.where(held, usual, signals)
        leapt = positions[strays[positions]]  # A leap that lasts says nothing of the speed.
        kept[leapt] = mended[rates][strays[positions]]
        drift = np.where(strays, drift, layout.difference(mended, before) / elapsed)
        self._history.append(signals)
        self._last = (stamp, mended, kept, drift)
        self.count = self.count + bool(held.any())
        return mended

    def _measure(self) -> None:
        """The bound that `repairs.cleaning.outliers` uses, from the past alone."""
        if len(self._history) >= 2 * LONGEST + 1:
            past = np.array(self._history)
            windows = np.sort(sliding_window_view(past, 2 * LONGEST + 1, axis=0))
            smooth = windows[..., LONGEST]
            stray = np.abs(past[LONGEST:-LONGEST] - smooth)
            noise = np.quantile(stray, 0.9 if len(stray) > 50 else 0.5, axis=0)
            bound = np.maximum(1.5 * np.ptp(smooth, axis=0), 10 * noise)
            self._limits = np.maximum(bound, SMALLEST)
