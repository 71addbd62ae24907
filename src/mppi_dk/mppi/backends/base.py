"""What the controller needs of a back end."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.noise import Key
from mppi_dk.mppi.weights import weigh
from mppi_dk.task.control import MppiSettings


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
    def trace(self, inputs: Array) -> Array:
        """The states less the origin, (k, horizon, n), under the inputs (k, horizon, m)."""
