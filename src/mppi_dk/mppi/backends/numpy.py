"""The readable back end: NumPy in float64, with one array element for each sample."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.noise import Key
from mppi_dk.mppi.backends.base import Backend, Scores
from mppi_dk.mppi.problem import Problem


class Numpy(Backend):
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        sampling = problem.sampling
        self._inputs = np.zeros((sampling.horizon, sampling.inputs, sampling.samples))
        self._costs = np.zeros((len(problem.terms), sampling.samples))

    def term_costs(self) -> Array:
        return self._costs

    def rollout(self, key: Key) -> Array:
        problem = self._problem
        sampling = self._problem.sampling
        p = self._problem.tables
        rollout = problem.start(p)
        spread = sampling.spread(sampling.scale, p.sampling)
        with np.errstate(all="ignore"):
            for step in range(sampling.horizon):
                noise = sampling.interpolate(self._read, key, step, p.sampling)
                u = sampling.perturb(step, noise, spread, sampling.keep, p.sampling)
                self._inputs[step] = u
                rollout, _ = problem.advance(rollout, step, u, p)
            for index, cost in enumerate(rollout.costs):
                self._costs[index] = cost
            return np.asarray(self._costs.sum(axis=0))

    def _read(self, start: int) -> Array:
        sampling = self._problem.sampling
        return np.asarray(sampling.pool.values[start + sampling.draw])

    def average(self, weights: Array) -> Array:
        return self._inputs @ weights

    def inputs(self, samples: ArrayLike) -> Array:
        return np.moveaxis(self._inputs[..., np.asarray(samples)], -1, 0)

    def trace(self, inputs: Array, starts: Array | None = None) -> Array:
        problem = self._problem
        p = self._problem.tables
        rollout = problem.start(p, None if starts is None else list(starts.T))
        states = np.empty((*inputs.shape[:2], len(rollout.state)))
        with np.errstate(all="ignore"):
            for step in range(inputs.shape[1]):
                rollout = problem.move(rollout, list(inputs[:, step].T), p, starts is None)
                for index, value in enumerate(problem.measured(rollout)):
                    states[:, step, index] = value
        return states

    def score(self, plans: Array) -> Scores:
        problem = self._problem
        p = self._problem.tables
        horizon, _, count = plans.shape
        rollout = problem.start(p)
        rows = np.empty((1 + sum(problem.residual_counts), horizon, count), np.float32)
        with np.errstate(all="ignore"):
            for index, u in enumerate(plans.astype(np.float64)):
                rollout, step = problem.advance(rollout, index, list(u), p)
                for row, value in enumerate([step.novelty(), *problem.residuals(step, p)]):
                    rows[row, index] = value
            costs = sum(rollout.costs, np.zeros(count)).astype(np.float32)
        return Scores(costs, rows[1:].reshape(-1, count), rows[0])
