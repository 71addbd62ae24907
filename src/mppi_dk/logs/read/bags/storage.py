"""What the three file formats share.

Each is read front to back without its index, which a recording that was cut short lacks.
"""

import bz2
import io
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import lz4.frame

from mppi_dk.errors import LogError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD = 2**30
"""The most bytes in one message or one chunk."""
ZSTD = b"\x28\xb5\x2f\xfd"

_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


@dataclass(frozen=True)
class Channel:
    topic: str
    type: str
    """As ROS 2 spells it: `nav_msgs/msg/Odometry`."""
    definition: str = ""
    ros1: bool = False


Wanted = Callable[[Channel], bool]
"""Told of each channel before its messages; says whether to read them."""
Messages = Iterator[tuple[Channel, int, bytes]]
"""Each with the nanosecond at which it was recorded."""


class DamagedError(Exception):
    """Raised after the last whole message of a file that is not whole."""


def take(file: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= MAX_RECORD or len(data := file.read(size)) < size:
        raise DamagedError
    return data


def unpack(compression: str, data: bytes) -> BinaryIO:
    """As much of a chunk as can be decompressed."""
    if compression not in _DECOMPRESSORS:
        raise DamagedError
    decompressor = _DECOMPRESSORS[compression]()
    try:
        # LZ4 allocates the most that it may give, so ask for a little at a time.
        whole = io.BytesIO()
        while not decompressor.eof and (part := decompressor.decompress(data, 2**22)):
            data = b""
            if whole.write(part) and whole.tell() > MAX_RECORD:
                raise LogError("has a chunk of over 1 GiB. Record with smaller chunks.")
    except (zstd.ZstdError, RuntimeError, OSError):
        raise DamagedError from None
    whole.seek(0)
    return whole
