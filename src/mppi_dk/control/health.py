"""What a node says of itself."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple


class Level(IntEnum):
    """The levels of a DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class Health(NamedTuple):
    """The message is logged whenever it changes, so figures that vary belong in `values`."""

    level: Level
    message: str
    values: Mapping[str, object] = {}

    def warned(self, warning: str) -> "Health":
        """With a warning after the message."""
        return Health(max(self.level, Level.WARN), f"{self.message}; {warning}", self.values)
