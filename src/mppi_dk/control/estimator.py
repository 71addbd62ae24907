"""From measurements at any rate to states one period apart."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.pacing import Pacer, timeout_of
from mppi_dk.logs.velocity import body_velocity
from mppi_dk.task import Task


class Estimator:
    """It does not filter: the model's history does, as it did on the logs."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.pacer = Pacer(task.dt, timeout_of(task))
        self._before: tuple[float, Array] | None = None

    def update(self, stamp: float, measured: Array) -> Array | None:
        """The state to publish, if one is due. `measured` is a state, or a planar pose alone."""
        periods = self.pacer.periods(stamp)
        if periods == 0:
            return None
        if len(measured) == len(self._task.states):
            return measured
        before, self._before = self._before, (stamp, measured)
        if periods is None or before is None:
            return None
        return np.append(measured, body_velocity(before[1], measured, stamp - before[0]))
