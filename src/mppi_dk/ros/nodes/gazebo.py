"""`gazebo`: a world in Gazebo, behind the topics of a robot."""

from collections.abc import Callable

import numpy as np
from builtin_interfaces.msg import Time
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from mppi_dk.arrays import Array
from mppi_dk.control.health import Health, Level
from mppi_dk.errors import TaskError
from mppi_dk.gazebo import Harmonic, load_world, start
from mppi_dk.gazebo.scan import Scan
from mppi_dk.ros import messages
from mppi_dk.ros.node import spin
from mppi_dk.ros.nodes import simulator


class Parameters(simulator.Parameters):
    world: str = ""
    """A shipped world's name, or the path of an SDF file. Unset: the task's `simulator.world`, or
    the shipped world of its name."""
    lidar: bool = True
    """Render the robot's lidar, if it has one, and publish it on `scan`."""
    lidar_frame: str = "lidar"
    """The frame of the scans."""


class Gazebo(simulator.Simulator):
    parameters: Parameters

    def __init__(self) -> None:
        self._collisions = 0
        super().__init__("gazebo", Parameters)
        self._publish: Callable[[Scan, Time], None] | None = None

    def simulation(self) -> Harmonic:
        task, parameters = self.task, self.parameters
        world = load_world(parameters.world or task.world or task.name, task)
        self._gazebo = start(world, parameters.lidar)
        return self._gazebo

    def sense(self, stamp: Time) -> None:
        self._collisions += self._gazebo.collided
        if self._gazebo.collided and self._collisions == 1:
            self.report()
        if scan := self._gazebo.scan:
            self._publish = self._publish or self._mount(scan)
            self._publish(scan, stamp)
            if self._seen.get_subscription_count():
                points, frame = scan.points(self._gazebo.state), self.parameters.odom_frame
                self._seen.publish(point_cloud(points, scan.mounting[2], stamp, frame))

    def _mount(self, scan: Scan) -> Callable[[Scan, Time], None]:
        """Say where the lidar is. Where nothing can, its points go out in the robot's own frame."""
        frame, base = self.parameters.lidar_frame, self.parameters.base_frame
        stated = self.task.ros.mounts.get(frame)
        if stated and not np.allclose(stated, scan.mounting, atol=1e-3):
            raise TaskError(
                f"{self.task.name}: ros.mounts.{frame} is not where the world has the lidar. "
                f"Make it {(scan.mounting.round(4) + 0).tolist()}."
            )
        self._seen = self.create_publisher(PointCloud2, "~/seen", 10)
        self._transforms.fix(scan.mounting, base, frame)
        if stated or messages.optional("tf2_msgs", "TFMessage"):
            scans = self.publisher(LaserScan, "scan")
            return lambda new, stamp: scans.publish(laser_scan(new, stamp, frame))
        clouds = self.publisher(PointCloud2, "points")
        return lambda new, stamp: clouds.publish(
            point_cloud(new.points(np.zeros(6)), new.mounting[2], taken(new, stamp), base)
        )

    def health(self) -> Health:
        level, message, values = super().health()
        if self._gazebo.collided and level is Level.OK:
            level, message = Level.WARN, "the robot has hit something"
        return Health(level, message, {**values, "collisions": self._collisions})

    def close(self) -> None:
        self._gazebo.close()


def taken(scan: Scan, now: Time) -> Time:
    return messages.stamp_at(messages.seconds(now) - scan.age)


def laser_scan(scan: Scan, stamp: Time, frame: str) -> LaserScan:
    message = LaserScan(ranges=scan.ranges.tolist())
    message.header.stamp = taken(scan, stamp)
    message.header.frame_id = frame
    message.angle_min, message.angle_max = first, last = tuple(map(float, scan.angles))
    message.angle_increment = (last - first) / max(len(scan.ranges) - 1, 1)
    message.range_min, message.range_max = map(float, scan.limits)
    return message


def point_cloud(points: Array, height: float, stamp: Time, frame: str) -> PointCloud2:
    """Points at one height, (k, 2)."""
    message = PointCloud2(height=1, width=len(points), point_step=12, row_step=12 * len(points))
    message.header.stamp, message.header.frame_id = stamp, frame
    message.fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    message.data = np.pad(points, [(0, 0), (0, 1)], constant_values=height).astype("<f4").tobytes()
    return message


def main() -> None:
    spin(Gazebo)


if __name__ == "__main__":
    main()
