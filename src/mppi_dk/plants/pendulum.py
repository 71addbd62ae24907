"""A torque-limited pendulum, with the equations of Gymnasium's Pendulum-v1."""

from collections.abc import Sequence

from pydantic import PositiveFloat

from mppi_dk.kernel.arithmetic import Named, Value, clip, sin, wrap
from mppi_dk.plants.base import Plant


class Pendulum(Plant):
    """The angle is zero upright."""

    states = ("angle", "rate")
    inputs = ("torque",)

    gravity: float = 15.0
    """The acceleration when horizontal, in rad/s^2."""
    gain: float = 3.0
    """The acceleration for each N m."""
    max_rate: PositiveFloat = 8.0

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        rate = x.rate + (self.gravity * sin(x.angle) + self.gain * u.torque) * self.dt
        rate = clip(rate, -self.max_rate, self.max_rate)
        return wrap(x.angle + rate * self.dt), rate
