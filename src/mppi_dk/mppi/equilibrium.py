"""What a model says of keeping its robot still."""

from functools import lru_cache

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.koopman import Model
from mppi_dk.mppi.scales import STOPPED, TOLERANCE, held, home, rates, respond, tolerances
from mppi_dk.plants import Plant
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import Task

WINDOW = 10
"""Steps over which an input's effect is judged. It outlasts delays, and sees through noise."""
STILL = 0.25
"""A robot is still if it keeps within this share of its tolerances for `2 * WINDOW` steps."""
SETTLING = 1.5
"""Seconds in which a robot that stops by itself does so."""


class Equilibrium:
    """The states in which a robot is still.

    Attributes:
        positions: The states that a stop keeps, (n,): those with a tolerance, but for the rates.
        tilts: A rigid body's roll and pitch, (n,).
        resolution: What counts as a small error in each state, (n,).
        memory: How many measurements the model starts from.
    """

    def __init__(self, task: Task, model: Model | Plant) -> None:
        self._task = task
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

    def proven_command(self, states: Array, inputs: Array) -> Array | None:
        """The input, (m,), under which the robot has lately been still. None if it has not."""
        states = states[-2 * WINDOW :]
        inputs = inputs[-2 * WINDOW :]
        spread = np.ptp(self._task.difference(states, states[-1]), axis=0) / self.resolution
        if len(states) < 2 * WINDOW or (spread[self.positions | self.tilts] > STILL).any():
            return None
        return np.asarray(np.median(inputs, axis=0))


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
