"""How the robot really stopped in its logs. The stop check trusts no prediction that is better."""

import math
from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.task.settings import Settings

Direction = Literal["forward", "backward", "left", "right"]
AXES: tuple[tuple[Direction, Direction], ...] = ("forward", "backward"), ("left", "right")

BEYOND = 1.25
"""Stops are trusted up to this many times the speed of the fastest that was seen."""

CRAWL = 0.25
"""The share of its logged speeds that is left to a robot that never stopped."""


class Stop(Settings):
    """The stops in one direction: from a speed v they took `linear v + quadratic v^2` metres."""

    linear: NonNegativeFloat
    """About the delay and the lag, in seconds."""
    quadratic: NonNegativeFloat
    """About 1 / (2 deceleration)."""
    fastest: NonNegativeFloat
    """The highest speed that one began at."""

    def distance(self, speed: float) -> float:
        return (self.linear + self.quadratic * speed) * speed

    def duration(self, speed: float) -> float:
        """In seconds."""
        return self.linear + 2 * self.quadratic * speed

    def speed_within(self, metres: float) -> float:
        """The speed from which a stop takes so many metres."""
        if math.isinf(metres) or not (self.linear or self.quadratic):
            return math.inf
        return 2 * metres / (self.linear + math.sqrt(self.linear**2 + 4 * self.quadratic * metres))


class Braking(Settings):
    """What training measured, apart from the model."""

    rates: tuple[tuple[PositiveFloat | None, ...], ...] = ()
    """Each input's ramp when speeding up, and then when slowing down. None where it jumped."""
    stops: dict[Direction, Stop] = {}
    """Of a planar robot. A direction in which the logs show too few is missing."""
    pushed: dict[Direction, Stop] = {}
    """Those of them in which the drive was reversed hard. A boat's are much shorter."""
    crawl: PositiveFloat | None = None
    """The speed to keep to if there are no stops at all."""

    def distance(self, vx: float, vy: float, pushing: bool = False) -> float:
        """Metres to stop from a body velocity, perhaps by `pushing` against it."""
        return math.hypot(self._distance(0, vx, pushing), self._distance(1, vy, pushing))

    def top_speed(self, vx: float = 1.0, vy: float = 0.0) -> float:
        """The speed, in the direction of a body velocity, from which it is known to stop."""
        stops = self._along(0, vx) if abs(vx) >= abs(vy) else self._along(1, vy)
        return min((BEYOND * stop.fastest for stop in stops), default=self.crawl or math.inf)

    def speed_within(self, metres: float) -> float:
        """The forward speed from which a stop takes so many metres. Infinite with no stops."""
        return min((stop.speed_within(metres) for stop in self._along(0, 1.0)), default=math.inf)

    def shortfall(self, speed: float) -> str:
        """What to tell of a robot that could go at `speed`, if its stops will hold it back."""
        top = self.top_speed()
        remedy = "Record a few stops from full speed."
        if top >= 0.9 * speed:
            return ""
        if not self.stops:
            return f"The logs show no stops, so near obstacles it keeps to {top:.2g} m/s. {remedy}"
        return (
            f"Near obstacles it keeps to {top:.2g} of its {speed:.2g} m/s, "
            f"since the logs show no faster stop. {remedy}"
        )

    def _distance(self, axis: int, speed: float, pushing: bool) -> float:
        pushed = self.pushed.get(AXES[axis][int(speed < 0)]) if pushing else None
        if pushed and abs(speed) <= BEYOND * pushed.fastest:
            return pushed.distance(abs(speed))
        return max([0.0] + [stop.distance(abs(speed)) for stop in self._along(axis, speed)])

    def _along(self, axis: int, speed: float) -> list[Stop]:
        """A direction without stops gets those of all the others."""
        stop = self.stops.get(AXES[axis][int(speed < 0)])
        return [stop] if stop else list(self.stops.values())
