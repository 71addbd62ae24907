"""MCAP files, by the specification at https://mcap.dev/spec."""

import io
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from mppi_dk.errors import LogError
from mppi_dk.logs.read.bags.storage import (
    MAX_RECORD,
    Channel,
    DamagedError,
    Messages,
    Wanted,
    take,
    unpack,
)

MAGIC = b"\x89MCAP0\r\n"
FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, DATA_END = 2, 3, 4, 5, 6, 15

_RECORD = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<H4xQ8x")
_CHUNK = struct.Struct("<24xI")
_FOOTER = struct.Struct("<9xQ8xI8s")


def messages(path: Path, wanted: Wanted) -> Messages:
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        scan = _Scan(wanted)
        yield from scan.records(file)
        if scan.damaged or not scan.ended:
            raise DamagedError


class _Scan:
    def __init__(self, wanted: Wanted) -> None:
        self.ended = self.damaged = False
        self._wanted = wanted
        self._unchecked = False
        """Whether any message was in no chunk with a checksum."""
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Channel | None] = {}

    def records(self, file: BinaryIO, nested: bool = False) -> Messages:
        while head := file.read(_RECORD.size):
            if len(head) < _RECORD.size:
                raise DamagedError
            kind, size = _RECORD.unpack(head)
            if kind == MESSAGE and _MESSAGE.size <= size <= MAX_RECORD:
                self._unchecked |= not nested
                number, time = _MESSAGE.unpack(take(file, _MESSAGE.size))
                if channel := self._channels.get(number):
                    yield channel, time, take(file, size - _MESSAGE.size)
                else:
                    file.seek(size - _MESSAGE.size, io.SEEK_CUR)
            elif kind == CHUNK and not nested:
                yield from self._chunk(file)
            elif kind in (SCHEMA, CHANNEL):
                self._declare(kind, io.BytesIO(take(file, size)))
            elif kind == DATA_END and size == 4 and self._unchecked and not nested:
                _check_data(file)
            elif kind == FOOTER:
                self.ended = True
                return
            elif kind == 0 or size > MAX_RECORD:
                raise DamagedError
            else:
                file.seek(size, io.SEEK_CUR)

    def _chunk(self, file: BinaryIO) -> Messages:
        """One that fails its checksum is left out. Of one that is cut short, the start is read."""
        (checksum,) = _CHUNK.unpack(take(file, _CHUNK.size))
        compression = _text(file)
        size = int.from_bytes(take(file, 8), "little")
        self._unchecked |= not checksum
        if not (compression or checksum):
            return  # Its records simply follow.
        try:
            data = file.read(min(size, MAX_RECORD))
            records = unpack(compression, data).read() if compression else data
            if checksum and len(data) == size and zlib.crc32(records) != checksum:
                raise DamagedError
            yield from self.records(io.BytesIO(records), nested=True)
        except DamagedError:
            if not self.damaged:
                self._declare_from_summary(file)
            self.damaged = True

    def _declare_from_summary(self, file: BinaryIO) -> None:
        """A chunk that is left out may have declared the channels that later ones use."""
        place = file.tell()
        with suppress(DamagedError):
            for _ in self.records(_summary(file), nested=True):
                pass
        file.seek(place)

    def _declare(self, kind: int, record: BinaryIO) -> None:
        number = int.from_bytes(take(record, 2), "little")
        if kind == SCHEMA:
            name = _text(record)
            _ = _text(record)
            definition = _text(record)
            self._schemas[number] = name, definition
            return
        name, definition = self._schemas.get(int.from_bytes(take(record, 2), "little"), ("", ""))
        topic = _text(record)
        encoding = _text(record)
        if "/msg/" not in name:
            name = name.replace("/", "/msg/")
        channel = Channel(topic, name, definition, ros1=encoding == "ros1")
        self._channels[number] = channel if self._wanted(channel) else None


def _summary(file: BinaryIO) -> BinaryIO:
    """The records between the data and the footer."""
    end = file.seek(-_FOOTER.size, io.SEEK_END)
    footer = take(file, _FOOTER.size)
    start, checksum, magic = _FOOTER.unpack(footer)
    if magic != MAGIC or not 0 < start <= end:
        raise DamagedError
    file.seek(start)
    records = take(file, end - start)
    if checksum and zlib.crc32(records + footer[: -4 - len(MAGIC)]) != checksum:
        raise DamagedError
    return io.BytesIO(records)


def _check_data(file: BinaryIO) -> None:
    """Hold all that precedes the record at hand against the checksum in it, if there is one."""
    end = file.tell() - _RECORD.size
    expected = int.from_bytes(take(file, 4), "little")
    if not expected:
        return
    place = file.tell()
    checksum = 0
    file.seek(0)
    while block := file.read(min(end - file.tell(), 2**20)):
        checksum = zlib.crc32(block, checksum)
    file.seek(place)
    if checksum != expected:
        raise LogError("fails its checksum, which does not say where it is damaged. Copy it again.")


def _text(file: BinaryIO) -> str:
    return take(file, int.from_bytes(take(file, 4), "little")).decode(errors="replace")
