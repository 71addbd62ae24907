"""A range sensor's messages, each held until the robot's pose at its stamp is known."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import Error
from mppi_dk.geometry.transforms import upright
from mppi_dk.geometry.tree import UntimelyTransformError
from mppi_dk.navigation.world.points import Scan
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.freshness import Doubt, Lease
from mppi_dk.perception.ranges import Placement, Source, Sweep, view_in_space, view_of

QUEUE = 6

FOOTPRINT = "base_footprint"
BODY_FRAMES = "base_link", FOOTPRINT
"""The frames of REP 105 and REP 120, in which no sensor sits."""


class _Waiting(NamedTuple):
    arrived: float
    frame: str
    stamps: tuple[float | None, float | None]
    read: Callable[[], Sweep]


class RangeSensor:
    """It counts as heard only when a message could be used.

    Attributes:
        required: Whether the robot waits for its first message.
    """

    def __init__(self, source: Source, frames: FrameGraph) -> None:
        self.source = source
        self._frames = frames
        self.required = source.required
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
        self._newest = stamp
        stamps = (stamp, stamp + duration) if stamp else (None, None)
        # The oldest stay, since theirs are the transforms that come first.
        self._waiting[QUEUE - 1 :] = [_Waiting(self._frames.clock(), frame, stamps, read)]

    @property
    def has_news(self) -> bool:
        return bool(self._waiting)

    def look(self, within: str, outline: Array | None) -> Scan | None:
        """What the newest message that can be placed shows, unless that was given before.

        It is in the frame `within`. `outline` has the robot's corners in its own frame, (k, 2).
        Without one, the view is in space.
        """
        frames = self._frames
        timeout = min(self._lease.timeout, 10)
        now = frames.clock()
        self._waiting = [each for each in self._waiting if 0 <= now - each.arrived <= timeout]
        for index, (_, frame, stamps, read) in reversed(list(enumerate(self._waiting))):
            try:
                if stamps[0] and frames.stamp - stamps[0] > timeout:
                    raise UntimelyTransformError(f"its stamp is over {timeout:g} s old")
                placement = self._place(frame.lstrip("/") or frames.base, within, stamps)
                seen = read(), self.source, placement
                view = view_in_space(*seen) if outline is None else view_of(*seen, outline)
            except UntimelyTransformError as error:
                self._fault = Doubt(f"{self.source.topic}: {error}. Check its clock.", stale=True)
            except Error as error:
                self._fault = Doubt.about(self.source.topic, error)
                del self._waiting[: index + 1]
                return None
            else:
                del self._waiting[: index + 1]
                self._lease.renew()
                self._used = True
                self._fault = None
                return view._replace(age=max(frames.stamp - (stamps[1] or math.inf), 0.0))
        return None

    def _place(self, frame: str, within: str, stamps: Sequence[float | None]) -> Placement:
        frames = self._frames
        source = self.source

        def poses_of(name: str) -> Array:
            return np.array([frames.lookup(name, within, stamp, exact=True) for stamp in stamps])

        poses = poses_of(frame)
        bases = poses_of(frames.base)
        sensor = None
        if source.sensor_frame:
            sensor = poses_of(source.sensor_frame)[:, :3, 3].mean(axis=0)
        elif source.kind == "scan" or self._is_a_sensor_s(frame, within):
            sensor = poses[:, :3, 3].mean(axis=0)
        if source.floor_frame:
            return Placement(poses, bases, sensor, frames.lookup(source.floor_frame, within))
        footprint = frames.base.removesuffix("base_link") + FOOTPRINT
        feet = poses_of(footprint) if frames.tree.chain(footprint, frames.base) else bases
        return Placement(poses, bases, sensor, upright((0, 0, 0), feet[0][2, 3]))

    def _is_a_sensor_s(self, frame: str, within: str) -> bool:
        """A cloud that was transformed to the world's frame or the body's has lost its origin."""
        tree = self._frames.tree
        base = self._frames.base
        chain = tree.chain(frame, base)
        if chain is None or frame == base or frame.endswith(BODY_FRAMES):
            return False
        return all(link.parent != within.lstrip("/") for link in chain[1])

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
        return waiting if self.required else None
