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
from mppi_dk.mppi.backends.base import Backend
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
        store = torch.from_numpy(problem.store)
        terms = compress(problem.terms.values(), problem.active)
        if any(term.store is not None for term in terms):
            store = store.to(self._device, non_blocking=True)
        rollout, p = self._start(self._scale, Mirrored(problem.store, store))
        spread = sampling.spread(self._scale, p.sampling)
        for step in range(sampling.horizon):
            noise = sampling.interpolate(self._read, key, step, p.sampling)
            u = sampling.perturb(step, noise, spread, self._keep, p.sampling)
            torch.stack(u, out=self._inputs[step])
            rollout = problem.advance(rollout, step, u, p)
        for index, cost in enumerate(rollout.costs):
            self._costs[index] = like(self._scale, cost)
        return self._costs.sum(0)

    def average(self, weights: Array) -> Array:
        return (self._inputs @ self._send(weights)).cpu().numpy()

    def inputs(self, samples: ArrayLike) -> Array:
        chosen = torch.tensor(np.array(samples), device=self._device)
        return self._inputs[..., chosen].permute(2, 0, 1).double().cpu().numpy()

    def trace(self, inputs: Array) -> Array:
        steps = self._send(inputs).permute(1, 2, 0)
        rollout, p = self._start(steps[0, 0])
        states = []
        for u in steps:
            rollout = self._problem.move(rollout, list(u), p)
            states.append(torch.stack([like(u[0], value) for value in rollout.state], 1))
        return torch.stack(states, 1).double().cpu().numpy()

    def _start(self, each: Tensor, store: Mirrored | None = None) -> tuple[Rollout, Tables]:
        self._numbers.copy_(torch.from_numpy(self._problem.numbers), non_blocking=True)
        p = self._problem.bind(Mirrored(self._problem.numbers, self._numbers).view, store)
        fields = self._problem.start(p)
        return Rollout(*([like(each, value) for value in field] for field in fields)), p

    def _read(self, start: int) -> Tensor:
        return self._pool[start:][self._draw]

    def _send(self, values: Array) -> Tensor:
        return torch.tensor(np.array(values), dtype=torch.float32, device=self._device)
