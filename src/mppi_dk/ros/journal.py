"""The topics on which the controller says what it pursues, and why it stops."""

from rclpy.qos import QoSProfile
from std_msgs.msg import String

from mppi_dk import Controller
from mppi_dk.control.journal import JournalKeeper
from mppi_dk.ros.node import LATCHED, Node
from mppi_dk.signals.journal import REFERENCE, STATUS

KEPT = QoSProfile(depth=20, durability=LATCHED.durability)
"""A recorder finds the topics a moment late, and must still get the first entries."""


class JournalTopics:
    """Publishes only what is news.

    Attributes:
        stamp: That of the last state, in seconds. Nothing is said before the first.
    """

    def __init__(self, node: Node) -> None:
        self.stamp: float | None = None
        self._keeper = JournalKeeper()
        self._references = node.publisher(String, f"~/{REFERENCE}", KEPT)
        self._statuses = node.publisher(String, f"~/{STATUS}", KEPT)

    def tell_reference(self, controller: Controller, frame: str, source: object) -> None:
        if self.stamp is None:
            return
        if entry := self._keeper.reference(self.stamp, controller, frame, source):
            self._references.publish(String(data=entry.model_dump_json()))

    def tell_status(self, status: str, cause: str) -> None:
        if self.stamp is None:
            return
        if entry := self._keeper.status(self.stamp, status, cause):
            self._statuses.publish(String(data=entry.model_dump_json()))
