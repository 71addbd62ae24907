"""Between a driver's own units and frames and the task's. Bags and live messages both pass here."""

import math
from collections.abc import Sequence

import numpy as np

from mppi_dk.arrays import Array, columns
from mppi_dk.errors import TaskError
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import Task


def rescaled(task: Task) -> tuple[str, ...]:
    """The names that have a scale or an offset, for logs or for the driver."""
    repairs = task.ros.repairs
    return tuple(dict.fromkeys([*task.logs.rescaled, *repairs.scale, *repairs.offset]))


class Driver:
    """Makes the task's `ros.repairs`, and undoes them for what goes to a driver or plays one."""

    def __init__(self, task: Task) -> None:
        repairs = task.ros.repairs
        self._task = task
        self._scale = np.array([repairs.scale.get(name, 1.0) for name in task.state_names])
        self._offset = task.state_vector(repairs.offset)
        self._inputs = [
            (repairs.scale.get(name, 1.0), repairs.offset.get(name, 0.0))
            for name in task.input_names
        ]
        self._derived = np.isin(task.state_names, repairs.derived)
        vectors = (getattr(task.body, part) for part in repairs.world_frame)
        self._turned = [each for each in vectors if len(task.state_names[each]) > 1]
        for name in repairs.derived:
            if name not in derivable(task):
                raise TaskError(f"ros.repairs.derived: {name} is not the rate of another state")

    def read_states(self, published: Array) -> Array:
        """The states, (..., n), in what it published. NaN for the rates that are to be derived."""
        states = published * self._scale + self._offset
        for vector in self._turned:
            own = self._task.body.to_own_frame(columns(states[..., vector]), columns(states))
            states[..., vector] = np.stack(own, axis=-1)
        return np.where(self._derived, np.nan, states)

    def write_state(self, state: Array) -> Array:
        """What it publishes in a state, (n,)."""
        state = state.copy()
        for vector in self._turned:
            state[vector] = self._task.body.to_world_frame(state[vector], state)
        return np.asarray((state - self._offset) / self._scale)

    def read_command(self, sent: Sequence[float]) -> list[float]:
        """The command, (m,), in the values of a message."""
        command = [
            u * scale + offset for u, (scale, offset) in zip(sent, self._inputs, strict=True)
        ]
        if wheelbase := self._task.ros.wheelbase:
            speed, yaw_rate = command
            command[1] = math.atan(yaw_rate * wheelbase / speed) if speed else 0.0
        return command

    def write_command(self, command: Sequence[float]) -> list[float]:
        """The values of the message for a command, (m,)."""
        if wheelbase := self._task.ros.wheelbase:
            speed, steering = command
            command = speed, speed * math.tan(steering) / wheelbase
        return [
            (u - offset) / scale for u, (scale, offset) in zip(command, self._inputs, strict=True)
        ]
