"""Rollouts from other starts than the present: from the past, or from a standstill."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.backends import Backend
from mppi_dk.mppi.problem import Problem


class Forecaster:
    def __init__(self, problem: Problem, backend: Backend) -> None:
        self._problem = problem
        self._backend = backend

    def forecast(self, states: Array, inputs: Array, steps: int, disturbances: Array) -> Array:
        """The next states, (k, steps, n), under each of k disturbances, (k, d). Angles may pass pi.

        Args:
            states: Measurements, oldest first, (j, n).
            inputs: The input that led to each, and then those of the steps, (j + steps, m), or for
                each rollout its own, (k, j + steps, m).
            steps: At most a horizon.
        """
        problem = self._problem
        count = len(disturbances)
        width = states.shape[1]
        present = problem.tables.now.origin.copy()
        origin = problem.move_origin(states[-1])
        hidden = problem.hidden(states, inputs[..., :-steps, :], disturbances)
        starts = np.empty((count, problem.start_size))
        starts[:, :width] = states[-1] - origin
        starts[:, width : width + hidden.shape[1]] = hidden
        starts[:, width + hidden.shape[1] :] = disturbances
        coming = np.empty((count, steps, inputs.shape[-1]))
        coming[:] = inputs[..., -steps:, :]
        future = self._backend.trace(coming, starts) + origin
        problem.move_origin(present)
        return future
