"""The functions that plants and cost terms may use besides Python's operators and `abs`.

A formula written with them runs unchanged on floats, NumPy arrays, torch tensors and the kernel's
SIMD lanes: each back end registers its own version of the primitives. A value stands for many
samples at once, so use `where` in place of `if`.
"""

import math
from collections.abc import Callable, Sequence
from functools import singledispatch
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any
"""One number for each sample, in whichever form the back end holds it."""

Table: TypeAlias = Any
"""An array that all samples share. Index it with integers, or with the step's index."""


class Named(SimpleNamespace):
    """Values by name, as attributes (`x.yaw`) or keys (`x["yaw"]`); iterates over the values."""

    @classmethod
    def of(cls, names: Sequence[str], values: Sequence[Value]) -> "Named":
        return cls(**dict(zip(names, values, strict=True)))

    def __getitem__(self, name: str) -> Value:
        return self.__dict__[name]

    def __iter__(self) -> Any:
        return iter(self.__dict__.values())


@singledispatch
def sin(x: Value) -> Value:
    return np.sin(x)


@singledispatch
def cos(x: Value) -> Value:
    return np.cos(x)


@singledispatch
def atan2(y: Value, x: Value) -> Value:
    return np.arctan2(y, x)


@singledispatch
def sqrt(x: Value) -> Value:
    return np.sqrt(x)


@singledispatch
def exp(x: Value) -> Value:
    return np.exp(x)


@singledispatch
def log(x: Value) -> Value:
    return np.log(x)


@singledispatch
def rint(x: Value) -> Value:
    """The nearest whole number."""
    return np.rint(x)


@singledispatch
def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    return np.where(condition, chosen, otherwise)


@singledispatch
def product(matrix: Table, vector: Sequence[Value]) -> list[Value]:
    """`vector @ matrix`, for a matrix (len(vector), outputs). Floats may be among the values."""
    return list(np.moveaxis(np.stack(np.broadcast_arrays(*vector), axis=-1) @ matrix, -1, 0))


@singledispatch
def lookup(table: Table, index: Value) -> Value:
    """Each sample's own entry of a flat table, at the nearest index within it."""
    return table[np.rint(np.fmin(np.fmax(index, 0), len(table) - 1)).astype(int)]


@singledispatch
def least(rows: Table, count: Value, measure: Callable[[Table], Value]) -> Value:
    """The minimum of `measure(row)` over a table's rows.

    The kernel stops after `count` rows and the others do not: pad with rows that cannot win.
    """
    return measure(rows.T[:, :, None]).min(axis=0)


@singledispatch
def best(rows: Table, count: Value, measure: Callable[[Table], list[Value]]) -> list[Value]:
    """As `least`, where `measure` gives several values: those of the row whose first is least."""
    measured = np.array(np.broadcast_arrays(*measure(rows.T[:, :, None])))
    return list(np.take_along_axis(measured, measured[:1].argmin(axis=1)[:, None], axis=1)[:, 0])


@singledispatch
def branch(
    flag: Value, chosen: Callable[[], list[Value]], otherwise: Callable[[], list[Value]]
) -> list[Value]:
    """Run one of two formulas, by a table's entry, which is the same for every sample."""
    return chosen() if flag else otherwise()


def minimum(x: Value, bound: Value) -> Value:
    return where(x > bound, bound, x)


def maximum(x: Value, bound: Value) -> Value:
    return where(x < bound, bound, x)


def clip(x: Value, low: Value, high: Value) -> Value:
    return minimum(maximum(x, low), high)


def wrap(angle: Value) -> Value:
    """The same angle within [-pi, pi]."""
    return angle - math.tau * rint(angle / math.tau)


def rotate(x: Value, y: Value, angle: Value) -> tuple[Value, Value]:
    """The vector (x, y) turned anticlockwise."""
    cosine, sine = cos(angle), sin(angle)
    return cosine * x - sine * y, sine * x + cosine * y
