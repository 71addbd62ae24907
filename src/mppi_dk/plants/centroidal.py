"""The paper's Go1: a rigid body in the plane, commanded by accelerations."""

from collections.abc import Sequence

from mppi_dk.kernel.arithmetic import Named, Value, rotate
from mppi_dk.plants.base import Plant
from mppi_dk.task import PLANAR


class Centroidal(Plant):
    """The momentum's rate is mass times the turned command, so mass and inertia cancel."""

    states = PLANAR
    inputs = ("forward", "lateral", "yaw")

    def step(self, x: Named, u: Named) -> Sequence[Value]:
        vx, vy = x.vx + u.forward * self.dt, x.vy + u.lateral * self.dt
        wz = x.wz + u.yaw * self.dt
        pose = self.moved(x, vx, vy, wz)[:3]
        # Momentum is kept in the world frame, so it turns backwards in the body's.
        return *pose, *rotate(vx, vy, -wz * self.dt), wz
