"""Keep inputs near those of the step before."""

from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.costs.base import Step, Term, squares
from mppi_dk.task import Task
from mppi_dk.task.costs import InputCostSettings


class InputRate(Term):
    """The first step is compared with the command that was last applied."""

    def __init__(self, task: Task, settings: InputCostSettings) -> None:
        self._weights = task.input_vector(settings.weights)

    def tables(self) -> dict[str, ArrayLike]:
        return {"weights": self._weights}

    def cost(self, step: Step, p: Named) -> Value:
        pairs = zip(step.input, step.previous_input, strict=True)
        return squares(p.weights, (new - old for new, old in pairs))
