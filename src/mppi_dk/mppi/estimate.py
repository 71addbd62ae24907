"""What a control step knows of the robot: the result of its first stage."""

from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.rate_limit import RateLimit
from mppi_dk.task import Layout
from mppi_dk.task.learning import MAX_HISTORY

LATE = 0.3
"""Seconds of ramp by which `applied` may trail the commands just because it is reported late."""


class Estimate(NamedTuple):
    """The robot's recent past, in the frame of the states."""

    state: Array
    """The present state, (n,): the last measurement, less the noise on its pose."""
    states: Array
    """The last measurements, oldest first, (k, n)."""
    inputs: Array
    """The input that led to each of them, (k, m)."""
    steps: int
    """How many measurements there have been. The first stands for all the time before it."""
    sent: Array
    """The last command, (m,), which the robot may not have applied as it was."""
    rate_limit: RateLimit
    disturbance: Array
    """What the observer makes of the world; see `Disturbance`."""

    @property
    def last_command(self) -> Array:
        """What the next command ramps from, (m,): the last, unless the robot did something else."""
        applied: Array = self.inputs[-1]
        limit = self.rate_limit
        return limit.towards(applied, self.sent, LATE / limit.dt) if limit.finite else applied


class History:
    """Keeps the measurements. Its arrays are an estimate's, valid until the next is added."""

    def __init__(self, layout: Layout, length: int = 3 * MAX_HISTORY) -> None:
        # A window slides along these, so a step copies one row, not all.
        self._all_states: Array = np.zeros((2 * length, len(layout.states)))
        self._all_inputs: Array = np.tile(layout.rest, (2 * length, 1))
        self.states: Array = self._all_states[:length]
        self.inputs: Array = self._all_inputs[:length]
        self.steps = 0

    def add(self, state: Array, applied: Array) -> None:
        """Add a measurement, (n,), and the input that led to it, (m,)."""
        length = len(self.states)
        first = self.steps % length
        if not self.steps:
            self._all_states[:] = state
            self._all_inputs[:] = applied
        elif not first:
            self._all_states[: length - 1] = self.states[1:]
            self._all_inputs[: length - 1] = self.inputs[1:]
        self.states = self._all_states[first : first + length]
        self.inputs = self._all_inputs[first : first + length]
        self.states[-1] = state
        self.inputs[-1] = applied
        self.steps += 1

    def backdate(self, states: Array) -> None:
        """Replace the last measurements, (k, n), with what a late one says of their times."""
        self.states[-len(states) :] = states

    def restart(self) -> None:
        """Let the next measurement be a first one."""
        self.steps = 0
