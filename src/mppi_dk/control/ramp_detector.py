"""What becomes of the commands on their way to the robot."""

from collections import deque

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.mppi.rate_limit import RateLimit, ramped
from mppi_dk.signals.ramps import ramp_rates
from mppi_dk.task import Layout

MEMORY, REVIEW = 100, 8
"""How many applied commands are kept, and after how many that were not as sent they are read."""

TRAVEL = 0.05
"""The share of an input's range that must show a ramp."""

PROBE_STEPS = 4
PROBE_RATE = 4.0
"""A probe changes a command at this many times the noticed rate."""
PROBE_PAUSE = 40
"""The fewest steps between two probes of an input."""

JITTER = 3
"""The steps of ramp by which uneven reports may seem to put a driver ahead."""


class RampDetector:
    """Notices, from `applied`, a driver that ramps the commands, and when it no longer does.

    Until it has been seen to slow down, a driver is taken to do so no faster than it speeds up.

    Commands that keep to a ramp cannot show that it has gone, so now and then a probe runs ahead.
    A driver that still ramps cuts it back to the very command that was planned.

    Attributes:
        rates: Speeding up and slowing down, (2, m). Infinite where nothing was noticed.
        limit: Those, together with the declared ones.
    """

    def __init__(self, layout: Layout, declared: RateLimit) -> None:
        self._layout = layout
        self._steps: deque[tuple[Array, Array]] = deque(maxlen=MEMORY)
        self._noticeable = 1e-3 * (layout.high - layout.low)
        self.rates: Array = np.full((2, len(layout.inputs)), np.inf)
        self._stops_at_once = np.zeros(len(layout.inputs), dtype=bool)
        self._noticed = False
        self.declare(declared)
        self.forget_steps()

    def declare(self, limit: RateLimit) -> None:
        """Take the limit that is known beforehand. Only a slower ramp counts as noticed."""
        self._declared = limit
        self.limit = limit.tightened(self.rates)

    def forget_steps(self) -> None:
        self._steps.clear()
        self._altered = 0
        self._since_probe = np.full(len(self._layout.inputs), PROBE_STEPS)
        self._lead: Array = np.zeros(len(self._layout.inputs))
        self._leading = False
        self._reported = False

    def observe(self, planned: Array, applied: Array) -> None:
        """Add a step's commands, (m,)."""
        sent = planned + self._lead
        self._steps.append((sent, applied))
        self._altered += bool((np.abs(sent - applied) > self._noticeable).any())
        self._reported = True
        if (self._noticed and self._relax()) or self._tighten():
            self._noticed = bool(np.isfinite(self.rates).any())
            self.limit = self._declared.tightened(self.rates)

    def probe(self, planned: Array, wanted: Array, last: Array) -> Array:
        """The command to send, (m,): mostly the `planned` one, which ramps from the `last`.

        A probe goes no further than what is `wanted`, nor faster than the declared limit.
        """
        if not (self._noticed or self._leading):
            return planned.copy()
        layout = self._layout
        ahead = (PROBE_RATE - 1) * layout.dt * self.rates
        held_back = ramped(planned, wanted, layout.rest, *ahead) != wanted
        due = self._since_probe > PROBE_STEPS + PROBE_PAUSE
        self._since_probe = np.where(due & held_back, 1, self._since_probe + 1)
        command = ramped(planned, wanted, layout.rest, *(self._since_probe * ahead))
        command = np.where(self._reported & (self._since_probe <= PROBE_STEPS), command, planned)
        command = ramped(
            last + self._lead, command, layout.rest, *(layout.dt * self._declared.rates)
        )
        command = np.clip(command, layout.low, layout.high)
        self._lead = command - planned
        self._leading = bool(self._lead.any())
        self._reported = False
        return np.asarray(command)

    def _tighten(self) -> bool:
        if self._altered < REVIEW:
            return False
        self._altered = 0
        known = self.limit.rates
        wishes, outcomes = np.array(self._steps).swapaxes(0, 1)
        rates = ramp_rates([outcomes], self._layout, TRAVEL)
        unseen = np.isinf(rates[1]) & np.isinf(known[1]) & ~self._stops_at_once
        rates[1] = np.where(unseen, rates[0], rates[1])
        # Commands that ramp by themselves, and only arrive late, say nothing of the driver.
        wished = np.abs(np.diff(wishes, axis=0)).max(axis=0) / self._layout.dt
        slower = rates < 0.8 * np.minimum(known, wished)
        self.rates = np.where(slower, rates, self.rates)
        return bool(slower.any())

    def _relax(self) -> bool:
        """Drop each rate that the driver has just exceeded."""
        outrun = self._exceeded()
        if not outrun.any():
            return False
        self._stops_at_once = (self._stops_at_once | outrun[1]) & ~outrun[0]
        one_ramp = np.isclose(self.rates[0], self.rates[1], rtol=0.1)
        outrun[1] |= outrun[0] & one_ramp
        self.rates = np.where(outrun, np.inf, self.rates)
        self._steps.clear()  # They would show the old ramp again.
        self._altered = 0
        return True

    def _exceeded(self) -> Mask:
        """For each rate, (2, m), whether the last few steps were faster, as they were told to be.

        A leap to rest, or to what was not asked for, may be a collision monitor's. It says nothing.
        """
        layout = self._layout
        sent, applied = np.array(list(self._steps)[-3 * PROBE_STEPS :]).swapaxes(0, 1)
        now = applied[-1]
        earlier = applied[-2 : -2 - PROBE_STEPS : -1]
        spans = np.arange(1, len(earlier) + 1)[:, None]
        allowed = (1.25 * spans + JITTER) * layout.dt * self.rates[:, None]
        excess = now - ramped(earlier, now, layout.rest, *allowed)
        slowing = excess * (now - layout.rest) < 0
        faster = np.abs(excess) > self._noticeable
        asked = np.abs(now - now.clip(sent.min(axis=0), sent.max(axis=0))) <= self._noticeable
        phases = np.array([faster & ~slowing, faster & slowing]).any(axis=1)
        halted = (applied[-PROBE_STEPS:] == layout.rest).any(axis=0)
        return np.asarray(phases & asked & ~halted)
