"""Refining a sampled plan: one Gauss-Newton step, on the same rollouts."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel import BLOCK
from mppi_dk.mppi.backends import Backend
from mppi_dk.mppi.gauss_newton import PROBE, best_shares, variations
from mppi_dk.task import Task

LARGEST_STEP = 0.3
"""The share of half an input's range by which a step may change a plan."""
LENGTHS = np.array([0.0, 1.0, 0.7, 0.45, 0.25, 0.12, 0.05])
"""The shares of the step that are tried."""
TRUSTED = 1.25
"""The novelty up to which the model is believed. Full commands on every input lie just past 1."""


class Refiner:
    """The variations are a bump at each knot of each input, and the way back to the last plan.

    By the latter, it takes the samples' noise out again where they found nothing better.
    """

    def __init__(self, task: Task, backend: Backend) -> None:
        self._backend = backend
        horizon = task.mppi.horizon
        halves = (task.high - task.low) / 2
        bumps = variations(horizon, np.diag(PROBE * halves)[halves > 0]).transpose(1, 2, 0)
        self._count = count = bumps.shape[-1] + 1
        lanes = BLOCK * math.ceil((count + 1) / BLOCK)
        self._probes = np.zeros((horizon, len(halves), lanes), np.float32)
        self._probes[..., 2 : count + 1] = bumps
        self._tried = np.zeros_like(self._probes)
        self._candidates = np.zeros((horizon, len(halves), BLOCK), np.float32)
        flat = bumps.reshape(horizon * len(halves), -1)
        self._peaks = flat.argmax(axis=0)
        self._heights = np.maximum(flat.max(axis=0), 1e-30)
        self._limits = np.array([task.low, task.high])[:, None]
        self._low, self._high = self._limits[:, 0, :, None].astype(np.float32)
        self._lengths = np.resize(LENGTHS, BLOCK).astype(np.float32)
        self._bounds = np.zeros((2, count))
        self._bounds[:, 0] = 0.0, 1.0
        best_shares(self._tried[0], *self._bounds)

    def refine(self, plan: Array, last: Array) -> Array:
        """The best of the sampled plan, the `last` one a step on, and the step: (horizon, m)."""
        count = self._count
        probes = self._probes
        probes[..., 1] = last - plan
        np.add(plan[..., None], probes, out=self._tried, casting="same_kind")
        room = (self._limits - plan).reshape(2, -1)
        np.divide(room[:, self._peaks], self._heights, out=self._bounds[:, 1:])
        shares = best_shares(self._backend.score(self._tried).residuals, *self._bounds)
        if not math.isfinite(size := np.abs(shares[1:]).max(initial=0) * PROBE):
            return plan
        shares /= max(size / LARGEST_STEP, 1.0)
        step = probes[..., 1 : count + 1] @ shares
        candidates = self._candidates
        np.add(
            plan[..., None], step[..., None] * self._lengths, out=candidates, casting="same_kind"
        )
        candidates[..., -1] = last
        candidates.clip(self._low, self._high, out=candidates)
        costs, _, novelties = self._backend.score(candidates)
        worst = novelties.max(axis=0)
        allowed = (worst <= max(TRUSTED, 1.1 * novelties[0, 0], worst[0])) & (costs < costs[0])
        chosen = np.where(allowed, costs, np.inf).argmin()
        return candidates[..., chosen] if chosen else plan
