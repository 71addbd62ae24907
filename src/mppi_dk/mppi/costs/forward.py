"""Prefer moving forward."""

from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, maximum
from mppi_dk.mppi.costs.base import SquaredTerm, Step
from mppi_dk.task import Task
from mppi_dk.task.costs import ForwardSettings


class Forward(SquaredTerm):
    def __init__(self, task: Task, settings: ForwardSettings) -> None:
        self._settings = settings

    def tables(self) -> dict[str, ArrayLike]:
        return {"reverse": self._settings.reverse**0.5, "sideways": self._settings.sideways**0.5}

    def residuals(self, step: Step, p: Named) -> list[Value]:
        return [p.reverse * maximum(-step.state.vx, 0.0), p.sideways * step.state.vy]
