"""A twin-thruster boat, with the constants of Clearpath's Heron simulator."""

from collections.abc import Sequence
from itertools import pairwise

from pydantic import PositiveFloat

from mppi_dk.kernel.arithmetic import Named, Value, maximum, rotate
from mppi_dk.plants.base import Plant
from mppi_dk.task import PLANAR

FEATURES = (
    *("vx", "vy", "wz", "vx*vy", "vx*wz", "vy*wz", "vx*vx", "vy*vy", "wz*wz"),
    *(f"{a}*|{b}|" for a in ("vx", "vy", "wz") for b in ("vx", "vy", "wz")),
    *("left", "left sideways", "right", "right sideways"),
)
"""The names of the paper's 22 features."""

HERON_THRUST = (-19.88, -16.52, -12.6, -5.6, -1.4, 0.0, 2.24, 9.52, 21.28, 28.0, 33.6)
"""The newtons of a real Heron's thruster at the commands -1, -0.8, ..., 1."""


def heron_thrust(command: Value) -> Value:
    """`HERON_THRUST`, interpolated, as a share of the full forward thrust."""
    spacing = 2 / (len(HERON_THRUST) - 1)
    force = HERON_THRUST[0]
    slope = 0.0
    for index, (low, high) in enumerate(pairwise(HERON_THRUST)):
        bend = (high - low) / spacing - slope
        slope = (high - low) / spacing
        force = force + bend * maximum(command + (1 - index * spacing), 0.0)
    return force / HERON_THRUST[-1]


def features(x: Named, u: Named) -> dict[str, Value]:
    """The paper's phi(s, u). The thrusters are fixed, so they give no sideways force."""
    velocity = x.vx, x.vy, x.wz
    crossed = x.vx * x.vy, x.vx * x.wz, x.vy * x.wz
    squared = [v * v for v in velocity]
    signed = [v * abs(w) for v in velocity for w in velocity]
    values = *velocity, *crossed, *squared, *signed, u.left, 0.0, u.right, 0.0
    return dict(zip(FEATURES, values, strict=True))


class Boat(Plant):
    """The velocities s follow `s + M phi(s, u) dt`."""

    states = PLANAR
    inputs = ("left", "right")

    mass: PositiveFloat = 28.0
    inertia: PositiveFloat = 10.0
    linear_drag: tuple[float, float, float] = (16.45, 15.80, 6.0)
    quadratic_drag: tuple[float, float, float] = (2.942, 2.762, 5.0)
    thrust: tuple[float, float] = (33.6, 33.6)
    """Newtons at a full command, left and right."""
    spacing: PositiveFloat = 0.7553
    """Metres between the thrusters."""
    real_thrust: bool = False
    """Follow the real thrusters' curve, which is flat near zero and weaker in reverse."""
    current: tuple[float, float] = (0.0, 0.0)
    """The water's velocity along x and y, in m/s."""
    through_water: bool = False
    """Measure vx and vy through the water, as a speed log does, and not over the ground."""

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        if self.real_thrust:
            u = Named.of(self.inputs, [heron_thrust(command) for command in u])
        if not any(self.current):
            return self._in_still_water(x, u)
        afloat = Named.of(self.states, self._carried(list(x), -1.0))
        state = self._carried(self._in_still_water(afloat, u), 1.0)
        state[:2] = state[0] + self.current[0] * self.dt, state[1] + self.current[1] * self.dt
        return state

    def _carried(self, state: list[Value], sign: float) -> list[Value]:
        """The state with the current added to its velocities, or taken off, if they show it."""
        if not self.through_water:
            ahead, left = rotate(*self.current, -state[2])
            state[3:5] = state[3] + sign * ahead, state[4] + sign * left
        return state

    def _in_still_water(self, x: Named, u: Named) -> list[Value]:
        phi = features(x, u)
        velocity = [
            x[name] + sum(force * self.dt / inertia * phi[key] for key, force in row.items())
            for name, inertia, row in self._forces()
        ]
        return self.moved(x, *velocity)

    def _forces(self) -> list[tuple[str, float, dict[str, float]]]:
        """The rows of M, each as a velocity, its inertia and the force of each feature."""
        left, right = self.thrust
        arm = self.spacing / 2
        rows = [
            ("vx", self.mass, {"vy*wz": self.mass, "left": left, "right": right}),
            ("vy", self.mass, {"vx*wz": -self.mass}),
            ("wz", self.inertia, {"left": -arm * left, "right": arm * right}),
        ]
        drags = zip(self.linear_drag, self.quadratic_drag, strict=True)
        return [
            (name, inertia, row | {name: -linear, f"{name}*|{name}|": -quadratic})
            for (name, inertia, row), (linear, quadratic) in zip(rows, drags, strict=True)
        ]
