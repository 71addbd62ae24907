"""A managed node, as Nav2's lifecycle manager expects one."""

import uuid
from typing import Any

from bond.msg import Status
from rclpy.lifecycle import LifecycleNodeMixin

from mppi_dk.ros.node import Node

TIMEOUT = 4.0
"""Seconds of silence after which Nav2 takes a server to be dead."""


class Managed(LifecycleNodeMixin):  # type: ignore[misc]
    """rclpy's lifecycle, but a transition that is not open is refused and does not end the process.

    After a server has died, the manager deactivates each one, whatever its state.
    """

    @property
    def lifecycle_state(self) -> str:
        return str(self._state_machine.current_state[1])

    def _LifecycleNodeMixin__on_change_state(self, request: Any, response: Any) -> Any:
        wanted = request.transition
        if wanted.label or wanted.id in (
            row[0] for row in self._state_machine.available_transitions
        ):
            return super()._LifecycleNodeMixin__on_change_state(request, response)
        return response


class Bond:
    """The heartbeat. It runs on real time, as the manager's watch on it does."""

    def __init__(self, node: Node, period: float) -> None:
        self._node = node
        self._period = period
        self._instance = ""
        self._publisher = node.create_publisher(Status, "bond", 5)
        if period > 0:
            node.every(period, self._beat)

    def form(self) -> None:
        self._instance = str(uuid.uuid4()) if self._period > 0 else ""
        self._beat()

    def end(self) -> None:
        self._beat(active=False)
        self._instance = ""

    def _beat(self, active: bool = True) -> None:
        if self._instance:
            status = Status(id=self._node.get_name(), instance_id=self._instance, active=active)
            status.heartbeat_timeout = TIMEOUT
            status.heartbeat_period = self._period
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)
