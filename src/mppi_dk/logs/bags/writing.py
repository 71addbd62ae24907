"""Writing a rosbag2 in MCAP that a crash leaves readable."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from mppi_dk.errors import Error


class Bag:
    """Takes serialised messages of the standard types.

    Attributes:
        count: How many it holds.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.count = path, 0
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Any] = {}
        with self._writing():
            if path.exists():
                raise Error(f"{path}: exists, and a bag is never overwritten. Choose another path.")
            self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.open()

    def knows(self, kind: str) -> bool:
        return kind in self._types.types

    def write(self, topic: str, kind: str, nanoseconds: int, data: bytes) -> None:
        with self._writing():
            if topic not in self._connections:
                connection = self._writer.add_connection(topic, kind, typestore=self._types)
                self._connections[topic] = connection
            self._writer.write(self._connections[topic], nanoseconds, data)
        self.count += 1

    def flush(self) -> None:
        """Put everything in the file. rosbags alone would hold up to a megabyte back."""
        storage: Any = self._writer.storage
        with self._writing():
            if storage.chunk.msgs:
                storage.close_chunk()
            storage.bio.flush()

    def sync(self) -> None:
        """Wait until what was flushed would survive a power loss. Any thread may call it."""
        storage: Any = self._writer.storage
        with storage.path.open("rb") as file:
            os.fsync(file.fileno())

    def close(self) -> None:
        with self._writing():
            self._writer.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Error(
                f"{self.path}: cannot be written ({error.strerror}). Choose another path."
            ) from None
