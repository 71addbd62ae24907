"""Excel's workbooks. A worksheet is read as the CSV file that it would be saved as."""

import io
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from mppi_dk.errors import LogError
from mppi_dk.logs.read.tables.formats.text import sheet_in
from mppi_dk.logs.read.tables.sheet import Sheet, check_size


def sheets(path: Path) -> list[Sheet]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions.
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    found = []
    for each in book.worksheets:
        each.reset_dimensions()  # Programs other than Excel often state them wrongly.
        with suppress(LogError):
            found.append(sheet_in(each.title, partial(_rows, each)))
    if not found:
        raise LogError("has no worksheet with a table in it. Check the path.")
    return found


def _rows(worksheet: Any) -> Iterator[list[str]]:
    cells = 0
    width = 0
    for row in worksheet.iter_rows(values_only=True):
        # The rows and cells that a file skips take no room in it, so they are counted.
        check_size(8 * (cells := cells + max(len(row), 32)))
        width = max(width, len(row))
        yield [*map(_text, row), *[""] * (width - len(row))] if row else []


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # So that no point can be taken for a mark of thousands.
    if isinstance(value, timedelta):
        return _text(value.total_seconds())
    if isinstance(value, datetime):
        return value.isoformat()
    return "" if value is None else str(value)
