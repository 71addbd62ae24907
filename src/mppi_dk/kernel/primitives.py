"""The primitives of `arithmetic` on lanes. Functions are polynomials, good to 1e-6."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from mppi_dk.arrays import Array
from mppi_dk.kernel import BLOCK, arithmetic
from mppi_dk.kernel.arithmetic import Value, clip, maximum, minimum, rint, where
from mppi_dk.kernel.emitting import Memory, either, loop, scratch
from mppi_dk.kernel.jit import has_wide_registers
from mppi_dk.kernel.lanes import FLOATS, INDEX, WORD, Index, Lanes, Mask, lanes

ROUNDER = 1.5 * 2**23
"""Adding it leaves a float32 no bits for a fraction, and the whole part in its lowest bits."""

UNROLLED = 128
"""A matrix with more entries is multiplied in a loop, whose sums stay in registers."""


def _fitted(function: Callable[[Array], Array], degree: int, *domain: float) -> list[float]:
    """The coefficients, highest first, of a nearly minimax polynomial."""
    series = Chebyshev.interpolate(function, degree, domain=domain)
    return list(series.convert(kind=Polynomial).coef[::-1])


SINE = _fitted(lambda s: np.sin(math.tau * s**0.5) / s**0.5, 6, 0, 0.25)
COSINE = _fitted(lambda s: np.cos(math.tau * s**0.5), 6, 0, 0.25)
ARCTANGENT = _fitted(lambda s: np.arctan(s**0.5) / s**0.5, 6, 0, 1)
POWER_OF_TWO = _fitted(np.exp2, 5, -0.5, 0.5)
LOGARITHM = _fitted(lambda f: np.log1p(f) / f, 6, 0.5**0.5 - 1, 2**0.5 - 1)


def _polynomial(coefficients: list[float], x: Value) -> Value:
    result: Value = coefficients[0]
    for coefficient in coefficients[1:]:
        result = result * x + coefficient
    return result


def _turns(angle: Lanes) -> Value:
    turns = angle / math.tau
    return turns - rint(turns)


arithmetic.where.register(Mask, Mask.select)
arithmetic.sqrt.register(Lanes, lambda x: x.call("sqrt"))
arithmetic.rint.register(Lanes, lambda x: (x + ROUNDER) - ROUNDER)


@arithmetic.sin.register
def _sin(x: Lanes) -> Value:
    turns = _turns(x)
    return turns * _polynomial(SINE, turns * turns)


@arithmetic.cos.register
def _cos(x: Lanes) -> Value:
    turns = _turns(x)
    return _polynomial(COSINE, turns * turns)


@arithmetic.atan2.register
def _atan2(y: Lanes, x: Value) -> Value:
    x = y.like(x)
    steep = abs(y) > abs(x)
    slope = where(steep, abs(x), abs(y)) / maximum(where(steep, abs(y), abs(x)), 1e-37)
    angle = slope * _polynomial(ARCTANGENT, slope * slope)
    angle = where(steep, math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    return where(y < 0, -angle, angle)


@arithmetic.exp.register
def _exp(x: Lanes) -> Value:
    power = clip(x / math.log(2), -126.0, 128.0)
    scale = (((power + ROUNDER).as_words() + 127) << 23).as_floats()
    return scale * _polynomial(POWER_OF_TWO, power - rint(power))


@arithmetic.log.register
def _log(x: Lanes) -> Value:
    root_half, one = (int(np.float32(value).view(np.uint32)) for value in (0.5**0.5, 1))
    shifted = x.as_words() + (one - root_half)
    fraction = ((shifted & (2**23 - 1)) + root_half).as_floats() - 1.0
    exponent = ((shifted >> 23) - 127).real()
    return where(
        x > 0, exponent * math.log(2) + fraction * _polynomial(LOGARITHM, fraction), np.nan
    )


@arithmetic.product.register
def _product(matrix: Memory, vector: Sequence[Value]) -> list[Value]:
    builder = matrix.builder
    rows, columns = matrix.shape
    if rows * columns <= UNROLLED:  # Row by row, so that no sum waits for its last term.
        sums = [vector[-1] * entry for entry in matrix[-1]]
        for value, entries in zip(vector[:-1], matrix, strict=False):
            sums = [old + value * entry for old, entry in zip(sums, entries, strict=True)]
        return sums
    stored = scratch(builder, rows)
    for row, value in enumerate(vector):
        stored[row] = value

    def tile(group: list[int]) -> list[Lanes]:
        def add_row(row: Index, sums: list[Lanes]) -> list[Value]:
            value = stored[row]
            entries = matrix[row]
            return [old + value * entries[column] for old, column in zip(sums, group, strict=True)]

        return loop(builder, rows, add_row, [0.0] * len(group))

    tiles = math.ceil(columns / (24 if has_wide_registers() else 6))
    return [
        value for group in np.array_split(range(columns), tiles) for value in tile(group.tolist())
    ]


@arithmetic.lookup.register
def _lookup(table: Memory, index: Value) -> Value:
    builder = table.builder
    index = lanes(builder, index)
    inside = minimum(where(index > 0, index, 0.0), len(table) - 1)
    places = builder.fptosi(rint(inside).value, ir.VectorType(WORD, BLOCK))
    found = ir.Constant(FLOATS, ir.Undefined)
    for lane in (ir.Constant(WORD, lane) for lane in range(BLOCK)):
        place = Index(builder, builder.zext(builder.extract_element(places, lane), INDEX))
        found = builder.insert_element(found, builder.load(table.address(place)), lane)
    return Lanes(builder, found)


@arithmetic.least.register
def _least(rows: Memory, count: Lanes, measure: Callable[[Memory], Value]) -> Value:
    def lower(row: Index, least: list[Lanes]) -> list[Value]:
        return [minimum(measure(rows[row]), *least)]

    return loop(rows.builder, _used(rows, count), lower, [np.inf])[0]


@arithmetic.best.register
def _best(rows: Memory, count: Lanes, measure: Callable[[Memory], list[Value]]) -> list[Lanes]:
    def better(row: Index, best: list[Lanes]) -> list[Value]:
        values = measure(rows[row])
        return [where(values[0] < best[0], *pair) for pair in zip(values, best, strict=True)]

    return loop(rows.builder, _used(rows, count), better, measure(rows[0]))


def _used(rows: Memory, count: Lanes) -> Index:
    return Index(rows.builder, rows.builder.fptoui(minimum(count, len(rows)).shared(), INDEX))


@arithmetic.branch.register
def _branch(flag: Lanes, *options: Callable[[], list[Value]]) -> list[Lanes]:
    return either(flag.builder, (flag != 0).shared(), *options)
