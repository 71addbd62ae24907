"""A robot on the floor or the water: wheels, legs, a boat."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.geometry.poses import POSE, placed
from mppi_dk.kernel.arithmetic import Value, cos, rotate, sin, wrap
from mppi_dk.task.bodies.base import Body
from mppi_dk.task.bodies.integration import blended

VELOCITY = ("vx", "vy", "wz")
PLANAR = POSE + VELOCITY
YAW = PLANAR.index("yaw")


class Planar(Body):
    """Its states start with `x y yaw vx vy wz`."""

    position_names = ("x", "y")
    orientation_names = ("yaw",)
    velocity_names = VELOCITY
    tolerance_groups: ClassVar[Mapping[str, tuple[str, ...]]] = {"position": ("x", "y")}
    short_forms = (POSE, ("x", "y"))
    tracking_weights: ClassVar[Mapping[str, float]] = {"x": 100.0, "y": 100.0, "yaw": 3.0}
    holding_slack: ClassVar[Mapping[str, float]] = {"yaw": 1.0}
    """It may turn to keep its place, since it may have no sideways thrust."""
    error_names = ("position", "yaw")
    rotation_share = "turn"
    max_turn_rate = 10.0
    navigates = True
    can_fall = False

    def integrate(
        self, old: Sequence[Value], velocity: Sequence[Value], dt: float, rule: Value
    ) -> list[Value]:
        x, y, yaw = old[self.pose]
        ends = zip(old[self.velocity], velocity, strict=True)
        vx, vy, wz = (blended(before, after, rule.blend) for before, after in ends)
        east, north = rotate(vx, vy, yaw + rule.turn * dt * wz)
        return [x + east * dt, y + north * dt, yaw + wz * dt]

    def velocity_between(self, before: Array, after: Array, elapsed: float | Array) -> Array:
        dx, dy, turn = np.moveaxis(after[..., self.pose] - before[..., self.pose], -1, 0)
        turn = wrap(turn)
        forward, left = rotate(dx, dy, -(before[..., YAW] + turn / 2))
        return np.stack([forward / elapsed, left / elapsed, turn / elapsed], axis=-1)

    def place(self, rows: Array, frame: ArrayLike | None) -> Array:
        return placed(rows, frame, yaw=rows.shape[-1] > YAW)

    def spatial_pose(self, state: Sequence[float] | Array) -> list[float]:
        x, y, yaw = state[self.pose]
        return [x, y, 0.0, 0.0, 0.0, yaw]

    def displacement(self, before: Array, after: Array) -> Array:
        """Forwards and to the left."""
        return self.velocity_between(before, after, 1.0)[..., self.position]

    def to_own_frame(self, vector: Sequence[Value], state: Sequence[Value]) -> list[Value]:
        east, north = vector
        return list(rotate(east, north, -state[YAW]))

    def axes(self, state: Sequence[Value]) -> list[Value]:
        return [cos(state[YAW]), sin(state[YAW])]
