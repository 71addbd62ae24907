"""A car with Ackermann steering, as a kinematic bicycle. It turns only while it rolls."""

from collections.abc import Sequence

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.kernel.arithmetic import Named, Value, clip, cos, sin
from mppi_dk.plants.base import Plant
from mppi_dk.task import PLANAR


class Car(Plant):
    """The pose is that of the rear axle. The wheels' angle is not measured."""

    states = PLANAR
    inputs = ("speed", "steering_angle")

    wheelbase: PositiveFloat = 0.5
    delay: NonNegativeFloat = 0.05
    lag: tuple[PositiveFloat, PositiveFloat] = (0.2, 0.1)
    """Of the speed and of the steering."""
    acceleration: PositiveFloat = 2.5

    @property
    def delays(self) -> tuple[float, ...]:
        return self.delay, self.delay

    @property
    def lags(self) -> tuple[float, ...]:
        return 0.0, self.lag[1]

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        most = self.acceleration * self.dt
        speed = clip(self.lagged(x.vx, u.speed, self.lag[0]), x.vx - most, x.vx + most)
        curvature = sin(u.steering_angle) / cos(u.steering_angle) / self.wheelbase
        return self.moved(x, speed, 0.0 * x.vy, speed * curvature)
