"""Refining a sampled plan: one Gauss-Newton step, on the same rollouts."""

import math

import numpy as np

from mppi_dk.arrays import Array, Indices
from mppi_dk.kernel import BLOCK
from mppi_dk.kernel.jit import cached
from mppi_dk.mppi.backends import Backend
from mppi_dk.mppi.gauss_newton import PROBE, best_shares, variations
from mppi_dk.task import Task

LARGEST_STEP = 0.3
"""The share of half an input's range by which a step may change a plan."""
LENGTHS = np.resize([0.0, 1.0, 0.7, 0.45, 0.25, 0.12, 0.05], BLOCK)
"""The shares of the step that are tried. The last lane tries the last plan instead."""
TRUSTED = 1.25
"""The novelty up to which the model is believed. Full commands on every input lie just past 1."""
FARTHER = 1.1
"""A robot that is already past that may plan to go this many times as far out."""
BACK, BUMPS = 1, 2
"""The lanes that try the way back to the last plan, and the first bump. Lane 0 has the plan."""


class Refiner:
    """The variations are a bump at each knot of each input, and the way back to the last plan.

    By the latter, it takes the samples' noise out again where they found nothing better. Below, a
    plan's steps and inputs are one axis of rows.
    """

    def __init__(self, task: Task, backend: Backend) -> None:
        self._backend = backend
        horizon = task.mppi.horizon
        halves = (task.high - task.low) / 2
        rows = horizon * len(halves)
        bumps = variations(horizon, np.diag(PROBE * halves)[halves > 0]).reshape(-1, rows).T
        lanes = BLOCK * math.ceil((BUMPS + bumps.shape[1]) / BLOCK)
        self._probes = np.zeros((rows, lanes), np.float32)
        self._bumps = bumps.reshape(horizon, len(halves), -1)
        self.narrow(np.ones(len(halves)))
        self._peaks = bumps.argmax(axis=0)
        self._limits = np.tile([task.low, task.high], horizon)
        self._bounds = np.zeros((2, 1 + len(self._peaks)))
        self._tried = np.zeros((horizon, len(halves), lanes), np.float32)
        self._candidates = np.zeros((horizon, len(halves), BLOCK), np.float32)
        resting = np.tile(task.rest, (horizon, 1))
        self.refine(resting, resting)  # So that no control step waits for the compiler.

    def narrow(self, shares: Array) -> None:
        """Vary each input by only a share, (m,), of what is usual."""
        bumps = (self._bumps * shares[:, None]).reshape(len(self._probes), -1)
        self._probes[:, BUMPS : BUMPS + bumps.shape[1]] = bumps

    def refine(self, plan: Array, last: Array) -> Array:
        """The best of the sampled plan, the `last` one a step on, and the step: (horizon, m)."""
        probes = self._probes
        plans = plan.ravel(), last.ravel(), probes, self._limits
        _probe(*plans, self._peaks, self._tried.reshape(probes.shape), self._bounds)
        shares = best_shares(self._backend.score(self._tried).residuals, self._bounds)
        _step(*plans, shares, self._candidates.reshape(-1, BLOCK))
        costs, _, novelties = self._backend.score(self._candidates)
        chosen = _choose(costs, novelties)
        return self._candidates[..., chosen] if chosen else plan


def _write_probes(
    plan: Array,
    last: Array,
    probes: Array,
    limits: Array,
    peaks: Indices,
    tried: Array,
    bounds: Array,
) -> None:
    """Write the plan with each probe added, and the multiples of each that keep to the limits."""
    for row in range(len(plan)):
        probes[row, BACK] = last[row] - plan[row]
        for lane in range(probes.shape[1]):
            tried[row, lane] = plan[row] + probes[row, lane]
    for side in range(2):
        bounds[side, 0] = side
        for bump, row in enumerate(peaks):
            height = max(probes[row, BUMPS + bump], 1e-30)
            bounds[side, 1 + bump] = (limits[side, row] - plan[row]) / height


def _write_steps(
    plan: Array, last: Array, probes: Array, limits: Array, shares: Array, candidates: Array
) -> None:
    """Write the plan after each of the `LENGTHS` of the step, within the limits."""
    size = LARGEST_STEP
    for share in shares[1:]:
        size = max(size, PROBE * abs(share))
    for row in range(len(plan)):
        step = 0.0
        for index, share in enumerate(shares):
            step += probes[row, BACK + index] * share
        step *= LARGEST_STEP / size
        for lane in range(BLOCK):
            wanted = plan[row] + LENGTHS[lane] * step
            candidates[row, lane] = min(max(wanted, limits[0, row]), limits[1, row])
        candidates[row, 0] = plan[row]
        candidates[row, -1] = last[row]


def _best_trusted(costs: Array, novelties: Array) -> int:
    """The cheapest candidate that leaves the training data no farther than the first one does."""
    worst = novelties[0].copy()
    for step in novelties:
        for lane in range(BLOCK):
            worst[lane] = max(worst[lane], step[lane])
    trusted = max(TRUSTED, FARTHER * novelties[0, 0], worst[0])
    best = 0
    for lane in range(BLOCK):
        if costs[lane] < costs[best] and worst[lane] <= trusted:
            best = lane
    return best


_probe = cached(_write_probes, "probes")
_step = cached(_write_steps, "steps", reorder=True)
_choose = cached(_best_trusted, "choice")
