"""Keep inputs near the one that holds the robot."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.costs.base import Reference, SquaredTerm, Step
from mppi_dk.task import Task
from mppi_dk.task.costs import InputCostSettings


class Effort(SquaredTerm):
    """Measured from rest, it would pull an arm or a drone down from its goal."""

    occasional = True

    def __init__(self, task: Task, settings: InputCostSettings) -> None:
        self._weights = task.input_vector(settings.weights)
        self._weighed = bool(self._weights.any())

    def tables(self) -> dict[str, ArrayLike]:
        return {"roots": np.sqrt(self._weights)}

    def applies(self, reference: Reference) -> bool:
        return self._weighed

    def residuals(self, step: Step, p: Named) -> list[Value]:
        each = zip(p.roots, step.input, step.holding, strict=True)
        return [root * (u - holding) for root, u, holding in each]
