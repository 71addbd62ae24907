"""The kinds of file that hold tables, one a module, each told by its first bytes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

from mppi_dk.errors import Error, LogError, needs_extra
from mppi_dk.logs.read.tables.formats import arrays, excel, hdf5, matlab, parquet, text, ulog
from mppi_dk.logs.read.tables.sheet import Batches, Sheet, check_size
from mppi_dk.signals.findings import Findings

_FORMATS = {
    b"PAR1": ("Parquet", parquet.sheets),
    b"\x93NUMPY": ("NumPy", arrays.sheets),
    b"PK\x03\x04": ("NumPy", arrays.sheets),
    b"MATLAB 5": ("MATLAB", matlab.sheets),
    b"MATLAB 7.3": ("MATLAB", hdf5.sheets),
    b"\x89HDF": ("HDF5", hdf5.sheets),
    b"ULog\x01": ("ULog", ulog.sheets),
}
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "is a pickle, which is never opened, "
    "since that can run code. Save it as Parquet, NumPy or CSV.",
    (b"\xd0\xcf\x11\xe0",): "is an old or encrypted Excel workbook. Save it as .xlsx or as CSV.",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"): "is compressed. Unpack it first.",
}


def open_sheets(path: Path, findings: Findings) -> list[Sheet]:
    with path.open("rb") as file:
        start = file.read(32)
    for starts, cause in _REFUSED.items():
        if start.startswith(starts):
            raise LogError(cause)
    check_size(path.stat().st_size)
    known = (each for magic, each in _FORMATS.items() if start.startswith(magic))
    unmarked = ("MATLAB", matlab.sheets) if matlab.is_version_4(start) else None
    if not (found := next(known, unmarked)):
        return text.sheets(path)
    name, sheets = found
    if start.startswith(b"PK"):
        with _reading("workbook or archive"), ZipFile(path) as archive:
            # No member is ever unpacked beyond the size that it declares.
            check_size(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                name = "Excel"
                sheets = excel.sheets
    findings.format = name
    with _reading(f"{name} file"):
        return [_guarded(sheet, f"{name} file") for sheet in sheets(path)]


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        with needs_extra("formats"):
            yield
    except Error as error:
        raise LogError(str(error)) from None
    except Exception as error:  # Given damaged bytes, the libraries raise errors of many kinds.
        cause = str(error).partition("\n")[0][:100] or type(error).__name__
        raise LogError(
            f"is a damaged {kind} ({cause}). Copy it again, or save it as CSV."
        ) from None


def _guarded(sheet: Sheet, kind: str) -> Sheet:
    def batches(wanted: Sequence[int], findings: Findings) -> Batches:
        with _reading(kind):
            yield from sheet.batches(wanted, findings)

    return replace(sheet, batches=batches)
