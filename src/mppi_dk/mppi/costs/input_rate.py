"""Keep inputs near those of the step before."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.costs.base import Reference, SquaredTerm, Step
from mppi_dk.task import Task
from mppi_dk.task.costs import InputCostSettings


class InputRate(SquaredTerm):
    """The first step is compared with the command that was last applied."""

    def __init__(self, task: Task, settings: InputCostSettings) -> None:
        self._roots = np.sqrt(task.input_vector(settings.weights))
        self._on_path = self._roots * (task.costs.path.smoothness**0.5 if task.costs.path else 1.0)

    def tables(self) -> dict[str, ArrayLike]:
        return {"roots": self._roots}

    def update(self, p: Named, reference: Reference, state: Array, origin: Array) -> None:
        p.roots[:] = self._on_path if reference.follows_path else self._roots

    def residuals(self, step: Step, p: Named) -> list[Value]:
        each = zip(p.roots, step.input, step.previous_input, strict=True)
        return [root * (new - old) for root, new, old in each]
