"""The command that holds a robot still."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman.model import input_scaling
from mppi_dk.mppi.equilibrium import WINDOW, Equilibrium
from mppi_dk.mppi.forecaster import Forecaster
from mppi_dk.mppi.gauss_newton import PROBE
from mppi_dk.task import Task


class Holding:
    def __init__(self, task: Task, equilibrium: Equilibrium, forecaster: Forecaster) -> None:
        self._task = task
        self._equilibrium = equilibrium
        self._forecaster = forecaster
        self._reach = input_scaling(task)[1]
        self._probes = np.vstack([0 * self._reach, np.diag(PROBE * self._reach)])
        self._steps = min(WINDOW, task.mppi.horizon)

    def command(self, state: Array, disturbance: Array) -> Array:
        """The input, (m,), under which the `standstill` of a state lasts. It may pass a limit."""
        command = self._task.rest_at(state)
        for _ in range(2):
            command = self.improved(command, state, disturbance)
        return command

    def improved(self, command: Array, state: Array, disturbance: Array) -> Array:
        """One step of Newton's method from a guess at that input."""
        equilibrium = self._equilibrium
        still = equilibrium.standstill(state)
        states = still[None].repeat(equilibrium.memory, axis=0)
        tried = (command + self._probes)[:, None].repeat(equilibrium.memory + self._steps, axis=1)
        disturbances = disturbance[None].repeat(len(tried), axis=0)
        ends = self._forecaster.forecast(states, tried, self._steps, disturbances)[:, -1]
        with np.errstate(all="ignore"):
            errors = self._task.difference(ends, still) / equilibrium.resolution
        if not np.isfinite(errors).all():
            return command
        effects = (errors[1:] - errors[0]).T / PROBE
        return np.asarray(command - self._reach * np.linalg.lstsq(effects, errors[0], 1e-3)[0])
