"""The torch back end: the paper's sampling on a GPU, with one tensor element for each sample."""

from itertools import compress

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from mppi_dk.arrays import Array
from mppi_dk.errors import TaskError
from mppi_dk.kernel.noise import Key
from mppi_dk.kernel.tensors import Mirrored, like
from mppi_dk.mppi.backends.base import Backend, Scores
from mppi_dk.mppi.dynamics import Values
from mppi_dk.mppi.problem import Problem, Rollout, Tables


class Torch(Backend):
    """A step sends the tables and the weights to the device, and fetches the costs and the mean."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        sampling = problem.sampling
        self._device = device = torch.device(problem.task.mppi.device)
        if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
            raise TaskError(f"mppi.device: torch finds no {device}. Install CUDA, or use `cpu`.")
        self._numbers = self._send(problem.numbers)
        self._scale = self._send(sampling.scale)
        self._keep = self._send(sampling.keep)
        self._pool = self._send(sampling.pool.values)
        self._draw = torch.tensor(sampling.draw, device=device)
        self._inputs = self._send(np.zeros((sampling.horizon, sampling.inputs, sampling.samples)))
        self._costs = self._send(np.zeros((len(problem.terms), sampling.samples)))

    def term_costs(self) -> Array:
        return self._costs.cpu().numpy()

    def rollout(self, key: Key) -> Array:
        return self.enqueue(key).cpu().numpy()

    def enqueue(self, key: Key) -> Tensor:
        """The costs, still on the device. Nothing here waits for it."""
        problem = self._problem
        sampling = self._problem.sampling
        rollout, p = self._start(self._scale, self._store())
        spread = sampling.spread(self._scale, p.sampling)
        for step in range(sampling.horizon):
            noise = sampling.interpolate(self._read, key, step, p.sampling)
            u = sampling.perturb(step, noise, spread, self._keep, p.sampling)
            torch.stack(u, out=self._inputs[step])
            rollout, _ = problem.advance(rollout, step, u, p)
        for index, cost in enumerate(rollout.costs):
            self._costs[index] = like(self._scale, cost)
        return self._costs.sum(0)

    def average(self, weights: Array) -> Array:
        return (self._inputs @ self._send(weights)).cpu().numpy()

    def inputs(self, samples: ArrayLike) -> Array:
        chosen = torch.tensor(np.array(samples), device=self._device)
        return self._inputs[..., chosen].permute(2, 0, 1).double().cpu().numpy()

    def trace(self, inputs: Array, starts: Array | None = None) -> Array:
        problem = self._problem
        steps = self._send(inputs).permute(1, 2, 0)
        rollout, p = self._start(steps[0, 0], starts=starts)
        states = []
        for u in steps:
            rollout = problem.move(rollout, list(u), p, starts is None)
            states.append(_stacked(u[0], problem.measured(rollout)))
        return torch.stack(states).permute(2, 0, 1).double().cpu().numpy()

    def score(self, plans: Array) -> Scores:
        problem = self._problem
        steps = self._send(plans)
        each = steps[0, 0]
        rollout, p = self._start(each, self._store())
        found = []
        for index, u in enumerate(steps):
            rollout, step = problem.advance(rollout, index, list(u), p)
            found.append(_stacked(each, [step.novelty(), *problem.residuals(step, p)]))
        rows = torch.stack(found, 1).cpu().numpy()
        costs = like(each, sum(rollout.costs)).cpu().numpy()
        return Scores(costs, rows[1:].reshape(-1, len(each)), rows[0])

    def _store(self) -> Mirrored:
        problem = self._problem
        store = torch.from_numpy(problem.store)
        if any(term.store is not None for term in compress(problem.terms.values(), problem.active)):
            store = store.to(self._device, non_blocking=True)
        return Mirrored(problem.store, store)

    def _start(
        self, each: Tensor, store: Mirrored | None = None, starts: Array | None = None
    ) -> tuple[Rollout, Tables]:
        problem = self._problem
        self._numbers.copy_(torch.from_numpy(problem.numbers), non_blocking=True)
        p = problem.bind(Mirrored(problem.numbers, self._numbers).view, store)
        if starts is None:
            values = self._numbers[: problem.start_size, None].expand(-1, len(each))
        else:
            values = self._send(starts.T)
        fields = problem.start(p, list(values))
        return Rollout(*([like(each, value) for value in field] for field in fields)), p

    def _read(self, start: int) -> Tensor:
        return self._pool[start:][self._draw]

    def _send(self, values: Array) -> Tensor:
        return torch.tensor(np.array(values), dtype=torch.float32, device=self._device)


def _stacked(each: Tensor, values: Values) -> Tensor:
    return torch.stack([like(each, value) for value in values])
