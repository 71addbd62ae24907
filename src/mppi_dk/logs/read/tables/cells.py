"""Numbers and times as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.signals.recording import usual_step

_TIDY = str.maketrans({"\u2212": "-"} | dict.fromkeys(" '\u2019"))
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[-+]?(?:\d*|\d{1,3}(?:([.,])\d{3})+)(?!\1)([.,])\d+(?:[eE][-+]?\d+)?")
_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T _]|[^:]+ )?(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)"
    r" ?([AP]M)? ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_FILE_NAME = re.compile(
    r"(\d{4})[-_]?(\d\d)[-_]?(\d\d)[-_T ](\d\d)[-_]?(\d\d)[-_]?(\d\d)([-_.]\d+)?"
)
"""A date and a time as file names have them."""


def decimal_mark(columns: Sequence[Sequence[str]]) -> str:
    """A point or a comma, going by the numbers that can be read only one way."""
    doubtful = None
    marks = set()
    for column in columns:
        for cell in map(_plain, column[:: len(column) // 500 + 1]):
            if _EITHER.fullmatch(cell):
                doubtful = cell if "," in cell else doubtful
            elif number := _DECIMAL.fullmatch(cell):
                marks.add(number[2])
    if doubtful and len(marks) != 1:
        raise LogError(
            f"the comma in {doubtful} could mark decimals or thousands. "
            "Say which the decimal mark is: --set logs.decimal=comma, or point."
        )
    return "," if marks == {","} else "."


def numbers(cells: Sequence[str], mark: str) -> Array:
    """Numbers, and dates and times of day in seconds. NaN for anything else."""
    if any(map(_FILE_NAME.fullmatch, cells[:100])):  # `float` would skip its underscores.
        cells = _as_iso(cells)
    if mark == ".":
        with suppress(ValueError):
            return np.array([float(cell or "nan") for cell in cells])
    return np.array([_number(cell, mark) for cell in cells])


def _as_iso(cells: Sequence[str]) -> list[str]:
    """Digits after a point are a fraction. After an underscore they are a count, maybe unpadded."""
    dates = [match.groups(".0") if (match := _FILE_NAME.fullmatch(c)) else () for c in cells]
    width = max(len(each[6]) - 1 for each in dates if each)
    return [
        "{}-{}-{}T{}:{}:{}.".format(*each) + each[6][1:].zfill(width * (each[6][0] != "."))
        if each
        else cell and "nan"
        for cell, each in zip(cells, dates, strict=True)
    ]


def _number(cell: str, mark: str) -> float:
    try:
        if ":" in cell:
            return _seconds(cell.strip())
        cell = _plain(cell)
        if not _EITHER.fullmatch(cell) and (number := _DECIMAL.fullmatch(cell)):
            mark = number[2]
        return float(cell.replace("," if mark == "." else ".", "").replace(",", "."))
    except ValueError:
        return np.nan


def _plain(cell: str) -> str:
    """Without spaces or typesetting, and with (1.5) and 1.5- as -1.5."""
    cell = unicodedata.normalize("NFKC", cell).translate(_TIDY)
    return f"-{cell.strip('()-')}" if cell.endswith((")", "-")) else cell


def _seconds(cell: str) -> float:
    """A date whose order of day and month is unknown is ignored: midnight is then a restart."""
    if not (match := _CLOCK.fullmatch(cell)):
        return np.nan
    year, month, day, hour, minute, second, half, zone, zone_minutes = match.groups("0")
    days = (date(int(year), int(month), int(day)) - date(1970, 1, 1)).days if match[1] else 0
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if match[7] else int(hour)
    minutes = (24 * days + hours - int(zone)) * 60 + int(minute)
    minutes -= int(zone_minutes) * (-1 if zone.startswith("-") else 1)
    return 60 * minutes + float(second.replace(",", "."))


def time_unit(times: Array, dt: float) -> float:
    """The seconds in one unit of a time column that does not name its unit."""
    step = usual_step(times)
    if np.isinf(step):
        return 1.0
    middle = np.nanmedian(times)
    for unit in 1.0, 1e-3, 1e-6, 1e-9:
        if 1e9 < middle * unit < 4e9 and dt / 1000 < step * unit < 20 * dt:  # Since 1970.
            return unit
    if 3e4 < middle < 8e4 and step < 1e-5:  # A spreadsheet's days since 1900.
        return 86400.0
    if step < max(2.5 * dt, 0.9):
        return 1.0
    for unit in 1e-3, 1e-6, 1e-9:
        if step > 1 and dt / 100 <= step * unit <= 5 * dt:
            return unit
    raise LogError(
        f"its time advances by {step:g} a row, which could be in any unit. "
        "Give the seconds in one unit: --scale t=1, or for milliseconds --scale t=0.001."
    )
