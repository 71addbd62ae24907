"""Stay where the model was trained."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import ModelError
from mppi_dk.kernel.arithmetic import Named, Value, maximum
from mppi_dk.koopman import Model
from mppi_dk.koopman.coverage import coordinates, novelty
from mppi_dk.mppi.costs.base import Reference, Step, Term

WEIGHT = 1e4
"""The cost of a step twice as far out as the data's edge, at a risk aversion of 1."""


class Uncertainty(Term):
    """The squared excess of the `novelty` over 1. Within the training data it is zero."""

    def __init__(self, model: Model, risk_aversion: float) -> None:
        if model.data_range is None or model.posterior is None:
            raise ModelError(
                "the model does not record what its training data covered. Train it again, or "
                "set `uncertainty.risk_aversion: 0`."
            )
        self._description = model.description
        self._tables: dict[str, ArrayLike] = {
            "weight": WEIGHT * risk_aversion,
            "goal": np.zeros(2),
            "data_range": model.data_range,
            "posterior": model.posterior,
        }
        self.structure = model.description.structure, model.description.unseen

    def tables(self) -> dict[str, ArrayLike]:
        return self._tables

    def update(self, p: Named, reference: Reference, state: Array, origin: Array) -> None:
        p.goal[:] = reference.goal[:2]

    def cost(self, step: Step, p: Named) -> Value:
        point = coordinates(self._description, list(step.state), list(step.input), p.goal)
        excess = maximum(novelty(point, p.data_range, p.posterior) - 1.0, 0.0)
        return p.weight * excess * excess
