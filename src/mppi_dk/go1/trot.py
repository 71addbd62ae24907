"""A plain trot: diagonal pairs of feet take turns to sweep the ground and to swing forward."""

import math

from mppi_dk.go1.body import LEGS, Foot, home
from mppi_dk.go1.wire import STILL, Velocity

PERIOD = 0.01
"""Seconds between two updates."""
SWING = 16
"""Updates in a swing, which is half a stride. With 20, abrupt commands can topple the robot."""
LIFT = 0.06
CATCH = 0.1
"""Seconds: a foot lands this much farther for each m/s of excess speed (Raibert's rule)."""
RESPONSE = 0.15
"""The time constant with which the gait takes up a new velocity."""


class Trot:
    """Says where the feet should be. It stands on all four unless it is `stepping`."""

    def __init__(self) -> None:
        self.stepping = False
        self._feet = [home(leg) for leg in range(len(LEGS))]
        self._velocity = STILL
        self._ticks = 0

    def update(self, wanted: Velocity, measured: Velocity, height: float, go: bool) -> list[Foot]:
        """The feet one `PERIOD` later. Without `go`, it finishes its step and then stands."""
        if self._ticks % SWING == 0:
            self.stepping = go
        if not self.stepping:
            self._velocity = STILL
            return [(x, y, -height) for x, y in self._feet]
        pairs = zip(self._velocity, wanted, strict=True)
        vx, vy, wz = (old + (new - old) * PERIOD / RESPONSE for old, new in pairs)
        self._velocity = vx, vy, wz
        pair, tick = divmod(self._ticks % (2 * SWING), SWING)
        self._ticks += 1
        before = _eased(tick / SWING)
        after = _eased((tick + 1) / SWING)
        feet = []
        for leg, (front, left) in enumerate(LEGS):
            x, y = self._feet[leg]
            z = -height
            if (front == left) == pair:
                home_x, home_y = home(leg)
                ahead = SWING * PERIOD / 2
                land_x = home_x + ahead * (vx - wz * home_y) + CATCH * (measured[0] - vx)
                land_y = home_y + ahead * (vy + wz * home_x) + CATCH * (measured[1] - vy)
                share = (after - before) / (1 - before)
                x, y = x + share * (land_x - x), y + share * (land_y - y)
                z += LIFT * math.sin(math.pi * (tick + 1) / SWING) ** 2
            else:
                x, y = x - PERIOD * (vx - wz * y), y - PERIOD * (vy + wz * x)
            self._feet[leg] = x, y
            feet.append((x, y, z))
        return feet


def _eased(share: float) -> float:
    return (1 - math.cos(math.pi * share)) / 2
