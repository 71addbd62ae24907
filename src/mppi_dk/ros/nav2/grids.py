"""An OccupancyGrid that is kept up to date by its `_updates`."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
from map_msgs.msg import OccupancyGridUpdate
from nav_msgs.msg import OccupancyGrid
from numpy.typing import NDArray

from mppi_dk.errors import Error, InputError
from mppi_dk.geometry.poses import placed
from mppi_dk.geometry.transforms import projected
from mppi_dk.nav2.costmap import patched
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.freshness import Doubt, Lease
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node

QUEUE = 10


class GridInput:
    """An update that cannot be applied leaves the grid in doubt until a whole one comes.

    Args:
        timeout: For a topic that is sent regularly. A map stays valid without.
    """

    def __init__(self, node: Node, topic: str, timeout: float | None = None) -> None:
        self.topic = topic
        self._lease = Lease(topic, "map", timeout, node.now)
        self._grid: Grid | None = None
        self._fault: Doubt | None = Doubt(f"{topic}: nothing has come yet", stale=True)
        self._frame = ""
        self._stamp = 0.0
        self._recent: deque[Any] = deque(maxlen=QUEUE)
        node.subscribe_latched(OccupancyGrid, topic, self._on_grid, self._lease.latch)
        node.subscribe(OccupancyGridUpdate, f"{topic}_updates", self._on_update, QUEUE)

    def locate(self, frames: FrameGraph, within: str) -> Grid | Doubt:
        """The grid in a frame, or why it cannot be believed."""
        if doubt := self._fault or self._lease.doubt:
            return doubt
        assert self._grid
        try:
            place = projected(frames.lookup(self._frame, within))
        except Error as error:
            return Doubt.about(self.topic, error)
        return replace(self._grid, origin=placed(self._grid.origin, place, yaw=True))

    def _on_grid(self, message: OccupancyGrid) -> None:
        info = message.info
        header = message.header
        self._frame = header.frame_id
        self._stamp = messages.seconds(header.stamp)
        self._lease.renew()
        try:
            origin = projected(messages.read_transform(info.origin))
            cells = _cells(message.data, info.height, info.width)
            self._grid = Grid.checked(cells, info.resolution, origin, None)
            self._fault = None
        except Error as error:
            self._fault = Doubt.about(self.topic, error)
        for update in self._recent:  # The two topics keep no common order.
            if messages.seconds(update.header.stamp) > self._stamp > 0:
                self._apply(update)

    def _on_update(self, update: OccupancyGridUpdate) -> None:
        self._recent.append(update)
        if not 0 < messages.seconds(update.header.stamp) < self._stamp:
            self._apply(update)

    def _apply(self, update: OccupancyGridUpdate) -> None:
        if self._grid and not self._fault:
            self._lease.renew(lasting=True)
            try:
                cells = _cells(update.data, update.height, update.width)
                self._grid = patched(self._grid, update.x, update.y, cells)
            except Error as error:
                self._fault = Doubt.about(f"{self.topic}_updates", error)


def _cells(data: Any, height: int, width: int) -> NDArray[np.int8]:
    cells = np.frombuffer(data, dtype=np.int8)
    if len(cells) != height * width:
        raise InputError(f"{width} by {height} cells, but {len(cells)} values")
    cells.flags.writeable = False  # Then it is not copied.
    return cells.reshape(height, width)
