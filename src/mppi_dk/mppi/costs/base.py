"""What a cost term is, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.formula import Formula


@dataclass(frozen=True)
class Step:
    """One step of a rollout."""

    index: Value
    """Its number, from 0. It can only index tables."""
    time: Value
    """Seconds from now to its end."""
    state: Named
    """The state at its end. Angles may pass pi."""
    local: Named
    """The same less the context's origin, which is exact however far the robot has gone."""
    input: Named
    previous_input: Named
    plan: Named
    """The input without its noise."""


class Term(Formula, ABC):
    """One summand of the running cost."""

    occasional = False
    """Whether it needs more than a goal to apply. A faster kernel leaves such terms out."""

    store: Array | None = None
    """A flat float32 table that is too large to copy in each step. It is read in place, as
    `p.store`. Terms that have one have the same."""

    def applies(self, scene: PlanningContext) -> bool:
        """Whether it counts in this control step. Changing the answer never recompiles."""
        return True

    @abstractmethod
    def cost(self, step: Step, p: Named) -> Value:
        """Each sample's cost for this step."""


def squares(weights: Iterable[Value], errors: Iterable[Value]) -> Value:
    return sum(weight * error * error for weight, error in zip(weights, errors, strict=True))
