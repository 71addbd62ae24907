"""How fast the commands may change."""

from itertools import accumulate

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Value, clip, maximum, minimum, where
from mppi_dk.koopman import Model
from mppi_dk.plants import Plant
from mppi_dk.task import Layout

JUMP = 1e30
"""A change that no input reaches, and that float32 holds."""


def ramped(last: Value, wanted: Value, rest: Value, faster: Value, slower: Value) -> Value:
    """As near to `wanted` as a step of `faster` away from rest, or `slower` towards it, gets."""
    high = where(last < rest, minimum(last + slower, rest + faster), last + faster)
    low = where(last > rest, maximum(last - slower, rest - faster), last - faster)
    return clip(wanted, low, high)


class RateLimit:
    """A value: other rates make another one.

    Attributes:
        rates: Of speeding up and of slowing down, (2, m), per second. Infinite for a jump.
        finite: Whether any is.
    """

    def __init__(self, layout: Layout, rates: Array) -> None:
        self.rates = rates
        self.finite = bool(np.isfinite(rates).any())
        self.dt = layout.dt
        self._layout = layout
        self._rest = layout.rest
        self._low = layout.low
        self._high = layout.high

    @classmethod
    def declared(cls, layout: Layout, model: Model | Plant | None) -> "RateLimit":
        """The layout's own rates, or else those of the model's logs."""
        rates = layout.rates
        braking = model.description.braking if isinstance(model, Model) else None
        if braking and braking.rates:
            logged = np.nan_to_num(np.array(braking.rates, dtype=float), nan=np.inf)
            rates = np.where(np.isinf(rates), logged, rates)
        return cls(layout, rates)

    def tightened(self, rates: Array) -> "RateLimit":
        """This, and no faster than other rates, (2, m), either."""
        return RateLimit(self._layout, np.minimum(self.rates, rates))

    def changes(self, steps: float = 1) -> Array:
        """The most by which each command may speed up and slow down, (2, m), in so many steps."""
        return np.asarray(np.minimum(self.rates * self.dt * steps, JUMP))

    def towards(self, last: Array, wanted: Array, steps: float = 1) -> Array:
        """The command, (m,), that follows `last` after so many steps."""
        return np.asarray(ramped(last, wanted, self._rest, *self.changes(steps)))

    def command(self, last: Array, wanted: Array) -> Array:
        """What is let through of a command, (m,), after the `last`, which may be past a limit."""
        return self.towards(last.clip(self._low, self._high), wanted) if self.finite else wanted

    def commands(self, last: Array, plan: Array) -> Array:
        """Likewise of each of a plan's inputs, (k, m), in turn."""
        return np.array([*accumulate(plan, self.command, initial=last)][1:])
