"""PX4's ULog files, and its estimates in the axes of REP 103."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.geometry.quaternions import product
from mppi_dk.logs.read.tables.sheet import Batches, Sheet, read_cells, sheet_of
from mppi_dk.signals.findings import Findings
from mppi_dk.task.logs import LogSettings

MAX_FIELDS = 2**16
"""No message is longer in bytes, but formats that nest can describe one."""


def sheets(path: Path) -> list[Sheet]:
    """One for each topic."""
    from pyulog import ULog

    with redirect_stdout(io.StringIO()):  # It prints what is damaged.
        _check_formats(ULog(str(path), parse_header_only=True).message_formats)
        log = ULog(str(path))
    found = []
    for topic in log.data_list:
        data = {"timestamp_us" if k == "timestamp" else k: v for k, v in topic.data.items()}
        found.append(sheet_of(topic.name + f"_{topic.multi_id}" * bool(topic.multi_id), data))
    if not found:
        raise LogError("holds no messages. Check that the recording ran.")
    return found


def _check_formats(formats: Mapping[str, Any]) -> None:
    @cache
    def fields(name: str) -> int:
        parts = formats[name].fields if name in formats else ()
        return sum(max(count, 1) * fields(kind) for kind, count, _ in parts) or 1

    if max(map(fields, formats), default=0) > MAX_FIELDS:
        raise LogError(f"describes a message of over {MAX_FIELDS:,} fields, so it is damaged.")


def _position(columns: Array) -> Array:
    """From north, east and down, to east, north and up."""
    return np.asarray(columns[:, [1, 0, 2, 4, 3, 5]] * (1, 1, -1, 1, 1, -1))


def _attitude(columns: Array) -> Array:
    world = np.array([1, 1, 0, 0]) / 2**0.5
    body = np.array([1.0, 0, 0, 0])
    return product(product(world, np.roll(columns, -1, axis=1)), body)


def _rates(columns: Array) -> Array:
    """From forward, right and down, to forward, left and up."""
    return np.asarray(columns * (1, -1, -1))


_ESTIMATES = {
    "vehicle_local_position": ("x y z vx vy vz", "x y z world_vx world_vy world_vz", _position),
    "vehicle_attitude": ("q[0] q[1] q[2] q[3]", "qx qy qz qw", _attitude),
    "vehicle_angular_velocity": ("xyz[0] xyz[1] xyz[2]", "wx wy wz", _rates),
}


def with_estimates(found: Sequence[Sheet]) -> list[Sheet]:
    """With the sheets of PX4's estimates converted, be they from a ULog file or from ulog2csv."""
    converted = list(found)
    for index, sheet in enumerate(found):
        for topic, (fields, titles, convert) in _ESTIMATES.items():
            theirs = re.fullmatch(rf"(.*_)?{topic}(_0)?", sheet.name)
            if theirs and {*fields.split()} <= {*sheet.titles}:
                converted[index] = _converted(sheet, fields.split(), titles.split(), convert)
    return converted


def _converted(
    sheet: Sheet, fields: list[str], titles: list[str], convert: Callable[[Array], Array]
) -> Sheet:
    def batches(wanted: Sequence[int], findings: Findings) -> Batches:
        time = next((i for i, title in enumerate(sheet.titles) if title.startswith("timestamp")), 0)
        indices = {"t": time} | {field: sheet.titles.index(field) for field in fields}
        times, *cells = read_cells(sheet, indices, LogSettings(), findings).values()
        columns = [times.values, *convert(np.column_stack([each.values for each in cells])).T]
        yield [columns[index] for index in wanted]

    return Sheet("", ["timestamp_us", *titles], batches)
