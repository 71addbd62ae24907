"""ROS 1 bags of format 2.0, by the specification at https://wiki.ros.org/Bags/Format/2.0."""

import io
from pathlib import Path
from typing import BinaryIO

from mppi_dk.logs.read.bags.storage import (
    MAX_RECORD,
    Channel,
    DamagedError,
    Messages,
    Wanted,
    take,
    unpack,
)

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, CHUNK, CONNECTION = b"\2", b"\5", b"\7"


def messages(path: Path, wanted: Wanted) -> Messages:
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        index = _number(_fields(take(file, _number(take(file, 4)))).get(b"index_pos", b""))
        file.seek(_number(take(file, 4)), io.SEEK_CUR)
        try:
            yield from _records(file, wanted, {})
        except KeyError:
            raise DamagedError from None
        if not 0 < index <= path.stat().st_size:
            raise DamagedError


def _records(file: BinaryIO, wanted: Wanted, channels: dict[bytes, Channel | None]) -> Messages:
    while head := file.read(4):
        fields = _fields(take(file, _number(head)))
        kind = fields[b"op"]
        size = _number(take(file, 4))
        if kind == MESSAGE and (channel := channels.get(fields[b"conn"])):
            time = fields[b"time"]
            yield channel, _number(time[:4]) * 10**9 + _number(time[4:]), take(file, size)
        elif kind == CONNECTION:
            about = _fields(take(file, size))
            texts = fields[b"topic"], about[b"type"], about.get(b"message_definition", b"")
            topic, name, definition = (text.decode(errors="replace") for text in texts)
            channel = Channel(topic, name.replace("/", "/msg/"), definition, ros1=True)
            channels[fields[b"conn"]] = channel if wanted(channel) else None
        elif kind != CHUNK:
            file.seek(size, io.SEEK_CUR)
        elif (compression := fields[b"compression"].decode(errors="replace")) != "none":
            # A chunk that was still open has no size yet. A plain one's records simply follow.
            data = file.read(min(size or 2**26, MAX_RECORD))
            yield from _records(unpack(compression, data), wanted, channels)


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields = {}
    at = 0
    while at < len(header):
        end = at + 4 + _number(header[at : at + 4])
        name, _, value = header[at + 4 : end].partition(b"=")
        fields[name] = value
        at = end
    return fields


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")
