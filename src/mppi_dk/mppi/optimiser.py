"""The MPPI algorithm."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.kernel.noise import Key
from mppi_dk.koopman import Model
from mppi_dk.mppi.backends import make_backend
from mppi_dk.mppi.costs import Reference, Term, make_terms
from mppi_dk.mppi.disturbance import Disturbance
from mppi_dk.mppi.dynamics import make_dynamics
from mppi_dk.mppi.equilibrium import Equilibrium, stops_by_itself
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.mppi.estimator import Estimator
from mppi_dk.mppi.forecaster import Forecaster
from mppi_dk.mppi.holding import Holding
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.mppi.problem import Problem
from mppi_dk.mppi.rate_limit import RateLimit
from mppi_dk.mppi.refiner import Refiner
from mppi_dk.mppi.samples import Diagnostics, Samples
from mppi_dk.mppi.smoothing import smoothing_matrix
from mppi_dk.plants import Plant
from mppi_dk.task import Task
from mppi_dk.task.control import MppiSettings


def checked_task(task: object) -> Task:
    if not isinstance(task, Task):
        raise InputError(
            f"expected a task from `load_task` or `with_overrides`, got {type(task).__name__}"
        )
    return task


class Optimiser:
    """Improves a plan u, (horizon, m), by sampling.

    Making one compiles its kernel, unless that is cached. Any thread may do so.

    Args:
        terms: Cost terms besides the task's general ones.

    Attributes:
        rate_limit: That of the task, or of the model's logs.
        grounded: Whether the robot stands on wheels or legs, so that the rest input holds it.
        resting: The plan of the rest input, (horizon, m).
    """

    def __init__(
        self, task: Task, model: Model | Plant, terms: Mapping[str, Term] | None = None
    ) -> None:
        if not isinstance(model, Model | Plant):
            raise InputError(f"expected a model from `load_model`, got {type(model).__name__}")
        model.check_fits(checked_task(task))
        self.task = task
        self.model = model
        self.rate_limit = RateLimit.declared(task, model)
        self.dynamics = make_dynamics(task, model)
        terms = {**make_terms(task), **(terms or {})}
        self.stops_by_itself = stops_by_itself(task, model)
        self.grounded = self.stops_by_itself and not task.body.can_fall
        self.disturbance = Disturbance(task, self.dynamics, self.grounded)
        self.problem = Problem(task, self.dynamics, self.disturbance, terms, self.rate_limit)
        self.backend = make_backend(self.problem)
        forecaster = Forecaster(self.problem, self.backend)
        self.equilibrium = Equilibrium(task, model)
        self.holding = Holding(task, self.equilibrium, forecaster)
        self.estimator = Estimator(task, model, self.disturbance, forecaster, self.equilibrium)
        self._refiner = Refiner(task, self.backend) if task.mppi.refine else None
        effort = task.costs.effort
        self._holds = bool(effort and any(effort.weights.values())) and not self.grounded
        self._shape = task.mppi.horizon, len(task.inputs)
        self.resting = self.constant_plan(task.rest)
        self._low = self.constant_plan(task.low)
        self._high = self.constant_plan(task.high)
        smoothing = task.mppi.smoothing
        self._smoother = smoothing_matrix(task.mppi.horizon, smoothing) if smoothing else None

    def inherit(self, old: "Optimiser") -> None:
        """Keep what the one that it replaces has learned of the same model's errors."""
        if old.model is self.model:
            self.dynamics.inherit(old.dynamics)
            self.estimator.observer.inherit(old.estimator.observer)

    def reset(self) -> None:
        """Forget the disturbance, and the command that held the target against it."""
        self.estimator.observer.reset()
        self.problem.tables.now.holding[:] = self.task.rest

    def hold_at(self, reference: Reference, disturbance: Array) -> None:
        """Move the command from which effort counts towards the one that holds the target."""
        if self._holds:
            holding = self.problem.tables.now.holding
            improved = self.holding.improved(holding, reference.target, disturbance)
            holding[:] = improved.clip(self._low[0], self._high[0])

    def narrow(self, shares: Array) -> None:
        """Sample and refine each input at only a share, (m,), of its usual scale."""
        self.problem.tables.sampling.std[:] = shares * self.task.noise_std
        if self._refiner:
            self._refiner.narrow(shares)

    def lift(self, estimate: Estimate, goal: Array) -> Predictor:
        """Pass the estimate through the model's network: once a step, for all that follows.

        Some models see the state from the goal, (n,).
        """
        now = self.problem.start_from(estimate, goal)
        return Predictor(self.task, self.backend, estimate, now.origin, now.state, now.input)

    def improve(
        self, plan: Array, start: Predictor, reference: Reference, key: Key, settings: MppiSettings
    ) -> Samples:
        """Shift u, roll out u + delta, and move u to the samples' weighted mean.

        Args:
            plan: The last step's u.
            key: Seeds the noise delta.
        """
        backend = self.backend
        self.problem.aim_at(reference, start.estimate.state)
        plan = plan if settings.warm_start else self.resting
        self._shift(self._off_rest(plan, start.estimate.disturbance), settings)

        costs = backend.rollout(key)  # S
        weights, invalid = backend.weigh(costs, settings)  # exp(-(S - min S) / lambda)
        if weights is None:  # Or the old plan would repeat for ever.
            return Samples(self.resting, costs, None, invalid)
        mean = backend.average(weights)
        if self._smoother is not None:
            mean = self._smoother.dot(mean)
        return Samples(self.clamped(mean), costs, weights, invalid)

    def refine(self, samples: Samples) -> Samples:
        """The samples that it drew last, with a better plan if a Gauss-Newton step finds one."""
        if self._refiner is None or samples.weights is None:
            return samples
        refined = self._refiner.refine(samples.plan, self.problem.tables.sampling.plan)
        return samples._replace(plan=self.clamped(refined))

    def _off_rest(self, plan: Array, disturbance: Array) -> Array:
        """The plan, or for a grounded robot at rest, the one at the edge of its dead band.

        An offset acts under any input but rest. Every plan close to rest may therefore cost more
        than rest itself, and a search from there would never set off.
        """
        if self.grounded and (plan == self.resting).all():
            return self.clamped(self.constant_plan(self.disturbance.neutral(disturbance)))
        return plan

    def _shift(self, plan: Array, settings: MppiSettings) -> None:
        """Let the samples lie around the plan, a step on."""
        centre = self.problem.tables.sampling.plan
        centre[:-1] = plan[1:]
        centre[-1] = self.resting[-1] if settings.tail == "rest" else plan[-1]

    def constant_plan(self, command: Array) -> Array:
        """The plan, (horizon, m), that holds one command, (m,)."""
        plan = np.empty(self._shape)
        plan[:] = command
        return plan

    def clamped(self, plan: Array) -> Array:
        """A plan, (horizon, m), within the limits."""
        clamped = plan.astype(np.float64)
        np.maximum(clamped, self._low, out=clamped)
        np.minimum(clamped, self._high, out=clamped)
        return clamped

    def diagnose(self, samples: Samples) -> Diagnostics:
        """Of the samples that it drew last."""
        weights = samples.weights
        if weights is None:
            return Diagnostics(invalid_samples=samples.invalid)
        counted = weights > 0
        means = self.backend.term_costs()[:, counted] @ weights[counted]
        named = zip(self.problem.terms, means.tolist(), strict=True)
        costs = tuple(compress(named, self.problem.active))
        return Diagnostics(float(1 / weights.dot(weights)), samples.invalid, costs)
