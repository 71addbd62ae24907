"""Transforms between frames, through tf2 where it is installed."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import rclpy.time
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped

from mppi_dk.arrays import Array
from mppi_dk.logs.messages import yaw_of
from mppi_dk.navigation.localisation import Localisation
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node, sensor_qos

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Broadcaster:
    """Publishes a planar pose on `/tf`. Without tf2 it does nothing."""

    def __init__(self, node: Node) -> None:
        self._tf = tf2_ros.TransformBroadcaster(node) if tf2_ros else None

    def send(self, pose: Iterable[float], stamp: Time, frame: str, child: str) -> None:
        if self._tf is None:
            return
        message = TransformStamped(child_frame_id=child)
        message.header.stamp, message.header.frame_id = stamp, frame
        shift, turn = message.transform.translation, message.transform.rotation
        shift.x, shift.y, yaw = map(float, pose)
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self._tf.sendTransform(message)


class Frames:
    """Finds frames by tf2, or else by the robot's pose on `amcl_pose` or `map_pose`."""

    def __init__(self, node: Node) -> None:
        self._node, self.localisation = node, Localisation()
        self._buffer: Any = None
        node.subscribe_latched(PoseWithCovarianceStamped, "amcl_pose", self._on_pose)
        node.subscribe(PoseStamped, "map_pose", self._on_pose, sensor_qos())

    def find(self, frame: str, within: str) -> Array | None:
        """The pose of one frame in another, if it is known. An unnamed frame is any frame."""
        frame, within = frame.lstrip("/"), within.lstrip("/")
        if frame == within or not frame or not within:
            return np.zeros(3)
        # `/tf` is costly in Python, so it is not read before it is needed.
        if tf2_ros and self._buffer is None:
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, self._node)
        if tf2_ros:
            with suppress(tf2_ros.TransformException):
                found = self._buffer.lookup_transform(within, frame, rclpy.time.Time()).transform
                return np.array([found.translation.x, found.translation.y, yaw_of(found.rotation)])
        return self.localisation.frame if frame == self.localisation.name else None

    def _on_pose(self, message: Any) -> None:
        header, pose = message.header, getattr(message.pose, "pose", message.pose)
        self.localisation.on_pose(
            messages.seconds(header.stamp), header.frame_id.lstrip("/"), messages.read_pose(pose)
        )
