"""Writing a rosbag2 in MCAP that a crash leaves whole."""

import os
import struct
import zlib
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from types import MappingProxyType
from typing import Any

from rosbags.interfaces import Qos
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.rosbag2.storage_mcap import McapWriter
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mppi_dk.errors import Error


class _CheckedMcap(McapWriter):
    """Fills in each chunk's checksum, which rosbags leaves out."""

    def close_chunk(self) -> None:
        start = self.bio.tell()
        checksum = zlib.crc32(self.chunk.bio.getvalue())
        super().close_chunk()
        end = self.bio.tell()
        self.bio.seek(start + struct.calcsize("<BQQQQ"))  # Kind, length, two times and a size.
        self.bio.write(checksum.to_bytes(4, "little"))
        self.bio.seek(end)


class _Writer(Writer):
    STORAGE_PLUGINS = MappingProxyType({StoragePlugin.MCAP: _CheckedMcap})


class Bag:
    """Takes serialised messages. One thread may `add` and `write` while another does `flush`.

    Attributes:
        count: How many messages it has taken.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = 0
        self._types = get_typestore(Stores.EMPTY)
        self._topics: dict[str, tuple[str, Sequence[Qos]]] = {}
        self._connections: dict[str, Any] = {}
        self._pending: deque[tuple[str, int, bytes]] = deque()
        with self._writing():
            if path.exists():
                raise Error(f"{path}: exists, and a bag is never overwritten. Choose another path.")
            self._writer = _Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.open()
            self._seal()

    def add(
        self, topic: str, kind: str, definitions: Mapping[str, str], offers: Sequence[Qos]
    ) -> None:
        """Declare a topic.

        Args:
            definitions: Of its type and of all that it holds, by name, as in `.msg` files.
            offers: Its publishers' profiles, which a player offers in turn.
        """
        for name in definitions.keys() - self._types.fielddefs.keys():
            self._types.register(get_types_from_msg(definitions[name], name))
        self._topics[topic] = kind, offers

    def write(self, topic: str, nanoseconds: int, data: bytes) -> None:
        self._pending.append((topic, nanoseconds, data))
        self.count += 1

    def flush(self) -> None:
        """Leave on the disk a whole bag of all that was written, safe from a power loss."""
        if self._pending:
            with self._writing():
                self._append()
                self._seal()

    def close(self) -> None:
        with self._writing():
            self._append()
            self._writer.close()

    def _append(self) -> None:
        storage: Any = self._writer.storage
        storage.bio.truncate()  # Takes the seal off.
        for _ in range(len(self._pending)):
            topic, nanoseconds, data = self._pending.popleft()
            if topic not in self._connections:
                kind, offers = self._topics[topic]
                self._connections[topic] = self._writer.add_connection(
                    topic, kind, typestore=self._types, offered_qos_profiles=offers
                )
            self._writer.write(self._connections[topic], nanoseconds, data)
        if storage.chunk.msgs:
            storage.close_chunk()

    def _seal(self) -> None:
        """Close a twin of the writer, which ends the file and writes `metadata.yaml`.

        It leaves out the index, which grows with the bag, and which readers can do without.
        """
        twin: Any = copy(self._writer)
        file = twin.storage.bio
        twin.storage = copy(twin.storage)
        file.flush()
        twin.storage.bio = twin.storage.path.open("r+b")
        twin.storage.chunks = []
        twin.storage.bio.seek(file.tell())
        twin.close()
        os.fsync(file.fileno())

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Error(
                f"{self.path}: cannot be written ({error.strerror}). Choose another path."
            ) from None
