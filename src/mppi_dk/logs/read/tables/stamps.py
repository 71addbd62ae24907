"""Times that a sheet has in more than one column."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.logs.read.tables.sheet import Sheet, read_cells
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.names import words_of
from mppi_dk.task.logs import LogSettings


def split_stamps(titles: Sequence[str]) -> dict[int, int]:
    """By the index of a column of seconds, that of its nanoseconds.

    >>> split_stamps(["s", "ns", "x", "stamp_s", "stamp_ns", "lap_s"])
    {0: 1, 3: 4}
    """
    indices = {words_of(title): index for index, title in enumerate(titles)}
    return {
        index: indices[fraction]
        for words, index in indices.items()
        if words[-1:] == ("s",) and (fraction := (*words[:-1], "ns")) in indices
    }


def same_times(sheet: Sheet, indices: Sequence[int], settings: LogSettings, joined: bool) -> bool:
    """Whether some columns agree to a tenth of a row.

    Their units and origins may differ, unless the sheet is to be `joined` to another on time.
    """
    cells = read_cells(sheet, {str(index): index for index in indices}, settings, Findings(""))
    times = np.column_stack([each.values for each in cells.values()])
    known = np.isfinite(times)
    times = times[known.all(axis=1)]
    if len(times) < 2 or np.any(known != known[:, :1]) or not np.ptp(times, axis=0).all():
        return False
    if not joined:
        times = (times - times[0]) / np.ptp(times, axis=0)
    step = np.median(np.abs(np.diff(times[:, 0])))
    return bool(np.ptp(times, axis=1).max() <= 0.1 * step)
