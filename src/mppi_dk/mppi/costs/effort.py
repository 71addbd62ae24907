"""Keep inputs near rest."""

from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.costs.base import Step, Term, squares
from mppi_dk.task import Task
from mppi_dk.task.costs import InputCostSettings


class Effort(Term):
    def __init__(self, task: Task, settings: InputCostSettings) -> None:
        self._weights = task.input_vector(settings.weights)
        self._rest = task.rest

    def tables(self) -> dict[str, ArrayLike]:
        return {"weights": self._weights, "rest": self._rest}

    def cost(self, step: Step, p: Named) -> Value:
        return squares(p.weights, (u - rest for u, rest in zip(step.input, p.rest, strict=True)))
