"""The messages in a bag's files, of whichever format."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from mppi_dk.errors import LogError
from mppi_dk.logs.read.bags import mcap, ros1, sqlite
from mppi_dk.logs.read.bags.storage import ZSTD, Channel, DamagedError, Messages, Wanted, unpack
from mppi_dk.logs.read.discovery import LFS_POINTER
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.messages import DRIVE

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

FORMATS = {"MCAP": mcap, "SQLite": sqlite, "ROS 1": ros1}
_COMMON = {
    "ackermann_msgs/msg/AckermannDrive": "\n".join(f"float32 {field}" for field in DRIVE),
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
}
"""Types that rosbags does not know, and older bags do not define."""


def messages(files: Sequence[Path], wanted: Wanted, findings: Findings) -> Messages:
    """What is whole of each file, with a warning for those that are not."""
    for path in files:
        try:
            yield from _messages(path, wanted, findings)
        except DamagedError:
            findings.warn(f"{path.name} is cut short or damaged; only what is whole was read.")


def _messages(path: Path, wanted: Wanted, findings: Findings) -> Messages:
    with path.open("rb") as file:
        start = file.read(16)
    for name, storage in FORMATS.items():
        if start.startswith(storage.MAGIC):
            findings.format = name
            yield from storage.messages(path, wanted)
            return
    if start == b"version https://":
        raise LogError(LFS_POINTER)
    if not start.startswith(ZSTD):
        raise DamagedError
    with TemporaryDirectory() as folder:
        plain = Path(folder, "bag")
        with (
            zstd.open(path) as source,
            plain.open("wb") as copy,
            suppress(EOFError, zstd.ZstdError),
        ):
            while block := source.read1(2**20):
                copy.write(block)
        yield from _messages(plain, wanted, findings)


def declared_counts(files: Sequence[Path]) -> dict[Channel, int]:
    """The number of messages on each channel, as far as the files' indexes tell it."""
    counts: dict[Channel, int] = {}
    for path in files:
        with suppress(Exception), Reader(path) as reader:  # Without an index, they are counted.
            for each in reader.connections:
                channel = Channel(each.topic, each.msgtype)
                counts[channel] = counts.get(channel, 0) + each.msgcount
    return counts


def decoder(channel: Channel) -> Callable[[bytes], Any]:
    """From a message's bytes to its fields. Standard types need no definition in the bag."""
    store = _defined(channel.type, channel.definition) or _standard(channel.ros1)
    if channel.type not in store.fielddefs:
        raise LogError(
            f"does not define {channel.type}, the type of {channel.topic}. "
            "Record it again in MCAP, which keeps the definitions."
        )
    decode = store.deserialize_ros1 if channel.ros1 else store.deserialize_cdr
    return lambda data: decode(
        unpack("zstd", data).read() if data.startswith(ZSTD) else data, channel.type
    )


@lru_cache(maxsize=256)
def _defined(name: str, definition: str) -> Typestore | None:
    """The types in a bag's own definition, if that is whole."""
    if not definition:
        return None
    store = get_typestore(Stores.EMPTY)
    try:
        if "IDL: " not in definition:
            store.register(get_types_from_msg(definition, name))
        for part in definition.split("=" * 80 + "\nIDL: ")[1:]:
            store.register(get_types_from_idl(part.partition("\n")[2]))
        store.get_msgdef(name)
    except Exception:  # The parsers raise errors of many kinds.
        return None
    return store


@cache
def _standard(ros1: bool) -> Typestore:
    """Humble's types, since every later release writes its definitions into the bag."""
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name, definition in _COMMON.items():
        store.register(get_types_from_msg(definition, name))
    return store
