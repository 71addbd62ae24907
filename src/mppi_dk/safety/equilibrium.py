"""What a model says of keeping its robot still."""

from functools import lru_cache

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.koopman import Model
from mppi_dk.koopman.model import input_scaling
from mppi_dk.mppi.scales import STOPPED, TOLERANCE, held, home, rates, respond, tolerances
from mppi_dk.plants import Plant
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import Task

WINDOW = 10
"""Steps over which an input's effect is judged. It outlasts delays, and sees through noise."""
PROBE = 0.02
"""The share of an input's reach by which it is varied, to find its effect."""
MOST_OFFSET = 0.5
"""The share of an input's reach that a load may take. So a hand that holds it is not fought."""
STILL = 0.25
"""A robot is still if it keeps within this share of its tolerances for `2 * WINDOW` steps."""
SETTLING = 1.5
"""Seconds in which a robot that stops by itself does so."""


class Equilibrium:
    """The state in which a robot is still, and the command that keeps it there.

    Attributes:
        positions: The states that a stop keeps, (n,): those with a tolerance, but for the rates.
        tilts: A rigid body's roll and pitch, (n,).
        resolution: What counts as a small error in each state, (n,).
        memory: How many measurements the model starts from.
    """

    def __init__(self, task: Task, model: Model | Plant) -> None:
        self._task = task
        self._model = model
        self._reach = input_scaling(task)[1]
        self.memory = model.history if isinstance(model, Model) else model.memory + 1
        self._rates = np.isin(task.state_names, [*rates(task, model), *derivable(task)])
        self.tilts: Mask = np.isin(task.state_names, task.body.tilts)
        given = task.state_vector(tolerances(task))
        paired = [state.rate_of for state in task.states if state.rate_of]
        kept = (given > 0) | np.isin(task.state_names, paired)
        self.positions: Mask = kept & ~self._rates & ~self.tilts
        usual = np.where(self._rates, TOLERANCE / (WINDOW * task.dt), TOLERANCE)
        self.resolution = np.where(self.positions & (given > 0), given, usual)
        for name, slack in task.body.holding_slack.items():
            self.resolution[task.state_names.index(name)] = slack

    def standstill(self, state: Array) -> Array:
        """The state, (n,), with no velocity, and level."""
        return np.where(self._rates | self.tilts, 0.0, state)

    def command(self, state: Array) -> Array:
        """The input, (m,), under which the `standstill` of a state lasts. It may pass a limit."""
        command = self._task.rest_at(state)
        if not self._task.body.can_fall:
            return command
        still = self.standstill(state)
        states = np.tile(still, (1, self.memory, 1))
        for _ in range(2):
            inputs = np.tile(command, (1, self.memory - 1 + WINDOW, 1))
            command = command + self._correction(states, inputs, still[None])
        return command

    def proven_command(self, states: Array, inputs: Array) -> Array | None:
        """The input, (m,), under which the robot has lately been still. None if it has not."""
        states = states[-2 * WINDOW :]
        inputs = inputs[-2 * WINDOW :]
        spread = np.ptp(self._task.difference(states, states[-1]), axis=0) / self.resolution
        if len(states) < 2 * WINDOW or (spread[self.positions | self.tilts] > STILL).any():
            return None
        return np.asarray(np.median(inputs, axis=0))

    def offset(self, states: Array, inputs: Array) -> Array:
        """What a load or an error of the model adds to each input, (m,), as the past shows.

        Args:
            states: Measurements, oldest first, (k, n).
            inputs: The input that led to each, (k, m).
        """
        starts = np.arange(len(states) - self.memory - WINDOW, -1, -2)[:WINDOW, None]
        if not len(starts):
            return np.zeros(inputs.shape[1])
        spans = starts + np.arange(self.memory + WINDOW)
        before = states[spans[:, : self.memory]]
        offset = self._correction(before, inputs[spans[:, 1:]], states[spans[:, -1]])
        return np.asarray(offset.clip(-MOST_OFFSET * self._reach, MOST_OFFSET * self._reach))

    def _correction(self, states: Array, inputs: Array, ends: Array) -> Array:
        """The constant, (m,), to add to k runs of inputs so that they end nearest to `ends`."""
        count = len(self._reach)
        probes = np.vstack([np.zeros(count), np.diag(PROBE * self._reach)])
        tried = inputs + probes[:, None, None]
        with np.errstate(all="ignore"):
            found = self._end(np.broadcast_to(states, (count + 1, *states.shape)), tried)
            errors = (self._task.difference(found, ends) / self.resolution).reshape(count + 1, -1)
        if not np.isfinite(errors).all():
            return np.zeros(count)
        effects = (errors[1:] - errors[0]).T / PROBE
        return np.asarray(np.linalg.lstsq(effects, -errors[0], rcond=1e-3)[0] * self._reach)

    def _end(self, states: Array, inputs: Array) -> Array:
        """The last state, (..., n), after (..., memory, n) and (..., memory - 1 + steps, m)."""
        if isinstance(self._model, Model):
            return self._model.forecast(states, inputs)[..., -1, :]
        state = list(np.moveaxis(states[..., -1, :], -1, 0))
        commands = [list(each) for each in np.moveaxis(inputs, (-2, -1), (0, 1))]
        for first in range(len(commands) - self.memory + 1):
            state = self._model.advance(state, commands[first : first + self.memory][::-1])
        return np.stack(state, axis=-1)


def stops_by_itself(task: Task, model: Model | Plant) -> bool:
    """Whether the rest input stops the robot and keeps it still, wherever it is.

    It does on wheels and legs, and wherever a driver follows velocities. A boat glides on, an arm
    sinks, and a drone keeps its tilt.
    """
    if any(item.setpoint for item in task.inputs):
        return False
    if task.body.navigates and task.ros.command in ("cmd_vel", "cmd_ackermann"):
        return True
    return _settles(task.layout.model_dump_json(), tuple(home(task, model)), model)


@lru_cache(maxsize=8)
def _settles(layout: str, place: tuple[float, ...], model: Model | Plant) -> bool:
    """Each input is pushed and let go, at the place and beside it."""
    task = Task.model_validate_json(layout)
    pushes = task.rest + np.vstack([np.diag(task.high - task.rest), np.diag(task.low - task.rest)])
    beside = [0.5 * any(each.rate_of == name for each in task.states) for name in task.state_names]
    starts = np.repeat([place, np.add(place, beside)], len(pushes), axis=0)
    pushed = held(np.tile((pushes + task.rest) / 2, (2, 1)), WINDOW)
    released = held(np.tile(task.rest, (len(starts), 1)), max(round(SETTLING / task.dt), WINDOW))
    moved = respond(task, model, starts, np.concatenate([pushed, released], axis=1))
    speeds = np.abs(np.diff(moved, axis=1))[..., Equilibrium(task, model).positions]
    return bool(speeds[:, -WINDOW:].max(initial=0) < STOPPED * speeds.max(initial=0))
