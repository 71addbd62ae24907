"""What a cost term is, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.formula import Formula


class Reference(Protocol):
    """What a control step pursues. A term that needs more names the kind that it takes."""

    @property
    def goal(self) -> Array:
        """The state to reach, (n,)."""

    @property
    def goal_offset(self) -> Array | None:
        """What the goal's cost adds to it, (n,), if anything."""

    @property
    def goal_velocity(self) -> Array | None:
        """The rates, (n,), at which it moves on, if it does."""

    @property
    def target(self) -> Array:
        """The state to be in now, (n,): the goal, or where a trajectory has got to."""

    @property
    def follows_path(self) -> bool:
        """Whether it keeps close to a path or a detour."""

    @property
    def seeks_goal(self) -> bool:
        """Whether the goal's cost applies. It does not while another term leads the way."""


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
    """The same less the rollouts' origin, which is exact however far the robot has gone."""
    input: Named
    previous_input: Named
    plan: Named
    """The input without its noise."""
    holding: Named
    """The input that holds the robot at its target. Without a cost on effort, the rest input."""
    novelty: Callable[[], Value]
    """Gives where the state and the input lie: 0 amid the training data, and 1 at its edge."""


class Term(Formula, ABC):
    """One summand of the running cost."""

    occasional = False
    """Whether it needs more than a goal to apply. A faster kernel leaves such terms out."""

    store: Array | None = None
    """A flat float32 table that is too large to copy in each step. It is read in place, as
    `p.store`. Terms that have one have the same."""

    def applies(self, reference: Any) -> bool:
        """Whether it counts in this control step. Changing the answer never recompiles."""
        return True

    def update(self, p: Named, reference: Any, state: Array, origin: Array) -> None:
        """Write into the tables, if it applies. The last measurement and the origin are (n,)."""

    @abstractmethod
    def cost(self, step: Step, p: Named) -> Value:
        """Each sample's cost for this step."""

    def residuals(self, step: Step, p: Named) -> list[Value]:
        """Values whose squares add up to the cost, if it has such. Refining lowers only these."""
        return []


class SquaredTerm(Term):
    """A term that is a sum of squares."""

    @abstractmethod
    def residuals(self, step: Step, p: Named) -> list[Value]: ...

    def cost(self, step: Step, p: Named) -> Value:
        return sum_of_squares(self.residuals(step, p))


def sum_of_squares(residuals: list[Value]) -> Value:
    return sum(residual * residual for residual in residuals)
