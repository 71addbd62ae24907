"""Finding the shipped files, and reading and writing the user's."""

import codecs
import hashlib
import logging
import os
import re
import sys
import uuid
from pathlib import Path

from mppi_dk.errors import Error

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

_log = logging.getLogger(__name__)
_written: dict[Path, tuple[int, bytes]] = {}
"""The size and the digest of what this process last wrote to each path."""


def shipped(folder: str) -> Path:
    """The package's `config` or `launch` folder, in a checkout or in an install prefix."""
    here = Path(__file__).resolve()
    prefixes = [*here.parents, Path(sys.prefix)]
    for root in [here.parents[2], *(prefix / "share" / "mppi_dk" for prefix in prefixes)]:
        if (root / "package.xml").is_file() and (root / folder).is_dir():
            return root / folder
    raise Error(f"the package's {folder} folder is missing. Install MPPI-DK again.")


def decode(data: bytes) -> str:
    """Text as editors and spreadsheets save it, with every line ending in a bare newline."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_file(path: Path, data: bytes, mark: bytes | None = None) -> None:
    """Write a whole file. One that is in the way is kept as `NAME.~1~`, with a notice.

    Only three kinds are replaced outright: a file with the same content, one that is as this
    process wrote it, and one that starts with `mark`, as results that can be made again do.
    """
    draft = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if path.exists() and not path.is_file():
            raise Error(f"{path}: is a folder or a device. Name a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if path.exists() and not _replaceable(path, data, mark):
                _log.warning("%s was there already, and is kept as %s", path, _moved_aside(path))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise Error(f"{path}: cannot be written ({error.strerror}). Choose another path.") from None
    _written[path.resolve()] = len(data), hashlib.sha256(data).digest()


def _replaceable(path: Path, data: bytes, mark: bytes | None) -> bool:
    own_size, own_digest = _written.get(path.resolve(), (-1, b""))
    with path.open("rb") as file:
        old = file.read(max(len(data), own_size) + 1)
    marked = mark is not None and old.startswith(mark)
    return marked or old == data or hashlib.sha256(old).digest() == own_digest


def _moved_aside(path: Path) -> Path:
    """To the number after the highest, as `cp --backup` does. No search for logs finds it there."""
    pattern = re.compile(rf"{re.escape(path.name)}\.~(\d+)~")
    matches = (pattern.fullmatch(each.name) for each in path.parent.iterdir())
    taken = [int(match[1]) for match in matches if match]
    backup = path.with_name(f"{path.name}.~{max(taken, default=0) + 1}~")
    backup.touch(exist_ok=False)  # Fails if another process has just taken the name.
    return path.replace(backup)
