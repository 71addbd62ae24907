"""A robot's pose among the transforms on `tf`."""

from array import array
from collections import defaultdict
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.geometry.quaternions import angles_of
from mppi_dk.geometry.tree import RecordedLink, along_recorded, ancestry
from mppi_dk.task.ros import RosSettings

TYPE = "TFMessage"
BODIES = ("base_link", "base_footprint", "base", "body", "chassis", "trunk")
ROW = np.dtype(
    [
        ("order", float),
        ("received", float),
        ("stamp", float),
        ("position", float, 3),
        ("quaternion", float, 4),
    ]
)


class Transforms:
    """All that a bag's `tf` holds: a `ROW` for each transform, by its parent and child."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))

    def add(self, order: int, received: float, message: Any) -> None:
        for each in message.transforms:
            at = each.transform.translation
            q = each.transform.rotation
            stamp = each.header.stamp.sec + 1e-9 * each.header.stamp.nanosec
            link = each.header.frame_id.lstrip("/"), each.child_frame_id.lstrip("/")
            self._rows[link].extend([order, received, stamp, at.x, at.y, at.z, q.x, q.y, q.z, q.w])

    def poses(self, ros: RosSettings) -> tuple[tuple[str, str], Array] | None:
        """The fixed frame and the robot's, and the robot's poses, if any frame moves.

        A row has a `ROW`'s order, received and stamp, and then x, y, z, roll, pitch and yaw.
        """
        links = self._links()
        moving = [name for name, link in links.items() if link.moves]
        if not moving:
            return None
        body = _body(ros, list(links), moving)
        chain = ancestry(links, body)
        if not (driven := [link for link in chain if link.moves]):
            raise _unclear(f"does not move {body}", moving)
        # A link above the nearest that moves is a localiser's, which jumps.
        top = next((link for link in chain if link.parent == ros.frame), driven[0])
        chain = chain[: chain.index(top) + 1]
        pacing = max(chain, key=lambda link: len(link.times))
        positions, quaternions = along_recorded(chain, pacing)
        rows = np.frombuffer(self._rows[pacing.parent, pacing.child], ROW)
        times = rows["order"], rows["received"], rows["stamp"]
        return (top.parent, body), np.column_stack([*times, positions, angles_of(quaternions)])

    def _links(self) -> dict[str, RecordedLink]:
        """By the child. Of two parents, it keeps the one that it had more often."""
        links = {}
        for (parent, child), numbers in sorted(self._rows.items(), key=lambda item: len(item[1])):
            rows = np.frombuffer(numbers, ROW)
            poses = rows["position"], rows["quaternion"]
            links[child] = RecordedLink(parent, child, rows["order"], *poses)
        return links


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
