"""From measurements at any rate to states one period apart."""

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.signals.driver import Driver
from mppi_dk.signals.pacing import Pacer, timeout_of
from mppi_dk.signals.spikes import SpikeFilter
from mppi_dk.signals.velocity import derivable, differences, rate_pairs
from mppi_dk.task import Task

Group = tuple[int, ...]

MOVES = 3
"""Changes of a position in a row, with no velocity ever, which show that the driver has none."""


class EmptyRates:
    """Finds the velocities that a driver leaves at zero, as some lidar odometry does its twist."""

    def __init__(self, task: Task) -> None:
        body = task.body
        indices = range(len(task.states))
        pairs: list[tuple[Group, Group]] = [((of,), (rate,)) for of, rate in rate_pairs(task)]
        for positions, rates in (body.position, body.linear), (body.orientation, body.angular):
            pairs.append((tuple(indices[positions]), tuple(indices[rates])))
        self._moves = {pair: 0 for pair in pairs if pair[0]}
        self._last = np.full(len(indices), np.nan)

    def update(self, state: Array) -> Mask:
        """Take the next measurement, (n,). Gives which of its states, (n,), are such velocities."""
        empty = np.zeros(len(state), dtype=bool)
        for pair, count in list(self._moves.items()):
            positions, rates = map(list, pair)
            if (np.abs(state[rates]) > 0).any():
                del self._moves[pair]
                continue
            moved = (np.abs(state[positions] - self._last[positions]) > 0).any()
            self._moves[pair] = count + 1 if moved or count >= MOVES else 0
            empty[rates] = self._moves[pair] >= MOVES
        self._last = state
        return empty


class RepairCheck:
    """Leaves out the repair of a velocity that agrees better with the positions without it.

    A table may have come from another sensor than the live messages, and a driver may be mended.
    """

    def __init__(self, task: Task) -> None:
        self._errors = np.zeros((2, len(task.states)))

    def choose(self, repaired: Array, published: Array, differenced: Array) -> Array:
        """The better of two states, entry by entry, by all the differences so far. All are (n,)."""
        errors = np.square([repaired - differenced, published - differenced])
        self._errors += np.where(np.isfinite(errors).all(axis=0), errors, 0.0)
        with_repair, without = self._errors
        return np.where(without < with_repair, published, repaired)


class Estimator:
    """It takes out spikes, and does not smooth: the model's history does, as it did on the logs."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._derivable = np.isin(task.state_names, derivable(task))
        self._driver = Driver(task)
        self._empty = EmptyRates(task)
        self._check = RepairCheck(task)
        self.pacer = Pacer(task.dt, timeout_of(task))
        self.spikes = SpikeFilter(task)
        self._before: tuple[float, Array] | None = None
        self._measured = np.zeros(len(task.states), dtype=bool)

    def update(self, stamp: float, measured: Array) -> Array | None:
        """The state to publish, if one is due. It holds NaN for what is unknown.

        `measured` is a state, (n,), or its first entries, at `stamp` seconds. A rate that has never
        been measured, or only as zero while its position moves, is the backward difference of that.
        """
        task = self._task
        periods = self.pacer.periods(stamp)
        if periods == 0:
            return None
        published = np.append(measured, [np.nan] * (len(task.states) - len(measured)))
        state = self._driver.read_states(published)
        self._measured |= ~np.isnan(state)
        derived = self._derivable & ~self._measured | self._empty.update(state)
        if not np.isfinite(state[~derived]).all():
            return state
        before = self._before
        self._before = (stamp, state)
        if periods is None:
            self.spikes.restart()
        differenced = np.full(len(state), np.nan)
        if periods is not None and before is not None and stamp > before[0]:
            differenced = differences(before[1], state, stamp - before[0], task)
        elif derived.any():
            return None
        state = np.where(derived, differenced, self._check.choose(state, published, differenced))
        return self.spikes.mend(stamp, state, derived) if task.ros.filter_spikes else state
