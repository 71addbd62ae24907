"""The tree of frames that `tf` describes: live, with a few seconds of its past, or from a log."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import Error
from mppi_dk.geometry.quaternions import product, turned
from mppi_dk.geometry.transforms import IDENTITY, inverse, transform

MEMORY = 10.0
"""Seconds of the past that a link keeps."""
RESTART = 1.0
"""A stamp this many seconds before a link's newest means that time has started again."""
_SAME_TIME = 1e-4


class TransformError(Error):
    """No transform joins two frames."""


class StaleTransformError(TransformError):
    """One of the links between two frames is no longer published."""


class UntimelyTransformError(TransformError):
    """A link is not known at the time asked for: not yet, or no longer."""


class Link:
    """The poses of a frame in its parent, each as a position and then a quaternion.

    Attributes:
        heard: When its stamp last advanced, on the listener's clock.
    """

    def __init__(self, parent: str, child: str, static: bool = False) -> None:
        self.parent = parent
        self.child = child
        self.static = static
        self.stamps: list[float] = []
        self.heard = -math.inf
        self._poses: list[Sequence[float]] = []

    def add(self, stamp: float, pose: Sequence[float], now: float) -> None:
        stamps = self.stamps
        poses = self._poses
        if self.static or (stamps and stamp < stamps[-1] - RESTART):
            del stamps[:], poses[:]
        index = bisect_left(stamps, stamp)
        if index == len(stamps):
            self.heard = now
        elif stamps[index] == stamp:
            poses[index] = pose
            return
        stamps.insert(index, stamp)
        poses.insert(index, pose)
        old = bisect_left(stamps, stamp - MEMORY)
        del stamps[:old], poses[:old]

    def at(self, stamp: float | None, exact: bool = False) -> Array:
        """Interpolated. Outside what is known it is the newest, unless it must be `exact`."""
        stamps = self.stamps
        poses = self._poses
        pose = poses[-1]
        if stamp is None or self.static:
            pass
        elif stamps[0] - _SAME_TIME <= stamp <= stamps[0]:
            pose = poses[0]
        elif stamps[0] < stamp < stamps[-1]:
            index = bisect_left(stamps, stamp)
            before, after = np.array(poses[index - 1 : index + 1])
            after[3:] *= math.copysign(1, before[3:] @ after[3:])
            share = (stamp - stamps[index - 1]) / (stamps[index] - stamps[index - 1])
            pose = (before + share * (after - before)).tolist()
        elif exact and abs(stamp - stamps[-1]) > _SAME_TIME:
            side = "later" if stamp > stamps[-1] else "earlier"
            raise UntimelyTransformError(f"its stamp is {side} than any transform {self}")
        return transform(pose[:3], pose[3:])

    def __str__(self) -> str:
        return f"from {self.parent!r} to {self.child!r}"


@dataclass(frozen=True, eq=False)
class RecordedLink:
    """A link's whole past, as a log has it.

    Attributes:
        times: When each pose came, (k,), ascending. It holds until the next.
        positions, quaternions: The child's in the parent, (k, 3) and (k, 4).
    """

    parent: str
    child: str
    times: Array
    positions: Array
    quaternions: Array

    @property
    def moves(self) -> bool:
        return bool(np.ptp(self.positions, axis=0).any())


AnyLink = TypeVar("AnyLink", Link, RecordedLink)
Chain = tuple[list[Link], list[Link]]


class Tree:
    def __init__(self) -> None:
        self._links: dict[str, Link] = {}

    def add(
        self, parent: str, child: str, stamp: float | None, pose: Sequence[float], now: float = 0.0
    ) -> None:
        """With no stamp it is static. One that is not finite is ignored, and so goes stale."""
        if parent == child or not (parent and child and math.isfinite(sum(pose))):
            return
        link = self._links.get(child)
        static = stamp is None
        if link is None or (link.parent, link.static) != (parent, static):
            link = self._links[child] = Link(parent, child, static)
        link.add(stamp or 0.0, pose, now)

    def chain(self, frame: str, within: str) -> Chain | None:
        """The links from each frame up to the first that both descend from, if there is one."""
        ours = ancestry(self._links, frame)
        theirs = ancestry(self._links, within)
        names = [within, *(link.parent for link in theirs)]
        for steps, name in enumerate([frame, *(link.parent for link in ours)]):
            if name in names:
                return ours[:steps], theirs[: names.index(name)]
        return None

    def followed(self, frame: str, within: str) -> tuple[Chain, float] | None:
        """The chain of a frame that moves, and the newest stamp of the first link that does."""
        chain = self.chain(frame, within)
        links = [link for side in chain or () for link in side if not link.static]
        return (chain, links[0].stamps[-1]) if chain and links else None


def ancestry(links: Mapping[str, AnyLink], frame: str) -> list[AnyLink]:
    """The links from a frame up to its root, or once round a loop. `links` is by the child."""
    found: list[AnyLink] = []
    while (link := links.get(frame)) and link not in found:
        found.append(link)
        frame = link.parent
    return found


def along(chain: Chain, stamp: float | None, exact: bool = False) -> Array:
    """The pose, (4, 4), of a chain's first frame in its second, at a stamp or the newest."""
    ends = [IDENTITY, IDENTITY]
    for side, links in enumerate(chain):
        for link in links:
            ends[side] = link.at(stamp, exact) @ ends[side]
    return np.asarray(inverse(ends[1]) @ ends[0])


def along_recorded(links: Sequence[RecordedLink], pacing: RecordedLink) -> tuple[Array, Array]:
    """The first link's child in the last one's parent, at each of the `pacing` link's times.

    Gives positions, (k, 3), and quaternions, (k, 4).
    """
    position = np.zeros(3)
    quaternion = np.array([0.0, 0.0, 0.0, 1.0])
    for link in links:
        latest = np.maximum(np.searchsorted(link.times, pacing.times, "right") - 1, 0)
        rows = slice(None) if link is pacing else latest
        position = link.positions[rows] + turned(position, link.quaternions[rows])
        quaternion = product(link.quaternions[rows], quaternion)
    return position, quaternion
