"""How long what a topic has said may be believed."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mppi_dk.geometry.tree import StaleTransformError, TransformError

STREAM = 2.0
"""Seconds for which a topic must be sent regularly to count as a stream."""


class Doubt(NamedTuple):
    """A reason not to drive."""

    message: str
    stale: bool = False
    """Something has stopped coming. Otherwise what came is refused."""
    transform: bool = False
    """The fault is a transform's."""

    @classmethod
    def about(cls, topic: str, error: Exception) -> "Doubt":
        stale = isinstance(error, StaleTransformError)
        transform = isinstance(error, TransformError)
        return cls(f"{topic}: {error}", stale, transform)


class Lease:
    """Runs out after a silence, unless the last message was meant to last.

    A static map and a costmap are both latched, and only the second is sent again and again. So
    a topic that has shown itself to be a stream runs out whatever its last message was.
    """

    def __init__(self, topic: str, key: str, timeout: float | None, clock: Callable[[], float]):
        self.timeout = timeout or math.inf
        self._clock = clock
        self._doubt = Doubt(
            f"{topic}: nothing new for {self.timeout:g} s (`ros.timeouts.{key}`)", stale=True
        )
        self._since = self.heard = -math.inf
        self._count = 0
        self._lasting = True

    def renew(self, lasting: bool = False) -> None:
        now = self._clock()
        if not 0 <= now - self.heard < self.timeout * 0.75:
            self._since = now
            self._count = 0
        self.heard = now
        self._count = self._count + 1
        self._lasting = lasting

    def latch(self) -> None:
        """The last message came from a latched publisher."""
        self._lasting = True

    def cancel(self) -> None:
        """Nothing of the topic is in use any more."""
        self._count = 0
        self._lasting = True
        self._since = self.heard = -math.inf

    @property
    def doubt(self) -> Doubt | None:
        self.heard = min(self.heard, now := self._clock())  # The clock may have jumped back.
        stream = self._count > 2 and self.heard - self._since >= STREAM
        expired = now - self.heard > self.timeout and (stream or not self._lasting)
        return self._doubt if expired else None
