"""PX4's estimates and rate setpoints, in the axes of REP 103."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.geometry.quaternions import product
from mppi_dk.logs.read.tables.sheet import Batches, Sheet, read_cells
from mppi_dk.signals.findings import Findings
from mppi_dk.task.logs import LogSettings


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
_FLAGS = {
    "x": "xy_valid",
    "y": "xy_valid",
    "z": "z_valid",
    "world_vx": "v_xy_valid",
    "world_vy": "v_xy_valid",
    "world_vz": "v_z_valid",
}
"""The field that says whether each estimate holds."""
_RIGHT_AND_DOWN = "pitch", "yaw", "thrust_body[1]", "thrust_body[2]"
"""The fields of a rate setpoint whose axes are opposite to ours."""


def in_our_axes(sheet: Sheet) -> Sheet:
    """Converted if it is such a topic, be it from a ULog file or from ulog2csv."""
    for topic, (fields, titles, convert) in _ESTIMATES.items():
        if _is_topic(sheet, topic) and {*fields.split()} <= {*sheet.titles}:
            return _estimate(sheet, fields.split(), titles.split(), convert)
    return _rate_setpoint(sheet) if _is_topic(sheet, "vehicle_rates_setpoint") else sheet


def _is_topic(sheet: Sheet, topic: str) -> bool:
    return bool(re.fullmatch(rf"(.*_)?{topic}(_0)?", sheet.name))


def _rate_setpoint(sheet: Sheet) -> Sheet:
    def batches(wanted: Sequence[int], findings: Findings) -> Batches:
        cells = read_cells(sheet, {str(index): index for index in wanted}, LogSettings(), findings)
        signs = [-1 if title in _RIGHT_AND_DOWN else 1 for title in sheet.titles]
        yield [signs[index] * cells[str(index)].values for index in wanted]

    return replace(sheet, batches=batches)


def _estimate(
    sheet: Sheet, fields: list[str], titles: list[str], convert: Callable[[Array], Array]
) -> Sheet:
    titles = ["timestamp_us", *titles]

    def batches(wanted: Sequence[int], findings: Findings) -> Batches:
        time = next((i for i, title in enumerate(sheet.titles) if title.startswith("timestamp")), 0)
        flags = [flag for flag in _FLAGS.values() if flag in sheet.titles]
        indices = {"t": time} | {field: sheet.titles.index(field) for field in fields + flags}
        cells = read_cells(sheet, indices, LogSettings(), findings)
        estimates = convert(np.column_stack([cells[field].values for field in fields]))
        columns = dict(zip(titles, [cells["t"].values, *estimates.T], strict=True))
        for title in (titles[index] for index in wanted):
            if (flag := _FLAGS.get(title)) in flags:
                columns[title] = _where_valid(title, columns[title], cells[flag].values, findings)
        yield [columns[titles[index]] for index in wanted]

    return Sheet("", titles, batches)


def _where_valid(title: str, values: Array, flags: Array, findings: Findings) -> Array:
    """Infinite elsewhere, which is dropped and counted, whereas NaN would be an empty cell."""
    flag = _FLAGS[title]
    valid = flags != 0
    if valid.any():
        if not valid.all():
            findings.warn(f"{flag} is false in {np.mean(~valid):.0%} of it, which was left out.")
        return np.where(valid, values, np.inf)
    if flag.startswith("v_"):  # It will come from the poses.
        return np.full_like(values, np.nan)
    raise LogError(
        f"its {flag} is never true, so PX4 had no estimate of {title}. "
        "Record with a source of position, such as GNSS or motion capture."
    )
