"""The rate limit inside a rollout."""

from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, branch
from mppi_dk.mppi.formula import Formula
from mppi_dk.mppi.rate_limit import RateLimit, ramped
from mppi_dk.task import Layout


class Ramp(Formula):
    """The first part of every rollout, as a driver is of the robot: a plan holds the commands
    that are wanted, and the model gets the ramp towards them."""

    def __init__(self, layout: Layout, limit: RateLimit) -> None:
        self._rest = layout.rest
        self._limit = limit

    def tables(self) -> dict[str, ArrayLike]:
        limit = self._limit
        return {"limited": float(limit.finite), "rest": self._rest, "steps": limit.changes()}

    def update(self, p: Named, limit: RateLimit) -> None:
        if limit is not self._limit:
            self._limit = limit
            p.limited[...] = limit.finite
            p.steps[:] = limit.changes()

    def follow(self, last: list[Value], wanted: list[Value], on: Value, p: Named) -> list[Value]:
        """The inputs of a rollout's next step. If `on` is 0, they are the wanted ones."""

        def limited() -> list[Value]:
            return list(map(ramped, last, wanted, p.rest, p.steps[0], p.steps[1]))

        return branch(p.limited * on, limited, lambda: wanted)
