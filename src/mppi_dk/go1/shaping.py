"""From requested velocities or accelerations to a velocity that is safe to send."""

import cmath
import math
from collections.abc import Iterable

from mppi_dk.go1.wire import STILL, Velocity

LEAD: Velocity = (0.5, 0.5, 1.0)
"""How far an integrated velocity may run ahead of a robot that does not follow it."""


class Shaper:
    """Moves `velocity` towards what is asked, within limits on its size and its rate.

    Attributes:
        acceleration: What the last call really applied.
    """

    def __init__(self, max_velocity: Velocity, max_acceleration: Velocity) -> None:
        self._max_velocity = max_velocity
        self._max_acceleration = max_acceleration
        self.velocity = self.acceleration = STILL

    def stop(self) -> None:
        """At once, with no ramp."""
        self.velocity = self.acceleration = STILL

    def follow(self, wanted: Velocity, dt: float) -> None:
        old = self.velocity
        most = _three(limit * dt for limit in self._max_acceleration)
        wanted = _clamped(wanted, self._max_velocity)
        self.velocity = _three(
            min(max(value, before - step), before + step)
            for value, before, step in zip(wanted, old, most, strict=True)
        )
        self.acceleration = _rates(old, self.velocity, dt)

    def integrate(self, acceleration: Velocity, measured: Velocity, dt: float) -> None:
        """Momentum is kept in the world's frame, as in the paper's centroidal model.

        The limited velocity is the only memory, so nothing winds up.
        """
        vx, vy, wz = self.velocity
        turned = complex(vx, vy) * cmath.rect(1, -wz * dt)
        coasting = turned.real, turned.imag, wz
        axes = zip(coasting, acceleration, measured, LEAD, strict=True)
        wanted = (
            value if math.copysign(1, rate) * (value - real) > lead else value + rate * dt
            for value, rate, real, lead in axes
        )
        self.follow(_three(wanted), dt)
        self.acceleration = _rates(coasting, self.velocity, dt)


def _clamped(values: Velocity, limits: Velocity) -> Velocity:
    return _three(min(max(value, -most), most) for value, most in zip(values, limits, strict=True))


def _rates(old: Velocity, new: Velocity, dt: float) -> Velocity:
    return _three((after - before) / dt for before, after in zip(old, new, strict=True))


def _three(values: Iterable[float]) -> Velocity:
    first, second, third = values
    return first, second, third
