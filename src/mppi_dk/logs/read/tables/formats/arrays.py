"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import math
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

from numpy.lib import format as npy
from numpy.typing import NDArray

from mppi_dk.errors import LogError
from mppi_dk.logs.read.tables.sheet import Sheet, check_size, sheets_of


def sheets(path: Path) -> list[Sheet]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            found = {"": _array(file)}
        else:
            archive = ZipFile(file)
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            found = {name.removesuffix(".npy"): _array(archive.open(name)) for name in names}
    if not found:
        raise LogError(
            "is an archive, or an unknown kind of workbook. Unpack it, or save it as CSV."
        )
    plain = {name: array for name, array in found.items() if array is not None}
    if len(plain) < len(found) and not any(array.size > 1 for array in plain.values()):
        raise LogError(
            "holds pickled objects, which are never opened, since that can run code. "
            "Save plain arrays, as in np.savez(path, t=t, x=x)."
        )
    return sheets_of(plain)


def _array(file: IO[bytes]) -> NDArray[Any] | None:
    """None for one of objects. NumPy allocates what a header claims, so that is checked first."""
    file.seek(0)
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    )
    shape, _, dtype = header(file)
    check_size(math.prod(shape) * max(dtype.itemsize, 8))
    file.seek(0)
    return None if dtype.hasobject else npy.read_array(file, allow_pickle=False)
