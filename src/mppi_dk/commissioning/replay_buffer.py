"""What the trainer has seen the robot do."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.pacing import Pacer, timeout_of
from mppi_dk.task import Task

IDLE = 5.0
"""Seconds after the last real change of the command that are still kept. A robot that waits at
its goal would otherwise push all that is worth learning out of the buffer."""
CHANGE = 0.08
"""The share of an input's range that counts as a change."""
COMMANDS_A_STEP = 16


@dataclass(frozen=True)
class Snapshot:
    """Rows of a time and a state, and of a time and a command."""

    states: Sequence[Array]
    commands: Sequence[Array]
    applied: bool


class ReplayBuffer:
    """The last `seconds` of motion, on the states' clock, which is made to go only forward."""

    def __init__(self, task: Task, seconds: float) -> None:
        self._task = task
        self._pacer = Pacer(task.dt, timeout_of(task))
        size = math.ceil(seconds / task.dt)
        self._states: deque[Array] = deque(maxlen=size)
        self._commands: deque[Array] = deque(maxlen=COMMANDS_A_STEP * size)
        self._applied = False
        self._shift = 0.0
        self._stamp = self._received = self._changed = -math.inf
        self._anchor: Array = np.full(len(task.inputs), np.inf)
        self._change = CHANGE * (task.high - task.low)

    @property
    def seconds(self) -> float:
        return len(self._states) * self._task.dt

    def seconds_since(self, time: float) -> float:
        return sum(row[0] > time for row in self._states) * self._task.dt

    def add_state(self, now: float, stamp: float, state: Sequence[float]) -> None:
        if stamp <= self._stamp - self._task.dt:
            self._shift += self._stamp - stamp + 2 * IDLE
        self._stamp = stamp
        self._received = now
        if self._pacer.periods(stamp) != 0 and stamp + self._shift - self._changed < IDLE:
            self._states.append(np.array([stamp + self._shift, *state]))

    def add_command(self, now: float, stamp: float | None, command: Array, applied: bool) -> None:
        """Take a command, (m,). Once a driver has reported what it `applied`, only that counts."""
        if applied and not self._applied:
            self._applied = True
            self._commands.clear()
        if applied != self._applied or self._stamp == -math.inf:
            return
        time = self._stamp + max(now - self._received, 0.0)
        if stamp is not None and (stamp == self._stamp or (abs(stamp - time) < 0.5 and applied)):
            time = stamp  # Others may be stamped by another clock than the states'.
        time += self._shift
        if np.any(np.abs(command - self._anchor) > self._change):
            self._anchor = command
            self._changed = time
        if time - self._changed < IDLE:
            self._commands.append(np.append(time, command))
        while self._states and self._commands and self._commands[0][0] < self._states[0][0] - IDLE:
            self._commands.popleft()

    def snapshot(self) -> Snapshot:
        return Snapshot(list(self._states), list(self._commands), self._applied)
