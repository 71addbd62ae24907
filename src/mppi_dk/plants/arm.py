"""A two-link arm, driven by the torques in its joints."""

from collections.abc import Sequence

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.kernel.arithmetic import Named, Value, cos, sin, wrap
from mppi_dk.plants.base import Plant


class Arm(Plant):
    """The links are alike, with their mass at their far ends. At zero angles it is straight."""

    states = ("shoulder", "elbow", "shoulder_rate", "elbow_rate")
    inputs = ("shoulder", "elbow")

    length: PositiveFloat = 0.25
    mass: PositiveFloat = 0.5
    armature: NonNegativeFloat = 0.1
    """The inertia of each motor as its joint feels it, in kg m^2."""
    damping: NonNegativeFloat = 0.5
    """N m for each rad/s."""
    gravity: float = 0.0
    """It pulls towards zero angles. With 0 the arm moves in a level plane."""
    delay: NonNegativeFloat = 0.02

    @property
    def delays(self) -> tuple[float, ...]:
        return self.delay, self.delay

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        first = x.shoulder_rate
        second = x.elbow_rate
        link = self.mass * self.length**2
        weight = self.mass * self.length * self.gravity
        bent = link * cos(x.elbow)
        swing = link * sin(x.elbow)
        inner = 3 * link + 2 * bent + self.armature
        shared = link + bent
        outer = link + self.armature
        sag = weight * sin(x.shoulder + x.elbow)
        shoulder = u.shoulder - self.damping * first + swing * second * (2 * first + second)
        shoulder = shoulder - 2 * weight * sin(x.shoulder) - sag
        elbow = u.elbow - self.damping * second - swing * first * first - sag
        share = self.dt / (inner * outer - shared * shared)
        first = first + share * (outer * shoulder - shared * elbow)
        second = second + share * (inner * elbow - shared * shoulder)
        return wrap(x.shoulder + first * self.dt), wrap(x.elbow + second * self.dt), first, second
