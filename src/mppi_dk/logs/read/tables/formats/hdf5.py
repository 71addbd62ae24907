"""HDF5 files, among them those of MATLAB 7.3."""

from pathlib import Path
from typing import Any

import numpy as np

from mppi_dk.logs.read.tables.formats.matlab import sheets_among
from mppi_dk.logs.read.tables.sheet import Sheet, check_size

ITEM_BYTES = 1024
"""What each group, dataset and reference counts towards the limit of size, besides its values."""
_NO_SIGNALS = {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode"}
"""The attributes of items whose numbers are shapes or indices."""


def sheets(path: Path) -> list[Sheet]:
    import h5py

    reader = _Reader()
    with h5py.File(path, "r") as file:
        return sheets_among(reader.value(file), reader.objects)


class _Reader:
    """Reads each item once. Links are not followed, nor is data that is kept in other files."""

    def __init__(self) -> None:
        self.objects = False
        self._seen = set[int]()
        self._size = 0

    def value(self, item: Any) -> Any:
        """A dict, a list or an array; or None for what holds no signal."""
        import h5py

        self._count(ITEM_BYTES)
        if (address := h5py.h5o.get_info(item.id).addr) in self._seen:
            return None
        self._seen.add(address)
        marks = {*item.attrs}
        self.objects |= "MATLAB_object_decode" in marks
        kind = item.attrs["MATLAB_class"] if "MATLAB_class" in marks else None
        if marks & _NO_SIGNALS or kind == b"char":
            return None
        if isinstance(item, h5py.Group):
            return self._group(item)
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or not item.ndim:
            return None
        if h5py.check_ref_dtype(item.dtype) is h5py.Reference:
            check_size(item.size * ITEM_BYTES)
            return [self.value(item.file[each]) if each else None for each in item[()].ravel()]
        if item.dtype.kind not in "biufV":
            return None
        self._count(item.size * max(item.dtype.itemsize, 8))
        return np.squeeze(item[()])

    def _group(self, group: Any) -> Any:
        import h5py

        own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
        items = {name: group[name] for name in own if not name.startswith("#")}
        fields = {name: self.value(item) for name, item in items.items()}
        # An array of structs has a list for each field, which unlike a cell array has no class.
        bare = (isinstance(fields[n], list) and "MATLAB_class" not in items[n].attrs for n in items)
        if "MATLAB_class" in group.attrs and fields and all(bare):
            rows = zip(*fields.values(), strict=True)
            return [dict(zip(fields, row, strict=True)) for row in rows]
        return fields

    def _count(self, size: int) -> None:
        self._size += size
        check_size(self._size)
