"""The model, started from this step's estimate."""

from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.mppi.backends import Backend
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.task import Task


class Predictor(NamedTuple):
    """Says where inputs lead. It is valid until its optimiser lifts another estimate."""

    task: Task
    backend: Backend
    estimate: Estimate
    origin: Array
    """What rollouts subtract from states, (n,). It is the robot's position, so that float32 is as
    exact kilometres away as it is at zero."""
    local_state: Array
    """The last measurement less the origin, (n,)."""
    last_command: Array
    """The estimate's, (m,)."""

    def predict(self, inputs: Array) -> Array:
        """The states, (k, horizon, n), that inputs, (k, horizon, m), lead to."""
        states = self.predict_locally(inputs) + self.origin
        with np.errstate(invalid="ignore"):
            return np.asarray(np.where(self.task.angles, wrap(states), states))

    def predict_locally(self, inputs: Array) -> Array:
        """The same less the origin, and with angles that may pass pi."""
        return self.backend.trace(inputs)

    def coast(self) -> Array:
        """The state, (n,), that the rest input ends in."""
        task = self.task
        resting = np.broadcast_to(task.rest, (1, task.mppi.horizon, len(task.inputs)))
        return np.asarray(self.predict(resting)[0, -1])
