"""What the sampling stage gives."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, Indices

_NONE = np.zeros(0)


class Samples(NamedTuple):
    """A plan, and the samples that made it. Their arrays are valid until the next are drawn."""

    plan: Array
    """(horizon, m), within the limits."""
    costs: Array = _NONE
    """(samples,). Empty if none were drawn."""
    weights: Array | None = None
    """(samples,). None if they gave the plan no direction."""
    invalid: int = 0
    """How many of their costs were not finite."""
    feasible: bool = True
    """False if the plan is not worth checking, as when every sample hits an obstacle."""

    @property
    def failed(self) -> bool:
        """Whether some were drawn, and none had a finite cost."""
        return 0 < self.invalid == len(self.costs)

    def ranked(self, count: int) -> Indices:
        """At most so many of them, spread evenly from the best to the worst."""
        order = np.arange(0) if self.weights is None else np.argsort(-self.weights)
        stride = max(math.ceil(len(order) / max(count, 1)), 1)
        return order[::stride][:count]


@dataclass(frozen=True)
class Diagnostics:
    """How the last optimisation went."""

    effective_samples: float = 0.0
    """`1 / sum(w^2)`: near 1, one sample made the plan; near `mppi.samples`, all did."""
    invalid_samples: int = 0
    """Samples that were left out because their cost was NaN or infinite."""
    costs: tuple[tuple[str, float], ...] = ()
    """The name and the weighted mean cost of each term that applied."""

    @property
    def shares(self) -> dict[str, float]:
        """Each term's share of the cost."""
        total = sum(abs(cost) for _, cost in self.costs) or 1.0
        return {name: abs(cost) / total for name, cost in self.costs}
