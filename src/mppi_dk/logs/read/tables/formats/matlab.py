"""MATLAB's files: those up to version 7, and those of 7.3, which are HDF5."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mppi_dk.errors import LogError
from mppi_dk.logs.read.tables.sheet import Sheet, check_size, sheets_of

COMPRESSED = 15
"""The type of a data element that is a zlib stream."""


def sheets(path: Path) -> list[Sheet]:
    from scipy.io import loadmat

    _check_unpacked_size(path.read_bytes())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = loadmat(path, simplify_cells=True)
    objects = variables.pop("__function_workspace__", None) is not None
    arrays = dict(_arrays("", variables))
    if objects and not any(type(each) is np.ndarray and each.size > 20 for each in arrays.values()):
        raise LogError(
            "holds a table, a timetable or another object, which only MATLAB can open. "
            "Save it with writetable or parquetwrite."
        )
    return sheets_of(arrays)


def _arrays(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        fields = {key: [each[key] for each in value] for key in value[0]}  # A struct for each row.
        value = {k: np.array(v) for k, v in fields.items() if len({*map(np.shape, v)}) == 1}
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _arrays(f"{name}.{key}".lstrip("."), each)
    elif isinstance(value, np.ndarray):
        yield name, value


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


def hdf5_sheets(path: Path) -> list[Sheet]:
    import h5py

    found = {}

    def note(name: str, item: Any) -> None:
        """Links are not visited. Data that is kept in other files is not read either."""
        plain = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
        if plain and item.ndim and item.dtype.kind in "biufV" and not name.startswith("#"):
            found[name.replace("/", ".")] = item

    with h5py.File(path, "r") as file:
        file.visititems(note)
        check_size(sum(item.size * max(item.dtype.itemsize, 8) for item in found.values()))
        return sheets_of({name: item[()] for name, item in found.items()})
