"""The default back end: float32 on explicit SIMD lanes, compiled by Numba."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel import BLOCK
from mppi_dk.kernel.jit import compiled
from mppi_dk.kernel.noise import Key
from mppi_dk.mppi.backends import program
from mppi_dk.mppi.backends.base import Backend, Scores
from mppi_dk.mppi.backends.lift import compiled_lift
from mppi_dk.mppi.backends.softmin import softmin_numbers, weights_source
from mppi_dk.mppi.dynamics import Learned
from mppi_dk.mppi.problem import Problem
from mppi_dk.task.control import MppiSettings


class Functions(NamedTuple):
    rollout: Callable[..., None]
    plain: Callable[..., None]
    """The same, about a sixth faster, without the terms that are `occasional`."""
    weigh: Callable[..., None]
    average: Callable[..., None]
    trace: Callable[..., None]
    score: Callable[..., None] | None
    """Only if it refines."""


_functions: dict[object, Functions] = {}
"""What this process has compiled, by the problem's structure."""


class Kernel(Backend):
    """Compiles when it is made, so no control step waits for that."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        sampling = problem.sampling
        self._samples = sampling.samples
        self._blocks = math.ceil(sampling.samples / BLOCK)
        self._numbers = np.zeros(len(problem.numbers), dtype=np.float32)
        self._inputs = _lanes(self._blocks, sampling.horizon, sampling.inputs)
        self._costs = _lanes(self._blocks, len(problem.terms))
        self._totals = _lanes(self._blocks).ravel()[: self._samples]
        self._weights = _lanes(self._blocks).ravel()[: self._samples]
        self._sums = _lanes(sampling.horizon * sampling.inputs)
        self._mean = np.zeros((sampling.horizon, sampling.inputs), dtype=np.float32)
        self._weighing = problem.task.mppi
        self._softmin = softmin_numbers(problem.task.mppi)
        self._scores: dict[int, tuple[Array, Scores]] = {}
        self._traced_starts = _lanes(problem.start_size)
        self._traced_inputs = _lanes(sampling.horizon, sampling.inputs)
        self._traced_states = _lanes(sampling.horizon, len(problem.task.states))
        self._traced = self._numbers, self._traced_starts, self._traced_inputs, self._traced_states
        shares = _lanes(self._blocks, 2)
        for index, values in enumerate([sampling.scale, sampling.keep]):
            shares[:, index] = np.resize(values, (self._blocks, BLOCK))

        noise = sampling.pool.values.astype(np.float32)
        results = self._inputs, self._costs, self._totals
        self._arrays = self._numbers, shares, *results, problem.store, noise
        parts = np.array_split(np.arange(self._blocks), problem.task.mppi.threads)
        self._own, *self._others = [(int(part[0]), len(part)) for part in parts if len(part)]
        self._pool = ThreadPoolExecutor(max(len(self._others), 1))

        self._plain = [not term.occasional for term in problem.terms.values()]
        self._run = _functions.get(problem.structure) or self._compile()
        if isinstance(dynamics := problem.dynamics, Learned):
            dynamics.lift = compiled_lift(dynamics.model, dynamics.basis)

    def _compile(self) -> Functions:
        problem = self._problem
        plain = compiled(program.rollout_source(problem, self._plain))
        run = Functions(
            rollout=plain if all(self._plain) else compiled(program.rollout_source(problem)),
            plain=plain,
            weigh=compiled(weights_source()),
            average=compiled(program.average_source(problem.sampling)),
            trace=compiled(program.trace_source(problem)),
            score=compiled(program.score_source(problem)) if problem.task.mppi.refine else None,
        )
        for rollout in (run.rollout, run.plain):
            rollout(*self._arrays, 0, 0, 0, 0)
        run.weigh(self._totals, self._weights, self._softmin, 0)
        run.average(self._weights, self._inputs, self._sums, self._mean, 0)
        run.trace(*self._traced, 0, 0)
        if run.score:
            run.score(self._numbers, self._inputs[0], self._totals, self._sums, problem.store, 0)
        return _functions.setdefault(problem.structure, run)

    def term_costs(self) -> Array:
        by_term = self._costs.swapaxes(0, 1).reshape(-1, self._blocks * BLOCK)
        return by_term[:, : self._samples]

    def rollout(self, key: Key) -> Array:
        self._refresh()
        run = self._run.plain if self._problem.active == self._plain else self._run.rollout
        arguments = self._arrays + key
        others = self._others
        running = [self._pool.submit(run, *arguments, *each) for each in others] if others else ()
        run(*arguments, *self._own)
        for job in running:
            job.result()
        return self._totals

    def weigh(self, costs: Array, settings: MppiSettings) -> tuple[Array | None, int]:
        if settings is not self._weighing:
            self._weighing = settings
            self._softmin = softmin_numbers(settings)
        if costs is not self._totals:
            self._totals[:] = costs
        self._run.weigh(self._totals, self._weights, self._softmin, self._samples)
        if 0 < self._softmin.item(0) < math.inf:
            return self._weights, 0
        return super().weigh(costs, settings)

    def average(self, weights: Array) -> Array:
        if weights is not self._weights:
            self._weights[:] = weights
        self._run.average(self._weights, self._inputs, self._sums, self._mean, self._blocks)
        return self._mean

    def inputs(self, samples: ArrayLike) -> Array:
        block, lane = np.divmod(samples, BLOCK)
        return np.asarray(self._inputs[block, ..., lane], dtype=np.float64)

    def trace(self, inputs: Array, starts: Array | None = None) -> Array:
        self._refresh()
        count, steps, _ = inputs.shape
        states = np.empty((count, steps, self._traced_states.shape[1]))
        for first in range(0, count, BLOCK):
            part = slice(first, first + BLOCK)
            used = min(count - first, BLOCK)
            if starts is None:
                self._traced_starts[:] = self._numbers[: len(self._traced_starts), None]
            else:
                self._traced_starts[:, :used] = starts[part].T
            self._traced_inputs[:steps, :, :used] = inputs[part].transpose(1, 2, 0)
            self._run.trace(*self._traced, steps, int(starts is None))
            states[part] = self._traced_states[:steps, :, :used].transpose(2, 0, 1)
        return states

    def score(self, plans: Array) -> Scores:
        self._refresh()
        horizon, _, count = plans.shape
        blocks = count // BLOCK
        if count not in self._scores:
            rows = _lanes((1 + sum(self._problem.residual_counts)) * horizon, blocks)
            rows = rows.reshape(-1, count)
            novelties, residuals = np.split(rows, [horizon])
            self._scores[count] = rows, Scores(_lanes(blocks).ravel(), residuals, novelties)
        rows, scores = self._scores[count]
        assert self._run.score
        self._run.score(self._numbers, plans, scores.costs, rows, self._problem.store, blocks)
        return scores

    def _refresh(self) -> None:
        fresh = self._problem.fresh
        self._numbers[:fresh] = self._problem.numbers[:fresh]


def _lanes(*shape: int) -> Array:
    """Zeros, (*shape, BLOCK), that start on a cache line."""
    size = math.prod(shape) * BLOCK
    buffer = np.zeros(size + 16, dtype=np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(*shape, BLOCK)
