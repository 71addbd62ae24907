"""A subscription that fits itself to whatever publishes the topic."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble.
    from rclpy.qos_event import SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

Callback = Callable[[Any], None]


def sensor_qos(depth: int = 1) -> QoSProfile:
    """For subscriptions that accept reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Listener:
    """Takes the first of `kinds` that is published, and best effort if no more is offered.

    With `on_latched` it also gets a latched topic's last message, and calls that after each one
    from a latched publisher. No one subscription serves latched and plain publishers, so it adds
    a second and drops the copies. It does so only once a latched publisher is there, since a plain
    one would warn, falsely, that its messages are lost.
    """

    def __init__(
        self,
        node: Any,
        kinds: Sequence[type],
        topic: str,
        callback: Callback,
        qos: QoSProfile,
        on_latched: Callable[[], None] | None = None,
    ) -> None:
        self._node = node
        self._kinds = kinds
        self._topic = topic
        self._qos = qos
        self._callback = callback
        self._on_latched = on_latched
        self.msg_type = kinds[0]
        self._unmatched: list[Any] = [None, None]
        self._subscriptions: dict[bool, Any] = {}
        self._ended: list[Any] = []
        self._subscribe(latched=False)
        self.topic_name: str = self._subscriptions[False].topic_name

    def adapt(self) -> None:
        """Look at the publishers. To be called a few times a second."""
        offers = self._node.get_publishers_info_by_topic(self._node.task.ros.topic(self._topic))
        names = {each.topic_type.rpartition("/")[2] for each in offers}
        kind = next((kind for kind in self._kinds if kind.__name__ in names), self.msg_type)
        lossy = {each.qos_profile.reliability for each in offers} & {ReliabilityPolicy.BEST_EFFORT}
        qos = sensor_qos(self._qos.depth) if lossy else self._qos
        if (kind, qos.reliability) != (self.msg_type, self._qos.reliability):
            self.msg_type = kind
            self._qos = qos
            while self._subscriptions:  # The executor may still have events for them.
                self._ended.append(self._subscriptions.popitem()[1])
                self._node.destroy_subscription(self._ended[-1])
            return
        durable = any(each.qos_profile.durability == LATCHED.durability for each in offers)
        for latched in {False, durable and bool(self._on_latched)} - self._subscriptions.keys():
            with suppress(RuntimeError):  # The topic keeps its old type until the executor lets go.
                self._subscribe(latched)

    def _subscribe(self, latched: bool) -> None:
        self._subscriptions[latched] = self._node.subscribe(
            self.msg_type,
            self._topic,
            lambda message: self._receive(message, latched),
            LATCHED if latched else self._qos,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )

    def _receive(self, message: Any, latched: bool) -> None:
        if self._on_latched is None:
            self._callback(message)
            return
        unmatched = self._unmatched
        copy = message == unmatched[not latched]
        unmatched[latched] = None if copy else message
        unmatched[not latched] = None
        if not copy:
            self._callback(message)
        if latched:
            self._on_latched()
