"""Finding the shipped files, and reading and writing the user's."""

import hashlib
import logging
import math
import os
import re
import sys
import uuid
from pathlib import Path

from charset_normalizer import from_bytes

from mppi_dk.errors import Error

ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
"""With more code pages, a lone degree sign reads as a letter. Any bytes are valid in the last."""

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
    matches = from_bytes(
        data,
        cp_isolation=ENCODINGS,
        steps=1,  # Judge by the start. A log may end in the zeros that a power cut left.
        threshold=math.inf,  # A table of numbers is no prose, and must not be refused for that.
        preemptive_behaviour=False,  # An XML declaration often outlives its encoding.
    )
    return str(matches.best()).replace("\r\n", "\n").replace("\r", "\n")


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
