"""The topics on which the controller says what it pursues, what it avoids, and why it stops."""

from rclpy.qos import QoSProfile
from std_msgs.msg import String

from mppi_dk import Controller
from mppi_dk.control.journal import JournalKeeper
from mppi_dk.control.sightings import SightingKeeper
from mppi_dk.ros.node import LATCHED, Node
from mppi_dk.signals.journal import TOPICS, Entry, Sighting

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
        self._sightings = SightingKeeper()
        self._topics = {
            kind: node.publisher(String, f"~/{name}", KEPT) for kind, name in TOPICS.items()
        }

    def tell_reference(self, controller: Controller, frame: str, source: object) -> None:
        """Call it after each step. The obstacles go with it, while someone listens for them."""
        if self.stamp is None:
            return
        self._publish(self._keeper.reference(self.stamp, controller, frame, source))
        if self._topics[Sighting].get_subscription_count():
            self._publish(self._sightings.sighting(self.stamp, controller))

    def tell_status(self, status: str, cause: str) -> None:
        if self.stamp is not None:
            self._publish(self._keeper.status(self.stamp, status, cause))

    def _publish(self, entry: Entry | None) -> None:
        if entry:
            self._topics[type(entry)].publish(String(data=entry.model_dump_json()))
