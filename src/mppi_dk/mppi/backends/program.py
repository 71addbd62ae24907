"""The kernel's code, written by running the problem's formulas on lanes.

A block of samples runs its whole horizon in registers and L1. Arrays of lanes are laid out with
the block first and the lane last.
"""

from collections.abc import Callable, Sequence
from itertools import chain, islice
from operator import add
from typing import Any

import mppi_dk.kernel.primitives  # noqa: F401 (registers them)
from mppi_dk.kernel import BLOCK
from mppi_dk.kernel.arithmetic import Value
from mppi_dk.kernel.emitting import Memory, loop
from mppi_dk.kernel.jit import Function
from mppi_dk.kernel.lanes import Index, Lanes
from mppi_dk.mppi.problem import Problem, Rollout
from mppi_dk.mppi.sampling import Sampling


def rollout_source(problem: Problem, active: list[bool] | None = None) -> str:
    """`(numbers, shares, inputs, costs, totals, store, pool, key, key, first block, blocks)`.

    `shares` holds each sample's scale and keep, and `costs` each term's sum. Given
    which terms are `active`, the code holds no others, and no branches around them.
    """
    sampling = problem.sampling
    function = Function(arrays=7, integers=4)
    builder = function.builder
    *words, first, blocks = function.integers
    key: Any = tuple(words)
    numbers = function.array(0, wide=False)
    pool = function.array(6, 0, wide=False)
    shares = function.array(1, 0, 2)
    store = function.array(5, len(problem.store), wide=False)
    inputs = function.array(2, 0, sampling.horizon, sampling.inputs)
    costs = function.array(3, 0, len(problem.terms))
    totals = function.array(4, 0)

    def run_block(number: Index, _: object) -> None:
        block = first + number
        draw = block // sampling.sharing * BLOCK
        spread = sampling.spread(shares[block, 0], problem.bind(numbers.view).sampling)

        def run_step(step: Index, old: Rollout) -> Rollout:
            p = problem.bind(numbers.view, store)
            if active is not None:
                p.now.active = active
            noise = sampling.interpolate(
                lambda start: pool.run(start + draw), key, step, p.sampling
            )
            u = sampling.perturb(step, noise, spread, shares[block, 1], p.sampling)
            for index, value in enumerate(u):
                inputs[block, step, index] = value
            return problem.advance(old, step, u, p)

        last = _over_horizon(problem, numbers, run_step)
        totals[block] = sum(last.costs)
        for index, value in enumerate(last.costs):
            costs[block, index] = value

    loop(builder, blocks, run_block)
    return function.finish()


def average_source(sampling: Sampling) -> str:
    """`(weights, inputs, sums, mean, blocks)`. A lane of `sums` adds up that lane of each block."""
    function = Function(arrays=4, integers=1)
    rows = sampling.horizon * sampling.inputs
    weights = function.array(0, 0)
    sums = function.array(2, rows)
    inputs = function.array(1, 0, rows)
    mean = function.array(3, rows, wide=False)

    def add_block(block: Index, _: object) -> None:
        weight = weights[block]

        def add_row(row: Index, _: object) -> None:
            sums[row] += weight * inputs[block, row]

        loop(function.builder, rows, add_row)

    loop(function.builder, rows, lambda row, _: sums.__setitem__(row, 0.0))
    loop(function.builder, function.integers[0], add_block)
    loop(function.builder, rows, lambda row, _: mean.__setitem__(row, sums[row].across(add)))
    return function.finish()


def trace_source(problem: Problem) -> str:
    """`(numbers, inputs, states)`, for one block."""
    sampling = problem.sampling
    function = Function(arrays=3, integers=0)
    numbers = function.array(0, wide=False)
    inputs = function.array(1, sampling.horizon, sampling.inputs)
    states = function.array(2, sampling.horizon, len(problem.task.states))

    def run_step(step: Index, old: Rollout) -> Rollout:
        new = problem.move(old, list(inputs[step]), problem.bind(numbers.view))
        for index, value in enumerate(new.state):
            states[step, index] = value
        return new

    _over_horizon(problem, numbers, run_step)
    return function.finish()


def _over_horizon(
    problem: Problem, numbers: Memory, run_step: Callable[[Index, Rollout], Rollout]
) -> Rollout:
    start = problem.start(problem.bind(numbers.view))

    def unflatten(values: Sequence[Value]) -> Rollout:
        rest = iter(values)
        return Rollout(*(list(islice(rest, len(field))) for field in start))

    def body(step: Index, values: list[Lanes]) -> list[Value]:
        return list(chain(*run_step(step, unflatten(values))))

    return unflatten(loop(numbers.builder, problem.sampling.horizon, body, list(chain(*start))))
