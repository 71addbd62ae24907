"""A table of titled columns, from whichever kind of file, and the numbers in them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.logs.read.tables.cells import decimal_mark, numbers
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.names import words_of
from mppi_dk.signals.recording import Mask
from mppi_dk.task.logs import LogSettings

MAX_BYTES = 256 * 2**20
"""Of a file, and of what it unpacks to."""
MAX_COLUMNS = 10_000
BATCH = 20_000

Raw = Sequence[str] | NDArray[Any]
Batches = Iterator[list[Raw]]


@dataclass(frozen=True)
class Sheet:
    name: str
    """That of its topic, worksheet or file."""
    titles: Sequence[str]
    batches: Callable[[Sequence[int], Findings], Batches]
    """The cells of the columns with these indices, some rows at a time."""


@dataclass(frozen=True)
class Cells:
    values: Array
    filled: Mask
    """False where nothing was logged, as opposed to something that is no number."""


def check_size(size: float) -> None:
    if size > MAX_BYTES:
        raise LogError(
            f"a table has at most {MAX_BYTES // 2**20} MiB, packed or unpacked. "
            "Split it into several."
        )


def read_cells(
    sheet: Sheet, columns: Mapping[str, int], settings: LogSettings, findings: Findings
) -> dict[str, Cells]:
    """By the names of `columns`. The labels in `episode` are numbered."""
    parts: dict[str, list[Cells]] = {name: [] for name in columns}
    labels = dict[str, int]()
    label = ""
    for batch in sheet.batches(list(columns.values()), findings):
        raw = dict(zip(columns, batch, strict=True))
        if "episode" in raw:
            cells = ("" if cell != cell else str(cell) for cell in raw["episode"])
            numbered = [labels.setdefault(label := cell or label, len(labels)) for cell in cells]
            raw["episode"] = np.array(numbered)
        texts = [each for each in raw.values() if not isinstance(each, np.ndarray)]
        given = settings.decimal
        mark = {"point": ".", "comma": ","}[given] if given else decimal_mark(texts)
        for name, column in raw.items():
            if isinstance(column, np.ndarray):
                parts[name].append(Cells(values := column.astype(float), ~np.isnan(values)))
            else:
                filled = np.array([cell != "" for cell in column], dtype=bool)
                parts[name].append(Cells(numbers(column, mark), filled))
    if not any(len(part.values) for listed in parts.values() for part in listed):
        raise LogError("has a header but no rows. Check that the recording ran.")
    return {
        name: Cells(*(np.concatenate([vars(part)[key] for part in listed]) for key in vars(first)))
        for name, listed in parts.items()
        for first in listed[:1]
    }


def sheet_of(name: str, columns: Mapping[str, NDArray[Any]]) -> Sheet:
    """Of arrays of one length, (k,), that hold numbers, dates or text."""
    arrays = list(columns.values())
    return Sheet(name, list(columns), lambda wanted, _: iter([[raw(arrays[i]) for i in wanted]]))


def raw(column: NDArray[Any]) -> Raw:
    if column.dtype.kind in "Mm":
        since = column - np.datetime64(0, "s") if column.dtype.kind == "M" else column
        return np.asarray(since / np.timedelta64(1, "s"))
    if column.dtype.kind in "biuf":
        return column
    texts = (c.decode(errors="replace") if isinstance(c, bytes) else c for c in column.tolist())
    return ["" if text is None else str(text).strip() for text in texts]


def sheets_of(arrays: Mapping[str, NDArray[Any]]) -> list[Sheet]:
    """One for each length of the arrays. A matrix's rows are along its longer side."""
    lengths: dict[int, dict[str, NDArray[Any]]] = defaultdict(dict)
    for name, array in arrays.items():
        for title, column in _columns(name, array):
            lengths[len(column)][title] = column
    if not lengths:
        raise LogError("holds no vector or matrix of numbers. Save each signal as one.")
    longest = max(lengths)
    shorter = lengths.get(longest - 1, {})
    if not any(map(is_time, shorter)):
        # Inputs are often kept one short of the states that they lead to.
        shorter = lengths.pop(longest - 1, {})
        lengths[longest] |= {title: np.append(each, each[-1]) for title, each in shorter.items()}
    return [sheet_of("", columns) for columns in lengths.values()]


def is_time(title: str) -> bool:
    return bool({"t", "time", "timestamp", "stamp"} & {*words_of(title)})


def _columns(name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    array = np.squeeze(array)
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _columns(f"{name}.{field}".lstrip("."), array[field])
    elif array.ndim == 1 and len(array) > 1 and array.dtype.kind in "biufMmSU":
        yield name, array
    elif array.ndim == 2 and min(array.shape) <= 256:
        for index, column in enumerate(array.T if len(array) >= array.shape[1] else array):
            yield from _columns(f"{name}[{index}]" if name else f"{index + 1}", column)
