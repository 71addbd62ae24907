"""An unbroken stretch of a robot's motion."""

from dataclasses import dataclass

from mppi_dk.arrays import Array


@dataclass(frozen=True)
class Episode:
    """States, (k + 1, n), one period apart, and the inputs, (k, m), applied between them."""

    states: Array
    inputs: Array

    def __len__(self) -> int:
        """The number of transitions, k."""
        return len(self.inputs)

    def part(self, start: int, stop: int) -> "Episode":
        """The transitions from `start` up to `stop`."""
        return Episode(self.states[start : stop + 1], self.inputs[start:stop])
