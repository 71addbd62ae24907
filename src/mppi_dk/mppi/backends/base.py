"""What the controller needs of a back end."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.noise import Key
from mppi_dk.mppi.weights import weigh
from mppi_dk.task.control import MppiSettings


class Scores(NamedTuple):
    """Of k plans. Columns past the k-th mean nothing."""

    costs: Array
    """(k,)."""
    residuals: Array
    """(rows, k), in float32."""
    novelties: Array
    """(horizon, k), in float32."""


class Backend(ABC):
    """Runs a `Problem` on its present numbers. Results are valid until the next `rollout`."""

    @abstractmethod
    def term_costs(self) -> Array:
        """The last samples' costs by term, (terms, samples)."""

    @abstractmethod
    def rollout(self, key: Key) -> Array:
        """Draw and roll out every sample. Gives their costs S, (samples,)."""

    def weigh(self, costs: Array, settings: MppiSettings) -> tuple[Array | None, int]:
        """The last samples' weights, and how many of their costs are not finite."""
        return weigh(costs, settings)

    @abstractmethod
    def average(self, weights: Array) -> Array:
        """The weighted sum of the last samples' inputs, (horizon, m)."""

    @abstractmethod
    def inputs(self, samples: ArrayLike) -> Array:
        """The inputs of some of the last samples, (k, horizon, m)."""

    @abstractmethod
    def trace(self, inputs: Array, starts: Array | None = None) -> Array:
        """The states less the origin, (k, steps, n), under the inputs, (k, steps, m).

        They last at most a horizon. Given other `starts` than this step's, (k, start_size), they
        count as applied, and pass no ramp.
        """

    @abstractmethod
    def score(self, plans: Array) -> Scores:
        """Roll out given plans, (horizon, m, k), in float32, where k is a multiple of `BLOCK`."""
