"""A quadruped that follows velocity commands, late and imperfectly."""

from collections.abc import Sequence

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.kernel.arithmetic import Named, Value, where
from mppi_dk.plants.base import Plant
from mppi_dk.task import PLANAR


class Legged(Plant):
    """Constants are for vx, vy and wz, from a rough fit to logs of a real Unitree Go2."""

    states = PLANAR
    inputs = ("vx", "vy", "wz")

    gain: tuple[float, float, float] = (0.88, 0.63, 0.90)
    delay: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (0.10, 0.17, 0.10)
    lag: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.10, 0.05, 0.07)
    slip: float = 0.13
    """Sideways m/s for each rad/s of turning."""
    drift: float = 0.0
    """Sideways m/s for each m/s of walking forward."""
    dead_band: NonNegativeFloat = 0.0
    """A smaller command does nothing."""

    @property
    def delays(self) -> tuple[float, ...]:
        return self.delay

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        felt = [where(abs(v) < self.dead_band, 0.0, v) if self.dead_band else v for v in u]
        vx, vy, wz = (gain * command for gain, command in zip(self.gain, felt, strict=True))
        targets = vx, vy + self.slip * wz + self.drift * vx, wz
        return self.moved(x, *map(self.lagged, (x.vx, x.vy, x.wz), targets, self.lag))
