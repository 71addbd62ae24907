"""What the controller shows of itself, in RViz and in plots. None of it is built unless read."""

import math
from collections.abc import Iterable
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import ColorRGBA, Header, String
from visualization_msgs.msg import Marker, MarkerArray

from mppi_dk import Controller
from mppi_dk.arrays import Array
from mppi_dk.ros import messages
from mppi_dk.ros.node import LATCHED, Node

PERIOD = 0.2
"""Seconds between drawings."""
ROLLOUTS = 16
POINTS = 20
"""About how many points draw a rollout."""
DOTS = 500
"""The most remembered points that are drawn."""

_BLUE = ColorRGBA(r=0.12, g=0.47, b=0.71, a=0.35)
_GREEN = ColorRGBA(r=0.17, g=0.63, b=0.17, a=1.0)
_GREY = ColorRGBA(r=0.5, g=0.5, b=0.5, a=0.8)


class Views:
    def __init__(self, node: Node) -> None:
        self._status = node.publisher(String, "~/status", LATCHED)
        self._steps = node.publisher(JointState, "~/step", 100)
        self._drawings = [
            (node.publisher(kind, topic, 1), draw)
            for kind, topic, draw in [
                (Path, "predicted_path", _predicted_path),
                (MarkerArray, "rollouts", _rollouts),
                (MarkerArray, "scene", _scene),
            ]
            if node.task.body.has_pose
        ]
        self._said = ""
        self._drawn = -math.inf

    def say(self, status: str) -> bool:
        """Publish the status if it is news, and tell whether it was."""
        news = status != self._said
        self._said = status
        if news:
            self._status.publish(String(data=status))
        return news

    def show(
        self, controller: Controller, values: Iterable[float], stamp: Time, frame: str
    ) -> None:
        """`values` are a step's state, its command, and the seconds that it took."""
        if self._steps.get_subscription_count():
            names = *controller.task.state_names, *controller.task.input_names, "step_time"
            self._steps.publish(messages.named_values(names, values, stamp, frame))
        if abs(messages.seconds(stamp) - self._drawn) > 0.99 * PERIOD:
            self._drawn = messages.seconds(stamp)
            for publisher, draw in self._drawings:
                if publisher.get_subscription_count():
                    publisher.publish(draw(controller, Header(stamp=stamp, frame_id=frame)))


def _predicted_path(controller: Controller, header: Header) -> Path:
    start = messages.seconds(header.stamp)
    dt = controller.task.dt
    poses = [
        messages.pose_message(pose, messages.stamp_at(start + step * dt), header.frame_id)
        for step, pose in enumerate(controller.predicted_states()[:, controller.task.body.pose], 1)
    ]
    return Path(header=header, poses=poses)


def _rollouts(controller: Controller, header: Header) -> MarkerArray:
    stride = max(controller.task.mppi.horizon // POINTS, 1)
    lines = [
        _line(
            header, "rollouts", index, states[::stride, controller.task.body.position], 0.006, _BLUE
        )
        for index, states in enumerate(controller.sampled_states(ROLLOUTS))
    ]
    return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL), *lines])


def _scene(controller: Controller, header: Header) -> MarkerArray:
    """The goal, the path, the obstacles and the points, where the controller takes them to be."""
    goal = _shape(header, "goal", 0, Marker.ARROW, (0.4, 0.05, 0.05), _GREEN)
    messages.write_pose(goal.pose, controller.goal[controller.task.body.pose])
    markers = [Marker(header=header, action=Marker.DELETEALL), goal]
    if (path := controller.path) is not None:
        markers.append(_line(header, "path", 0, path[:: len(path) // 200 + 1], 0.02, _GREEN))
    if len(points := controller.points):
        markers.append(_shape(header, "points", 0, Marker.POINTS, (0.04, 0.04, 0.0), _GREY))
        markers[-1].points = _points(points[:: len(points) // DOTS + 1])
    for index, (x, y, *z, radius) in enumerate(controller.obstacles.tolist()):
        size = 2 * radius, 2 * radius, 2 * radius if z else 0.3
        kind = Marker.SPHERE if z else Marker.CYLINDER
        markers.append(_shape(header, "obstacles", index, kind, size, _GREY))
        messages.write_pose(markers[-1].pose, (x, y, sum(z), 0, 0, 0))
    for index, (x, y, z, *sides, yaw) in enumerate(controller.boxes.tolist()):
        markers.append(_shape(header, "boxes", index, Marker.CUBE, sides, _GREY))
        messages.write_pose(markers[-1].pose, (x, y, z, 0, 0, yaw))
    return MarkerArray(markers=markers)


def _line(header: Header, group: str, index: int, rows: Array, width: float, colour: Any) -> Any:
    marker = _shape(header, group, index, Marker.LINE_STRIP, (width, 0.0, 0.0), colour)
    marker.points = _points(rows)
    return marker


def _points(rows: Array) -> list[Any]:
    """Of the finite rows of x, y and perhaps z."""
    finite = (row for row in rows.tolist() if math.isfinite(sum(row)))
    return [Point(**dict(zip("xyz", row, strict=False))) for row in finite]


def _shape(
    header: Header, group: str, index: int, kind: int, size: Iterable[float], colour: Any
) -> Any:
    marker = Marker(header=header, ns=group, id=index, type=kind, color=colour)
    marker.scale.x, marker.scale.y, marker.scale.z = size
    return marker
