"""`weights.weigh` on lanes, for costs that are all finite."""

from collections.abc import Callable
from operator import add

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel import BLOCK
from mppi_dk.kernel.arithmetic import Value, branch, exp, maximum, minimum, sqrt, where
from mppi_dk.kernel.emitting import Memory, loop
from mppi_dk.kernel.jit import Function
from mppi_dk.kernel.lanes import Index, Lanes, lane_numbers, lanes
from mppi_dk.mppi.weights import MAX_EXPONENT, quantile_rank
from mppi_dk.task.control import MppiSettings

TINY = 1e-37
"""Nearly the least float32 whose inverse is finite."""


class _Costs:
    """The samples' costs. The last block may have lanes to spare."""

    def __init__(self, table: Memory, samples: Index) -> None:
        self.table = table
        self.count = samples.words().real()
        self.blocks = (samples + (BLOCK - 1)) // BLOCK

    def masked(self, block: Index, value: Value, spare: float) -> Value:
        sample = lane_numbers(block.builder) + (block * BLOCK).words()
        return where(sample.real() < self.count, value, spare)

    def fold(
        self, join: Callable[[Value, Value], Value], first: float, of: Callable[[Value], Value]
    ) -> Lanes:
        """`of(cost)`, joined over all samples, in every lane."""

        def add_block(block: Index, old: list[Lanes]) -> list[Value]:
            return [join(old[0], self.masked(block, of(self.table[block]), first))]

        return loop(self.table.builder, self.blocks, add_block, [first])[0].across(join)

    def mean(self, of: Callable[[Value], Value]) -> Value:
        return self.fold(add, 0.0, of) / self.count


def weights_source() -> str:
    """`(costs, weights, numbers, samples)`. `numbers` are those of `softmin_numbers`.

    It writes the gap from the best cost to the worst into the first of them, or NaN. Unless
    that is finite and positive, the weights mean nothing.
    """
    function = Function(arrays=3, integers=1)
    builder = function.builder
    costs = _Costs(function.array(0, 0), function.integers[0])
    weights = function.array(1, 0)
    numbers = function.array(2, 5, wide=False)
    _, temperature, by_deviation, by_quantile, rank = numbers
    best = costs.fold(minimum, np.inf, lambda cost: cost)
    gap = costs.fold(maximum, -np.inf, lambda cost: cost) - best
    numbers[0] = gap + costs.mean(lambda cost: cost * 0.0)

    spread = branch(by_deviation, lambda: [_deviation(costs, best, gap)], lambda: [1.0])
    spread = branch(by_quantile, lambda: [_ranked(costs, best, rank)], lambda: spread)
    rate = 1.0 / maximum(temperature * spread[0], TINY)

    def weigh_block(block: Index, old: list[Lanes]) -> list[Value]:
        exponent = maximum((best - costs.table[block]) * rate, -MAX_EXPONENT)
        weights[block] = weight = costs.masked(block, exp(exponent), 0.0)
        return [old[0] + weight]

    def normalise(block: Index, _: object) -> None:
        weights[block] *= share

    share = 1.0 / loop(builder, costs.blocks, weigh_block, [0.0])[0].across(add)
    loop(builder, costs.blocks, normalise)
    return function.finish()


def softmin_numbers(settings: MppiSettings) -> Array:
    rules = (settings.temperature_rule == rule for rule in ("std", "quantile"))
    numbers = [0.0, settings.temperature, *rules, quantile_rank(settings.samples)]
    return np.array(numbers, dtype=np.float32)


def _deviation(costs: _Costs, best: Lanes, gap: Lanes) -> Value:
    unit = 1.0 / maximum(gap, TINY)  # So that no square overflows.
    mean = costs.mean(lambda cost: (cost - best) * unit)
    return gap * sqrt(costs.mean(lambda cost: ((cost - best) * unit - mean) ** 2))


def _ranked(costs: _Costs, best: Lanes, rank: Lanes) -> Lanes:
    """The excess that has `rank` others below it, found bit by bit: floats order as their bits."""
    builder = best.builder

    def try_bit(index: Index, found: list[Lanes]) -> list[Value]:
        bit = lanes(builder, 2.0).as_words() >> index.words()  # 2.0 has only the highest.
        tried = (found[0].as_words() + bit).as_floats()
        below = costs.fold(add, 0.0, lambda cost: where(cost - best >= tried, 0.0, 1.0))
        return [where(below <= rank, tried, found[0])]

    return loop(builder, 31, try_bit, [0.0])[0]
