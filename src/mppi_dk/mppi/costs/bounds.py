"""Keep states within limits, such as speed limits."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, clip, wrap
from mppi_dk.mppi.costs.base import Step, Term, squares
from mppi_dk.task import Task
from mppi_dk.task.costs import BoundsSettings


class Bounds(Term):
    """The squared excess over each limit."""

    def __init__(self, task: Task, settings: BoundsSettings) -> None:
        self._settings = settings
        wraps = dict(zip(task.state_names, task.angles, strict=True))
        self.structure = self._states = tuple((name, wraps[name]) for name in settings.limits)

    def tables(self) -> dict[str, ArrayLike]:
        limits = np.reshape(list(self._settings.limits.values()), (-1, 2))
        return {"limits": limits, "weights": np.full(len(limits), self._settings.weight)}

    def cost(self, step: Step, p: Named) -> Value:
        values = (
            wrap(step.state[name]) if angle else step.state[name] for name, angle in self._states
        )
        pairs = zip(values, p.limits, strict=True)
        return squares(p.weights, (value - clip(value, *limits) for value, limits in pairs))
