"""A quadrotor whose flight controller follows a thrust and three body rates."""

from collections.abc import Sequence

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.kernel.arithmetic import Named, Value, atan2, rotate, sqrt
from mppi_dk.plants.base import Plant

GRAVITY = 9.81

Vector = Sequence[Value]


class Quadrotor(Plant):
    """The thrust is an acceleration, in m/s^2, and is not measured."""

    states = ("x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", "wx", "wy", "wz")
    inputs = ("thrust", "wx", "wy", "wz")

    gain: PositiveFloat = 1.0
    """The share of the commanded thrust that the rotors give."""
    drag: NonNegativeFloat = 0.3
    """m/s^2 for each m/s."""
    delay: NonNegativeFloat = 0.02
    lag: PositiveFloat = 0.05
    ground: float | None = 0.0
    """The height at which it stands on the ground. Training and plans know nothing of that."""

    @property
    def ground_height(self) -> float | None:
        return self.ground

    @property
    def delays(self) -> tuple[float, ...]:
        return (self.delay,) * 4

    @property
    def lags(self) -> tuple[float, ...]:
        return self.lag, 0.0, 0.0, 0.0

    @property
    def idle(self) -> tuple[float, ...]:
        return GRAVITY / self.gain, 0.0, 0.0, 0.0

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        dt = self.dt
        kept = 1 - self.drag * self.dt
        rates = [self.lagged(x[name], u[name], self.lag) for name in self.inputs[1:]]
        turn = [rate * dt for rate in rates]
        forward, left, up = (
            _to_world(_turned(axis, turn), x) for axis in ((1, 0, 0), (0, 1, 0), (0, 0, 1))
        )
        pushed = kept * x.vx, kept * x.vy, kept * x.vz + self.gain * u.thrust * dt
        east, north, climb = _to_world(pushed, x)
        climb = climb - GRAVITY * dt
        return (
            x.x + east * dt,
            x.y + north * dt,
            x.z + climb * dt,
            atan2(left[2], up[2]),
            atan2(-forward[2], sqrt(forward[0] * forward[0] + forward[1] * forward[1])),
            atan2(forward[1], forward[0]),
            *(a * east + b * north + c * climb for a, b, c in (forward, left, up)),
            *rates,
        )


def _to_world(vector: Vector, attitude: Named) -> Vector:
    x, y, z = vector
    y, z = rotate(y, z, attitude.roll)
    z, x = rotate(z, x, attitude.pitch)
    return *rotate(x, y, attitude.yaw), z


def _turned(vector: Vector, turn: Vector) -> Vector:
    """By a small rotation vector, to second order."""
    once = _cross(turn, vector)
    return [a + b + 0.5 * c for a, b, c in zip(vector, once, _cross(turn, once), strict=True)]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
