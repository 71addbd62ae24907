"""A range sensor's messages, each held until the robot's pose at its stamp is known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import Error
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.freshness import Doubt, Lease
from mppi_dk.perception.ranges import Source, Sweep, View, view_of
from mppi_dk.perception.tree import UntimelyTransformError

QUEUE = 6


class _Waiting(NamedTuple):
    arrived: float
    frame: str
    stamps: tuple[float | None, float | None]
    read: Callable[[], Sweep]


class RangeSensor:
    """It counts as heard only when a message could be used."""

    def __init__(self, source: Source, frames: FrameGraph) -> None:
        self.source, self._frames = source, frames
        self._lease = Lease(source.topic, "sensors", source.timeout, frames.clock)
        self._waiting: list[_Waiting] = []
        self._heard = self._used = False
        self._fault: Doubt | None = None
        self._newest = 0.0

    def receive(self, frame: str, stamp: float, duration: float, read: Callable[[], Sweep]) -> None:
        """A stamp of zero means now. `read` is called only if the message comes to be used."""
        if not self._heard:
            self._heard = True
            self._lease.renew()
        if stamp and stamp == self._newest:  # A driver that has lost its device repeats itself.
            return
        self._newest, stamps = stamp, (stamp, stamp + duration) if stamp else (None, None)
        # The oldest stay, since theirs are the transforms that come first.
        self._waiting[QUEUE - 1 :] = [_Waiting(self._frames.clock(), frame, stamps, read)]

    @property
    def has_news(self) -> bool:
        return bool(self._waiting)

    def look(self, within: str, outline: Array) -> View | None:
        """What the newest message that can be placed shows, unless that was given before."""
        frames, patience = self._frames, min(self._lease.timeout, 10)
        now = frames.clock()
        self._waiting = [each for each in self._waiting if 0 <= now - each.arrived <= patience]
        for index, (_, frame, stamps, read) in reversed(list(enumerate(self._waiting))):
            try:
                if stamps[0] and frames.stamp - stamps[0] > patience:
                    raise UntimelyTransformError(f"its stamp is over {patience:g} s old")
                poses, bases = (
                    np.array([frames.lookup(name, within, stamp, exact=True) for stamp in stamps])
                    for name in (frame or frames.base, frames.base)
                )
                view = view_of(read(), self.source, poses, bases, outline)
            except UntimelyTransformError as error:
                self._fault = Doubt(f"{self.source.topic}: {error}. Check its clock.", stale=True)
            except Error as error:
                self._fault = Doubt.about(self.source.topic, error)
                del self._waiting[: index + 1]
                return None
            else:
                del self._waiting[: index + 1]
                self._lease.renew()
                self._used, self._fault = True, None
                return view
        return None

    @property
    def doubt(self) -> Doubt | None:
        """One bad message among good ones is no reason to stop."""
        if expired := self._lease.doubt:
            return self._fault or expired
        if self._used:
            return None
        if self._fault and not self._fault.stale:
            return self._fault
        waiting = Doubt(f"{self.source.topic}: nothing has come yet", stale=True)
        return waiting if self.source.required else None
