"""A formula as a compiled function of many rows, for use outside the rollouts."""

import math
from collections.abc import Callable, Sequence

import numpy as np

import mppi_dk.kernel.primitives  # noqa: F401 (registers them)
from mppi_dk.arrays import Array
from mppi_dk.kernel import BLOCK
from mppi_dk.kernel.arithmetic import Table, Value
from mppi_dk.kernel.emitting import loop
from mppi_dk.kernel.jit import Function, compiled
from mppi_dk.kernel.lanes import Index

MOST_ROWS = 2**24
"""Of the table. Up to there, a float32 counts exactly."""

RowFormula = Callable[[list[Value], Table, Value], Sequence[Value]]
"""Takes one row's values, a table that all rows share, and how many rows that has."""


class Vectorised:
    """Making one compiles it, unless that is cached.

    Args:
        inputs: How many values the formula takes.
        columns: Those of its table.
    """

    def __init__(self, formula: RowFormula, inputs: int, columns: int = 1) -> None:
        function = Function(arrays=3, integers=2)
        blocks, count = function.integers
        given = function.array(0, 0)
        results = function.array(1, 0)
        table = function.array(2, MOST_ROWS, columns, wide=False)

        def run_block(block: Index, _: object) -> None:
            values = [given[blocks * index + block] for index in range(inputs)]
            outputs = formula(values, table, count.words().real())
            self._outputs = len(outputs)
            for index, value in enumerate(outputs):
                results[blocks * index + block] = value

        loop(function.builder, blocks, run_block)
        self._run = compiled(function.finish())
        self._no_table = np.zeros((1, columns), np.float32)
        self(np.zeros((0, inputs)))

    def __call__(self, rows: Array, table: Array | None = None) -> Array:
        """The results, (outputs, k), of rows, (k, inputs). The table is contiguous float32."""
        count, inputs = rows.shape
        blocks = math.ceil(count / BLOCK)
        given = np.zeros((inputs, blocks * BLOCK), np.float32)
        given[:, :count] = rows.T
        results = np.empty((self._outputs, blocks * BLOCK), np.float32)
        table = self._no_table if table is None else table
        self._run(given, results, table, blocks, len(table))
        return results[:, :count]
