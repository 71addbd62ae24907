"""Transforms in and out. `tf` and `tf_static` are in the node's namespace, as Nav2 has them."""

from collections.abc import Callable, Iterable
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rclpy.qos import DurabilityPolicy, QoSProfile

from mppi_dk.arrays import Array
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.ros import messages
from mppi_dk.ros.node import LATCHED, Node, sensor_qos

QUEUE = 100


class Broadcaster:
    """Publishes poses on `tf`, if `tf2_msgs` is installed and `publish_tf` is not turned off."""

    def __init__(self, node: Node) -> None:
        self._kind = messages.optional("tf2_msgs", "TFMessage")
        wanted = self._kind and getattr(node.parameters, "publish_tf", True)
        self._publisher = node.publisher(self._kind, "tf", QUEUE) if wanted else None
        self._node = node
        self._fixed = dict[str, Any]()
        self._static: Any = None

    def send(self, pose: Iterable[float], stamp: Time, frame: str, child: str) -> None:
        """`pose` is x, y and yaw, or x, y, z, roll, pitch and yaw."""
        if self._publisher:
            link = messages.link_message(pose, stamp, frame, child)
            self._publisher.publish(self._kind(transforms=[link]))

    def fix(self, pose: Iterable[float], frame: str, child: str) -> None:
        """Publish a pose that never changes, on `tf_static`."""
        if self._publisher:
            self._static = self._static or self._node.publisher(self._kind, "tf_static", LATCHED)
            self._fixed[child] = messages.link_message(pose, Time(), frame, child)
            self._static.publish(self._kind(transforms=list(self._fixed.values())))


class Frames(FrameGraph):
    """Fed by `tf`, `tf_static`, `amcl_pose` and `map_pose`. The node gives it the states."""

    def __init__(self, node: Node) -> None:
        super().__init__(node.task, node.now)
        self._node = node
        self._listening = False
        self._then: Callable[[], None] = lambda: None
        node.subscribe_latched(PoseWithCovarianceStamped, "amcl_pose", self._on_pose)
        node.subscribe(PoseStamped, "map_pose", self._on_pose, sensor_qos())

    def listen(self, then: Callable[[], None] | None = None) -> None:
        """Start to read `tf`, and call `then` after each message of it."""
        self._then = then or self._then
        if not self._listening and (kind := messages.optional("tf2_msgs", "TFMessage")):
            kept = QoSProfile(depth=QUEUE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self._node.subscribe(kind, "tf", self._on_tf, sensor_qos(QUEUE))
            self._node.subscribe(kind, "tf_static", lambda got: self._on_tf(got, True), kept)
        self._listening = True

    def lookup(
        self, frame: str, within: str, stamp: float | None = None, exact: bool = False
    ) -> Array:
        if frame.lstrip("/") not in ("", within.lstrip("/")):
            self.listen()  # `tf` is costly in Python, so it is not read before it is needed.
        return super().lookup(frame, within, stamp, exact)

    def _on_tf(self, message: Any, static: bool = False) -> None:
        now = self.clock()
        for link in message.transforms:
            stamp = None if static else messages.seconds(link.header.stamp) or now
            names = link.header.frame_id.lstrip("/"), link.child_frame_id.lstrip("/")
            self.tree.add(*names, stamp, messages.pose_values(link.transform), now)
        self._then()

    def _on_pose(self, message: Any) -> None:
        header = message.header
        amcl = isinstance(message, PoseWithCovarianceStamped)
        pose = messages.read_pose(message.pose.pose if amcl else message.pose)
        self.on_localised(messages.seconds(header.stamp), header.frame_id, pose, sparse=amcl)
