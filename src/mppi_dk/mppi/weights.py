"""How much each sample counts, given its cost."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.task.control import MppiSettings

MAX_EXPONENT = 40.0
"""Beyond it a weight is negligible, and its products would be denormal, which is slow."""


def weigh(costs: Array, settings: MppiSettings) -> tuple[Array | None, int]:
    """`exp(-(S - min S) / lambda)`, normalised, and how many of the costs S are not finite.

    Those get no weight. There are no weights at all if none is finite, or if all are equal: the
    samples' average would then be a random walk.
    """
    best = float(costs[costs.argmin()])
    worst = float(costs[costs.argmax()])
    if math.isfinite(worst - best):
        return (_softmin(costs, best, worst, settings) if worst > best else None), 0
    valid = np.isfinite(costs)
    if not valid.any():
        return None, len(costs)
    weights = np.zeros(len(costs))
    finite = costs[valid]
    weights[valid] = _softmin(finite, float(finite.min()), float(finite.max()), settings)
    return weights, len(costs) - len(finite)


def quantile_rank(count: int) -> int:
    """Which of so many sorted costs ends the best tenth."""
    return min(max(count // 10, 1), count - 1)


def _softmin(costs: Array, best: float, worst: float, settings: MppiSettings) -> Array:
    excess = np.subtract(costs, best, dtype=np.float64)
    least = max(1e-100 * (worst - best), 1e-300)
    temperature = max(settings.temperature * _spread(excess, settings), least)
    excess *= -1 / temperature
    weights: Array = np.exp(np.maximum(excess, -MAX_EXPONENT, out=excess), out=excess)
    weights *= 1 / np.add.reduce(weights)
    return weights


def _spread(excess: Array, settings: MppiSettings) -> float:
    count = len(excess)
    if settings.temperature_rule == "std":
        return math.sqrt(max(excess.dot(excess) / count - (np.add.reduce(excess) / count) ** 2, 0))
    if settings.temperature_rule == "quantile":
        rank = quantile_rank(count)
        return float(np.partition(excess, rank)[rank])
    return 1.0
