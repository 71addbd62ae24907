"""Taking the noise out of a measured pose, by its velocities."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman import Model
from mppi_dk.plants import Plant
from mppi_dk.task import Task

JUMP = 5.0
"""A surprise of so many usual ones is a correction of the localisation, and is taken whole."""


class PoseFilter:
    """A complementary filter, with the gains that training found. With none, it changes nothing.

    A model's history filters the velocities, but a pose is integrated from the last measurement.
    Its noise would pass straight into the commands.
    """

    def __init__(self, task: Task, model: Model | Plant) -> None:
        self._task = task
        self._coordinates: list[tuple[int, float, float]] = []
        if isinstance(model, Model) and task.observer.enabled:
            description = model.description
            self._rule = description.integration
            for name, gain in description.pose_gains.items():
                jump = JUMP * description.errors[name][0]
                self._coordinates.append((task.state_names.index(name), 1 - gain, jump))
        self._last: list[float] = []

    def restart(self) -> None:
        self._last = []

    def filtered(self, state: Array, drift: Array) -> Array:
        """The next measurement, (n,). `drift` is the m/s by which the velocities miss, (axes,)."""
        if not self._coordinates:
            return state
        task = self._task
        values = state.tolist()
        if self._last:
            pose = task.body.integrate(self._last, values[task.body.velocity], task.dt, self._rule)
            for axis, speed in enumerate(drift.tolist()):
                pose[axis] += task.dt * speed
            for index, noise, jump in self._coordinates:
                surprise = values[index] - pose[index]
                if task.angles[index] and math.isfinite(surprise):
                    surprise = math.remainder(surprise, math.tau)
                if abs(surprise) < jump:
                    values[index] -= noise * surprise
        self._last = values
        return np.array(values)
