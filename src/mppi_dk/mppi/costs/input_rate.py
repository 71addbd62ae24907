"""Keep inputs near those of the step before."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.costs.base import SquaredTerm, Step
from mppi_dk.task import Task
from mppi_dk.task.costs import InputCostSettings


class InputRate(SquaredTerm):
    """The first step is compared with the command that was last applied."""

    def __init__(self, task: Task, settings: InputCostSettings) -> None:
        self._weights = task.input_vector(settings.weights)

    def tables(self) -> dict[str, ArrayLike]:
        return {"roots": np.sqrt(self._weights)}

    def residuals(self, step: Step, p: Named) -> list[Value]:
        each = zip(p.roots, step.input, step.previous_input, strict=True)
        return [root * (new - old) for root, new, old in each]
