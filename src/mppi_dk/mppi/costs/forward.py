"""Prefer moving forward."""

from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, maximum
from mppi_dk.mppi.costs.base import Step, Term
from mppi_dk.task import Task
from mppi_dk.task.costs import ForwardSettings


class Forward(Term):
    def __init__(self, task: Task, settings: ForwardSettings) -> None:
        self._settings = settings

    def tables(self) -> dict[str, ArrayLike]:
        return {"reverse": self._settings.reverse, "sideways": self._settings.sideways}

    def cost(self, step: Step, p: Named) -> Value:
        return p.reverse * maximum(-step.state.vx, 0.0) ** 2 + p.sideways * step.state.vy**2
