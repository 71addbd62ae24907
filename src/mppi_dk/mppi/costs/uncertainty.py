"""Stay where the model was trained."""

from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, maximum
from mppi_dk.mppi.costs.base import SquaredTerm, Step

WEIGHT = 1e4
"""The cost of a step twice as far out as the data's edge, at a risk aversion of 1."""


class Uncertainty(SquaredTerm):
    """The squared excess of the `novelty` over 1. Within the training data it is zero."""

    def __init__(self, risk_aversion: float) -> None:
        self._root = (WEIGHT * risk_aversion) ** 0.5

    def tables(self) -> dict[str, ArrayLike]:
        return {"root": self._root}

    def residuals(self, step: Step, p: Named) -> list[Value]:
        return [p.root * maximum(step.novelty() - 1.0, 0.0)]
