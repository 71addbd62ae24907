"""Rate limits on the inputs."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value, branch, clip, maximum, minimum, where
from mppi_dk.koopman import Model
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.formula import Formula
from mppi_dk.plants import Plant
from mppi_dk.task import Task

JUMP = 1e30
"""A change that no input reaches, and that float32 holds."""

LATE = 0.3
"""Seconds of ramp by which `applied` may trail the commands just because it is reported late."""


def ramped(last: Value, wanted: Value, rest: Value, faster: Value, slower: Value) -> Value:
    """As near to `wanted` as a step of `faster` away from rest, or `slower` towards it, gets."""
    high = where(last < rest, minimum(last + slower, rest + faster), last + faster)
    low = where(last > rest, maximum(last - slower, rest - faster), last - faster)
    return clip(wanted, low, high)


class Ramp(Formula):
    """The first stage of every rollout, as a driver is of the robot: a plan holds the commands
    that are wanted, and the model gets the ramp towards them.

    Attributes:
        declared: Rates of speeding up and slowing down, (2, m): the task's, or else those of the
            model's logs.
        rates: Those, or any slower ones that the driver has shown.
        limited: Whether any is finite.
    """

    def __init__(self, task: Task, model: Model | Plant | None = None) -> None:
        self._dt, self._rest, self.rates = task.dt, task.rest, task.rates
        braking = model.description.braking if isinstance(model, Model) else None
        if braking and braking.rates:
            logged = np.nan_to_num(np.array(braking.rates, dtype=float), nan=np.inf)
            self.rates = np.where(np.isinf(self.rates), logged, self.rates)
        self.declared = self.rates
        self.limited = bool(np.isfinite(self.rates).any())

    def tables(self) -> dict[str, ArrayLike]:
        return {"limited": float(self.limited), "rest": self._rest, "steps": self._steps(1)}

    def tighten(self, p: Named, rates: Array) -> None:
        """Keep to these rates, (2, m), beside the declared ones, in place of any given before."""
        self.rates = np.minimum(self.declared, rates)
        self.limited = bool(np.isfinite(self.rates).any())
        p.limited[...], p.steps[:] = self.limited, self._steps(1)

    def start(self, context: PlanningContext) -> Array:
        """What the next command ramps from: the last one, unless the robot did something else."""
        if not self.limited:
            return context.input
        return self.towards(context.input, context.sent, LATE / self._dt)

    def follow(self, last: list[Value], wanted: list[Value], p: Named) -> list[Value]:
        """The inputs of a rollout's next step."""

        def limited() -> list[Value]:
            return list(map(ramped, last, wanted, p.rest, p.steps[0], p.steps[1]))

        return branch(p.limited, limited, lambda: wanted)

    def towards(self, last: Array, wanted: Array, steps: float = 1) -> Array:
        """The command, (m,), that follows `last` after so many steps."""
        if not self.limited:
            return np.array(wanted)
        return np.asarray(ramped(last, wanted, self._rest, *self._steps(steps)))

    def _steps(self, count: float) -> Array:
        return np.asarray(np.minimum(self.rates * self._dt * count, JUMP))
