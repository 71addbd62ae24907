"""Finding how a robot's poses follow from its velocities."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, wrap
from mppi_dk.koopman.encoding import Integration, integrate
from mppi_dk.logs import Episode
from mppi_dk.task import Layout
from mppi_dk.training.windows import Windows


def fit_integration(layout: Layout, episodes: Sequence[Episode]) -> Integration:
    if not layout.planar:
        return Integration()
    windows = Windows(episodes, history=1, horizon=1)
    old, new = windows.take(windows.spread(5000))[0].transpose(1, 2, 0)

    def residuals(shares: Array) -> Array:
        by = Named(blend=shares[0], turn=shares[1])
        x, y, yaw = np.array(integrate(list(old), list(new[3:6]), layout.dt, by)) - new[:3]
        return np.asarray(np.concatenate([x, y, wrap(yaw)]) / layout.dt)

    shares = least_squares(residuals, [0.5, 0.5], bounds=(0, 1), loss="soft_l1", f_scale=0.05).x
    return Integration(blend=round(shares[0], 3), turn=round(shares[1], 3))
