"""From measurements at any rate to states one period apart."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.pacing import Pacer, timeout_of
from mppi_dk.signals.spikes import SpikeFilter
from mppi_dk.signals.velocity import derivable, differences
from mppi_dk.task import Task


class Estimator:
    """It takes out spikes, and does not smooth: the model's history does, as it did on the logs."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._derivable = np.isin(task.state_names, derivable(task))
        self.pacer = Pacer(task.dt, timeout_of(task))
        self.spikes = SpikeFilter(task)
        self._before: tuple[float, Array] | None = None
        self._measured = np.zeros(len(task.states), dtype=bool)

    def update(self, stamp: float, measured: Array) -> Array | None:
        """The state to publish, if one is due. It holds NaN for what is unknown.

        `measured` is a state, (n,), or its first entries, at `stamp` seconds. A rate that has never
        been measured is the backward difference of its position.
        """
        task = self._task
        periods = self.pacer.periods(stamp)
        if periods == 0:
            return None
        state = np.append(measured, [np.nan] * (len(task.states) - len(measured)))
        self._measured |= ~np.isnan(state)
        derived = self._derivable & ~self._measured
        if not np.isfinite(state[~derived]).all():
            return state
        before = self._before
        self._before = (stamp, state)
        if periods is None:
            self.spikes.restart()
        if derived.any():
            if periods is None or before is None or stamp <= before[0]:
                return None
            state = np.where(derived, differences(before[1], state, stamp - before[0], task), state)
        return self.spikes.mend(stamp, state, derived) if task.ros.filter_spikes else state
