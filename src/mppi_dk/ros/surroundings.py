"""All that a controller is told besides its state."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from numpy.typing import ArrayLike
from rclpy.qos import QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2
from std_msgs.msg import Float32, Float64
from visualization_msgs.msg import MarkerArray

from mppi_dk import Controller
from mppi_dk.arrays import Array
from mppi_dk.errors import Error
from mppi_dk.navigation.world.points import Scan
from mppi_dk.perception.freshness import Doubt
from mppi_dk.perception.ranges import Source, sources_of
from mppi_dk.perception.sensor import QUEUE, RangeSensor
from mppi_dk.ros import messages
from mppi_dk.ros.navigation_inputs import NavigationInputs
from mppi_dk.ros.node import Node, sensor_qos
from mppi_dk.ros.sensors import on_cloud, on_scan
from mppi_dk.ros.trajectories import kinds
from mppi_dk.ros.transforms import Frames

_READERS = {"scan": (LaserScan, on_scan), "cloud": (PointCloud2, on_cloud)}


class Surroundings:
    """It reads transforms and range sensors from the start, and the other topics after `listen`.

    Args:
        global_frame: The frame that a localisation corrects.
        sources: The range sensors. Unset: the task's.
    """

    def __init__(
        self, node: Node, global_frame: str = "map", sources: Sequence[Source] | None = None
    ) -> None:
        task = node.task
        self._node = node
        self.frames = Frames(node)
        self.inputs = NavigationInputs(self.frames, global_frame, task.ros.timeouts)
        sources = sources_of(task) if sources is None else sources
        self._avoids = task.body.navigates or self.frames.in_space
        self.sensors = [RangeSensor(source, self.frames) for source in sources if self._avoids]
        self._latest: dict[str, Scan] = {}
        for sensor in self.sensors:
            kind, read = _READERS[sensor.source.kind]
            node.subscribe(kind, sensor.source.topic, partial(read, sensor), sensor_qos(QUEUE))

    def listen(self) -> None:
        node = self._node
        inputs = self.inputs
        on_trajectory = partial(inputs.on_trajectory, node.task)
        node.subscribe_any(kinds(node.task), "trajectory", on_trajectory, QoSProfile(depth=10))
        if node.task.body.has_pose:
            node.subscribe(PoseStamped, "goal_pose", inputs.on_goal, 1)
            node.subscribe_latched(Path, "plan", inputs.on_plan)
        elif node.task.urdf:
            node.subscribe(PoseStamped, "goal_pose", inputs.on_tip_goal, 1)
        if self._avoids:
            latch = inputs.leases["obstacles"].latch
            node.subscribe_latched(MarkerArray, "obstacles", inputs.on_obstacles, latch)
        if node.task.body.navigates:
            node.subscribe_latched(OccupancyGrid, "map", inputs.on_map, inputs.leases["map"].latch)
            limits = filter(None, [messages.optional("nav2_msgs", "SpeedLimit"), Float64, Float32])
            node.subscribe_latched(list(limits), "speed_limit", inputs.on_speed_limit)

    def update(
        self, controller: Controller | None, stamp: float, state: Sequence[float], frame: str
    ) -> Doubt | None:
        """Call it with each finite state, before the step. Gives any reason not to drive."""
        self.inputs.state = np.array(state)
        self.inputs.stamp = stamp
        self.frames.on_state(stamp, state)
        if controller is None:
            return None
        if self._node.task.urdf:
            frame = self.frames.base
        doubts = [self.inputs.update(controller, frame)]
        for sensor in self.sensors:
            topic = sensor.source.topic
            sensor.required = sensor.required or self._is_published(sensor.source)
            try:
                if sensor.has_news and (view := sensor.look(frame, self._outline(controller))):
                    _show(controller, topic, view)
                    self._latest[topic] = view
            except Error as error:
                doubts.append(Doubt.about(topic, error))
            doubts.append(sensor.doubt)
        return next(filter(None, doubts), None)

    def forget(self, controller: Controller, chosen: ArrayLike | None = None) -> None:
        """`Controller.forget_points`, but what each sensor sees now stays."""
        controller.forget_points(chosen)
        for topic, view in self._latest.items():
            _show(controller, topic, view)

    def _outline(self, controller: Controller) -> Array | None:
        return None if self.frames.in_space else controller.outline

    def _is_published(self, source: Source) -> bool:
        """A driver offers its topic well before its device has started."""
        node = self._node
        kind = _READERS[source.kind][0]
        topic = node.resolve_topic_name(node.task.ros.topic(source.topic))
        offers = node.get_publishers_info_by_topic(topic) if node.count_publishers(topic) else []
        return any(each.topic_type.endswith(f"/{kind.__name__}") for each in offers)


def _show(controller: Controller, topic: str, view: Scan) -> None:
    controller.set_points(
        view.hits,
        sensor=view.sensor,
        clear=view.clear,
        no_return=view.no_return,
        source=topic,
        age=view.age,
    )
