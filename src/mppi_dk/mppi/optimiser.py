"""The MPPI algorithm."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.kernel.noise import Key
from mppi_dk.koopman import Model
from mppi_dk.mppi.backends import make_backend
from mppi_dk.mppi.costs import Term, make_terms
from mppi_dk.mppi.dynamics import make_dynamics
from mppi_dk.mppi.problem import Problem
from mppi_dk.mppi.ramp import Ramp
from mppi_dk.mppi.smoothing import smoothing_matrix
from mppi_dk.plants import Plant
from mppi_dk.task import Task
from mppi_dk.task.control import MppiSettings


@dataclass(frozen=True)
class Diagnostics:
    """How the last optimisation went."""

    effective_samples: float = 0.0
    """`1 / sum(w^2)`: near 1, one sample made the plan; near `mppi.samples`, all did."""
    invalid_samples: int = 0
    """Samples that were left out because their cost was NaN or infinite."""
    costs: tuple[tuple[str, float], ...] = ()
    """The name and the weighted mean cost of each term that applied."""

    @property
    def shares(self) -> dict[str, float]:
        """Each term's share of the cost."""
        total = sum(abs(cost) for _, cost in self.costs) or 1.0
        return {name: abs(cost) / total for name, cost in self.costs}


def checked_task(task: object) -> Task:
    if not isinstance(task, Task):
        raise InputError(
            f"expected a task from `load_task` or `with_overrides`, got {type(task).__name__}"
        )
    return task


class Optimiser:
    """Holds a plan u, (horizon, m), and improves it by sampling.

    Making one compiles its kernel, unless that is cached. Any thread may do so.

    Args:
        terms: Cost terms besides the task's general ones.

    Attributes:
        weights: The last samples' weights, (samples,). None if they gave the plan no direction.
        invalid: How many of their costs were not finite.
    """

    def __init__(
        self, task: Task, model: Model | Plant, terms: Mapping[str, Term] | None = None
    ) -> None:
        if not isinstance(model, Model | Plant):
            raise InputError(f"expected a model from `load_model`, got {type(model).__name__}")
        model.check_fits(checked_task(task))
        self.task, self.model = task, model
        terms = {**make_terms(task), **(terms or {})}
        self.problem = Problem(task, make_dynamics(task, model), terms, Ramp(task, model))
        self.backend = make_backend(self.problem)
        self.plan: Array = self.problem.tables.sampling.plan
        self.low, self.high, self.rest = task.low, task.high, task.rest
        self._limits = [np.tile(each, (len(self.plan), 1)) for each in (self.low, self.high)]
        self.weights: Array | None = None
        self.invalid = 0
        smoothing = task.mppi.smoothing
        self.smoother = smoothing_matrix(len(self.plan), smoothing) if smoothing else None

    def optimise(self, key: Key, settings: MppiSettings) -> Array:
        """Shift u, roll out u + delta, and move u to the samples' weighted mean.

        `key` seeds the noise delta. Gives the samples' costs S.
        """
        plan, backend = self.plan, self.backend
        plan[:-1] = plan[1:] if settings.warm_start else self.rest
        if settings.tail == "rest" or not settings.warm_start:
            plan[-1] = self.rest

        costs = backend.rollout(key)
        self.weights, self.invalid = backend.weigh(costs, settings)  # exp(-(S - min S) / lambda)
        if self.weights is None:  # Or the old plan would repeat for ever.
            plan[:] = self.rest
            return costs
        plan[:] = backend.average(self.weights)
        if self.smoother is not None:
            plan[:] = self.smoother.dot(plan)
        self.clamp()
        return costs

    def commands(self, count: int) -> Array:
        """The plan's first inputs, (count, m), as the rate limits let them through."""
        ramp, commands = self.problem.ramp, self.plan[:count].copy()
        if ramp.limited:
            last = self.problem.tables.now.input.clip(self.low, self.high)
            for command in commands:
                command[:] = last = ramp.towards(last, command)
        return commands

    def keep_to(self, rates: Array) -> None:
        """Change the inputs no faster than this, (2, m), either."""
        self.problem.ramp.tighten(self.problem.tables.ramp, rates)

    def ranked(self, count: int) -> NDArray[np.intp]:
        """At most so many of the last samples, spread evenly from the best to the worst."""
        order = np.arange(0) if self.weights is None else np.argsort(-self.weights)
        return order[:: max(math.ceil(len(order) / max(count, 1)), 1)][:count]

    def forget_samples(self) -> None:
        self.weights, self.invalid = None, 0

    def clamp(self) -> None:
        """Bring the plan within the limits."""
        plan, (low, high) = self.plan, self._limits
        np.minimum(np.maximum(plan, low, out=plan), high, out=plan)

    def predict(self, inputs: Array) -> Array:
        """The states, (k, horizon, n), that inputs, (k, horizon, m), lead to from the last one."""
        states = self.backend.trace(inputs) + self.problem.tables.now.origin
        with np.errstate(invalid="ignore"):
            return np.asarray(np.where(self.task.angles, wrap(states), states))

    def coast(self) -> Array:
        """The state that the rest input ends in."""
        return np.asarray(self.predict(np.broadcast_to(self.rest, (1, *self.plan.shape)))[0, -1])

    def diagnose(self) -> Diagnostics:
        weights, invalid = self.weights, self.invalid
        if weights is None:
            return Diagnostics(invalid_samples=invalid)
        problem, counted = self.problem, weights > 0
        means = self.backend.term_costs()[:, counted] @ weights[counted]
        costs = tuple(compress(zip(problem.terms, means.tolist(), strict=True), problem.active))
        return Diagnostics(float(1 / weights.dot(weights)), invalid, costs)
