"""Noticing that two publishers measure the same robot."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array

LEAP = 0.02
"""Positions that go back and forth by more than this, in SI units, come from two sources."""
LASTING = 2.0
"""Seconds for which that counts against the topic."""


class Publisher(NamedTuple):
    node: str
    process: bytes


class ConflictDetector:
    """Tells when several publishers of a topic conflict.

    Two of a pose always do. Two of joints do once their positions alternate: each may have joints
    of its own. So do two of one name, since a killed node stays listed for a while beside the one
    that replaced it.
    """

    def __init__(self, positions: Sequence[bool], shared: bool) -> None:
        self._positions = np.array(positions)
        self._shared = shared
        self._recent: deque[Array] = deque(maxlen=3)
        self._alternated = -math.inf
        self.publishers: Sequence[Publisher] = ()

    def observe(self, measured: Array, now: float) -> None:
        """Take a measurement, (n,) or its first entries."""
        if len(self.publishers) < 2:
            return
        self._recent.append(measured[self._positions[: len(measured)]])
        if len(self._recent) == 3:
            first, middle, last = self._recent
            leap = np.abs(last - middle)
            if np.any((leap > LEAP) & (np.abs(last - first) < leap / 4)):
                self._alternated = now

    def conflicting(self, now: float) -> list[str]:
        """The nodes that publish against each other, if any do."""
        nodes = sorted(each.node for each in self.publishers)
        processes = {each.process for each in self.publishers}
        restarted = len(set(nodes)) == 1 and len(processes) == len(nodes)
        evident = now - self._alternated < LASTING
        return nodes if len(nodes) > 1 and (evident or not (self._shared or restarted)) else []
