"""A robot's pose among the transforms on `tf`."""

from array import array
from collections import defaultdict
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.geometry.quaternions import angles_of, product, turned
from mppi_dk.task.ros import RosSettings

TYPE = "TFMessage"
BODIES = ("base_link", "base_footprint", "base", "body", "chassis", "trunk")
WHEN, PLACE, TURN = slice(0, 3), slice(3, 6), slice(6, 10)


class Tree:
    """Each frame's link to its parent, as rows of WHEN it came, its PLACE and its TURN."""

    def __init__(self) -> None:
        self._links: dict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))

    def add(self, order: int, received: float, message: Any) -> None:
        for each in message.transforms:
            at, q, stamp = each.transform.translation, each.transform.rotation, each.header.stamp
            when = order, received, stamp.sec + 1e-9 * stamp.nanosec
            link = each.header.frame_id.lstrip("/"), each.child_frame_id.lstrip("/")
            self._links[link].extend([*when, at.x, at.y, at.z, q.x, q.y, q.z, q.w])

    def poses(self, ros: RosSettings) -> tuple[tuple[str, str], Array] | None:
        """The fixed frame and the robot's, and rows of WHEN, x, y, z, roll, pitch and yaw."""
        by_size = sorted(self._links.items(), key=lambda item: len(item[1]))
        parents = {child: parent for (parent, child), _ in by_size}
        links = {child: np.frombuffer(rows).reshape(-1, 10) for (_, child), rows in by_size}
        moving = [name for name, rows in links.items() if np.ptp(rows[:, PLACE], axis=0).any()]
        if not moving:
            return None
        chain = [_body(ros, list(links), moving)]
        while (parent := parents[chain[-1]]) in links and parent not in chain:
            chain.append(parent)
        above = [parents[name] for name in chain]
        if not (driven := [name for name in chain if name in moving]):
            raise _unclear(f"does not move {chain[0]}", moving)
        # A link above the nearest that moves is a localiser's, which jumps.
        top = above.index(ros.frame) if ros.frame in above else chain.index(driven[0])
        pacing = max((links[name] for name in chain[: top + 1]), key=len)
        place, turn = np.zeros(3), np.array([0.0, 0.0, 0.0, 1.0])
        for name in chain[: top + 1]:
            rows = links[name]
            if rows is not pacing:
                rows = rows[np.maximum(np.searchsorted(rows[:, 0], pacing[:, 0], "right") - 1, 0)]
            place = rows[:, PLACE] + turned(place, rows[:, TURN])
            turn = product(rows[:, TURN], turn)
        return (above[top], chain[0]), np.column_stack([pacing[:, WHEN], place, angles_of(turn)])


def _body(ros: RosSettings, frames: list[str], moving: list[str]) -> str:
    if ros.base_frame in frames:
        return ros.base_frame
    if ros.base_frame != BODIES[0]:
        raise _unclear(f"has no frame {ros.base_frame}", moving)
    named = ([name for name in frames if name.rpartition("/")[2] == body] for body in BODIES)
    if len(found := next(filter(None, named), moving)) > 1:
        raise _unclear("has several frames that could be the robot's", found)
    return found[0]


def _unclear(fault: str, frames: list[str]) -> LogError:
    return LogError(
        f"its tf {fault}. Choose one of {', '.join(frames[:30])} with --set ros.base_frame=FRAME."
    )
