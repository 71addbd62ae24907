"""The rule by which positions follow from velocities."""

from mppi_dk.kernel.arithmetic import Value
from mppi_dk.task.settings import Settings


class Integration(Settings):
    """How a robot's poses follow from its velocities, which depends on how it measures them.

    Velocities that are sampled at an instant need 0.5 for each; differences of poses need less.
    """

    blend: float = 0.0
    """The share of the old velocity in a step's mean velocity."""
    turn: float = 0.0
    """In the plane, the share of a step's turn that applies to its displacement."""
    spin: float = 0.0
    """In space, the share of the old angular velocity in a step's mean."""
    blends: tuple[float, ...] = ()
    """The `blend` of each of the model's `rates`."""
    coriolis: float = 0.0
    """Of a planar robot that slides as it turns, its mass ahead over its mass sideways, both with
    the water that it drags along. Zero for one that does not slide."""


def blended(before: Value, after: Value, blend: Value) -> Value:
    """A step's mean velocity, from those at its two ends. `blend` is the share of the first."""
    return after + blend * (before - after)
