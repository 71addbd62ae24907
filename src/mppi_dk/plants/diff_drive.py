"""A wheeled base that cannot move sideways."""

from collections.abc import Sequence

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.plants.base import Plant
from mppi_dk.task import PLANAR


class DiffDrive(Plant):
    """Constants are for vx and wz."""

    states = PLANAR
    inputs = ("vx", "wz")

    gain: tuple[float, float] = (1.0, 1.0)
    delay: NonNegativeFloat = 0.05
    lag: tuple[PositiveFloat, PositiveFloat] = (0.15, 0.10)

    @property
    def delays(self) -> tuple[float, ...]:
        return self.delay, self.delay

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        vx = self.lagged(x.vx, self.gain[0] * u.vx, self.lag[0])
        wz = self.lagged(x.wz, self.gain[1] * u.wz, self.lag[1])
        return self.moved(x, vx, 0.0 * x.vy, wz)
