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
from mppi_dk.kernel.emitting import loop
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
            return problem.advance(old, step, u, p)[0]

        last = _roll(
            function, problem.start(problem.bind(numbers.view)), sampling.horizon, run_step
        )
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
    """`(numbers, starts, inputs, states, steps, whether they pass the ramp)`, for one block."""
    sampling = problem.sampling
    function = Function(arrays=4, integers=2)
    steps, ramps = function.integers
    numbers = function.array(0, wide=False)
    starts = function.array(1, problem.start_size)
    inputs = function.array(2, 0, sampling.inputs)
    states = function.array(3, 0, len(problem.task.states))

    def run_step(step: Index, old: Rollout) -> Rollout:
        p = problem.bind(numbers.view)
        new = problem.move(old, list(inputs[step]), p, ramps.words().real())
        for index, value in enumerate(problem.measured(new)):
            states[step, index] = value
        return new

    start = problem.start(problem.bind(numbers.view), list(starts))
    _roll(function, start, steps, run_step)
    return function.finish()


def score_source(problem: Problem) -> str:
    """`(numbers, plans, costs, rows, store, blocks)`. Here the block is the last axis but one.

    `rows` holds the novelty at each step, and then each residual at each step.
    """
    sampling = problem.sampling
    function = Function(arrays=5, integers=1)
    builder = function.builder
    (blocks,) = function.integers
    numbers = function.array(0, wide=False)
    plans, costs, rows = (function.array(number, 0) for number in (1, 2, 3))
    store = function.array(4, len(problem.store), wide=False)

    def run_block(block: Index, _: object) -> None:
        def run_step(index: Index, old: Rollout) -> Rollout:
            p = problem.bind(numbers.view, store)
            places = (index * sampling.inputs + each for each in range(sampling.inputs))
            u = [plans[place * blocks + block] for place in places]
            new, step = problem.advance(old, index, u, p)
            for row, value in enumerate([step.novelty(), *problem.residuals(step, p)]):
                rows[(index + row * sampling.horizon) * blocks + block] = value
            return new

        start = problem.start(problem.bind(numbers.view))
        costs[block] = sum(_roll(function, start, sampling.horizon, run_step).costs)

    loop(builder, blocks, run_block)
    return function.finish()


def _roll(
    function: Function,
    start: Rollout,
    steps: Index | int,
    run_step: Callable[[Index, Rollout], Rollout],
) -> Rollout:
    def unflatten(values: Sequence[Value]) -> Rollout:
        rest = iter(values)
        return Rollout(*(list(islice(rest, len(field))) for field in start))

    def body(step: Index, values: list[Lanes]) -> list[Value]:
        return list(chain(*run_step(step, unflatten(values))))

    return unflatten(loop(function.builder, steps, body, list(chain(*start))))
