"""A base on mecanum or omni wheels, which moves in any direction."""

from collections.abc import Sequence

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.kernel.arithmetic import Named, Value, clip
from mppi_dk.plants.base import Plant
from mppi_dk.task import PLANAR


class Omni(Plant):
    """Constants are for vx, vy and wz. The rollers slip most when it moves sideways."""

    states = PLANAR
    inputs = ("vx", "vy", "wz")

    gain: tuple[float, float, float] = (0.97, 0.85, 0.92)
    delay: NonNegativeFloat = 0.05
    lag: PositiveFloat = 0.12
    acceleration: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (1.5, 1.0, 4.0)
    """The most that each velocity changes in a second."""

    @property
    def delays(self) -> tuple[float, ...]:
        return (self.delay,) * 3

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        axes = zip((x.vx, x.vy, x.wz), u, self.gain, self.acceleration, strict=True)
        velocities = (
            clip(self.lagged(v, gain * sent, self.lag), v - most * self.dt, v + most * self.dt)
            for v, sent, gain, most in axes
        )
        return self.moved(x, *velocities)
