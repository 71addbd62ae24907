"""The times of a sheet's rows."""

from collections.abc import Mapping

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.logs.read.tables.cells import time_unit
from mppi_dk.logs.read.tables.columns import Column
from mppi_dk.logs.read.tables.sheet import Cells
from mppi_dk.signals.findings import Findings
from mppi_dk.task import Task

CLOCKS = ("t", "stamp", "nanosec", "episode")
"""The columns that each sheet has of its own."""


def seconds(
    name: str,
    columns: Mapping[str, Column],
    cells: Mapping[str, Cells],
    task: Task,
    found: Findings,
) -> Array:
    """Those of the column `t` or `stamp`. Without one, the rows come at `logs.rate`."""
    if name not in columns:
        assert task.logs.rate
        found.sources.setdefault("t", f"rows at {task.logs.rate:g} Hz")
        return np.arange(len(next(iter(cells.values())).values)) / task.logs.rate
    column = columns[name]
    times = cells[name].values
    times = np.where(np.isfinite(times), times, np.nan)
    if np.isnan(times).all():
        raise LogError(
            f"its column {column.title} holds no time. Write numbers or ISO 8601, or name "
            "another with --source t=COLUMN."
        )
    if "nanosec" in cells and np.all(np.nan_to_num(times) % 1 == 0) and np.nanmax(times) < 2**32:
        times = times + 1e-9 * cells["nanosec"].values
        unit = column.scale or 1.0
    else:
        unit = column.scale or time_unit(times, task.dt)
    found.columns.setdefault("t", column.title)
    found.sources.setdefault("t", column.title + f" * {unit:g}" * (unit != 1))
    return np.asarray(times * unit + column.offset)
