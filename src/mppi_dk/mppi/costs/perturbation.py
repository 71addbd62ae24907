"""The paper's control cost, in both of its forms."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.costs.base import Step, Term
from mppi_dk.task import Task
from mppi_dk.task.costs import PerturbationSettings


class Perturbation(Term):
    """Each form is `a u^2 + b u d + c d^2` on each input, for the plan u and clamped noise d."""

    def __init__(self, task: Task, settings: PerturbationSettings) -> None:
        gamma = (settings.nu - 1) / (2 * settings.nu)
        if settings.form == "importance":
            variance = np.where(task.noise_std > 0, task.noise_std**2, np.inf)
            self._factors = np.outer(1 / variance, [0, gamma, 0])
        else:
            self._factors = np.outer(task.input_vector(settings.weights), [0.5, 1, gamma])

    def tables(self) -> dict[str, ArrayLike]:
        return {"factors": self._factors}

    def cost(self, step: Step, p: Named) -> Value:
        return sum(
            (a * u + b * (sampled - u)) * u + c * (sampled - u) ** 2
            for u, sampled, (a, b, c) in zip(step.plan, step.input, p.factors, strict=True)
        )
