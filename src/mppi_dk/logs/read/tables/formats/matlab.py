"""MATLAB's files up to version 7, and the sheets in the variables of any version."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mppi_dk.errors import LogError
from mppi_dk.logs.read.tables.sheet import Sheet, check_size, is_time, sheets_of

COMPRESSED = 15
"""The type of a data element that is a zlib stream."""
FEW = 36
"""An array of at most this many values is no signal over time, but a setting or a covariance."""

Arrays = dict[str, NDArray[Any]]


def is_version_4(start: bytes) -> bool:
    """That has no signature, and starts with the header of its first matrix."""
    for order in "<>" if len(start) >= 20 else "":
        kind, _, _, imaginary, name_length = struct.unpack_from(f"{order}5I", start)
        if kind < 2000 and imaginary < 2 and 1 < name_length <= 64:
            return True
    return False


def sheets(path: Path) -> list[Sheet]:
    from scipy.io import loadmat

    data = path.read_bytes()
    if not is_version_4(data):
        _check_unpacked_size(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    objects = variables.pop("__function_workspace__", None) is not None
    return sheets_among(variables, objects)


def sheets_among(variables: dict[str, Any], objects: bool) -> list[Sheet]:
    """Those of each trial, and of the other variables.

    Args:
        variables: With a struct as a dict, and a cell array or an array of structs as a list.
        objects: Whether the file holds objects too, such as tables.
    """
    trials = list[Arrays]()
    others = dict(_arrays("", variables, trials))
    if not any(type(each) is np.ndarray and each.size > FEW for each in others.values()):
        if trials:
            return [sheet for arrays in trials for sheet in sheets_of(arrays)]
        if objects:
            raise LogError(
                "holds a table, a timetable or another object, which only MATLAB can open. "
                "Save it with writetable or parquetwrite."
            )
    return [sheet for arrays in (others, *trials) for sheet in sheets_of(arrays)]


def _arrays(name: str, value: Any, trials: list[Arrays]) -> Iterator[tuple[str, NDArray[Any]]]:
    """The arrays in a value by their names, but for those that are added to the `trials`."""
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = [dict(_arrays("", each, trials)) for each in value]
        if any(map(_is_trial, cells)):
            trials += filter(_is_trial, cells)
        elif cells and all(isinstance(each, dict) for each in value):  # A struct for each row.
            for key in cells[0]:
                column = [each.get(key) for each in cells]
                if all(each is not None and each.shape == cells[0][key].shape for each in column):
                    yield f"{name}.{key}".lstrip("."), np.array(column)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield from _arrays(f"{name}.{key}".lstrip("."), each, trials)
    elif isinstance(value, np.ndarray | np.generic | int | float | str):
        yield name, np.asarray(value)


def _is_trial(arrays: Arrays) -> bool:
    """Whether it has a run of times, or if it has no time, a signal. A row has one time."""
    if times := [each for name, each in arrays.items() if is_time(name)]:
        return any(each.size > 3 for each in times)  # A translation may be named `t`.
    return any(each.size > FEW and (name or each.ndim == 2) for name, each in arrays.items())


def _check_unpacked_size(data: bytes) -> None:
    at = 128
    size = 0
    order = "<" if data[126:128] == b"IM" else ">"
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        start = at + 8
        at = at + 8 + length
        stream = zlib.decompressobj()
        for block in range(start, min(at, len(data)), 2**12) if kind == COMPRESSED else ():
            check_size(size := size + len(stream.decompress(data[block : min(block + 2**12, at)])))
