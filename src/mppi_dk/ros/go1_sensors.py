"""The topics that carry a Go1's states."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion, Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, Imu, Joy
from std_msgs.msg import Header

from mppi_dk.go1.wire import BUTTONS, Remote, State, Vector
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node
from mppi_dk.ros.transforms import Broadcaster

SLOW = 10
"""`battery`, and `joy` while it does not change, are published for one state in so many."""


class Sensors:
    """`odom` and its transform are planar. `imu` has the roll and pitch."""

    def __init__(self, node: Node, odom_frame: str, base_frame: str) -> None:
        self._odom = node.publisher(Odometry, "odom")
        self._imu = node.publisher(Imu, "imu")
        self._battery = node.publisher(BatteryState, "battery")
        self._joy = node.publisher(Joy, "joy")
        self._transforms = Broadcaster(node)
        self._frames = (odom_frame, base_frame)
        self._count = 0
        self._remote = Remote()

    def mark(self, state: State, frame: str) -> None:
        """Fix a frame where the robot is in that state."""
        self._transforms.fix(state.planar[:3], self._frames[0], frame)

    def publish(self, state: State, stamp: Time) -> None:
        planar = state.planar
        header = Header(stamp=stamp, frame_id=self._frames[1])
        self._odom.publish(messages.odometry(planar, stamp, *self._frames))
        self._transforms.send(planar[:3], stamp, *self._frames)
        if self._imu.get_subscription_count():
            self._imu.publish(_imu(state, header))
        due = self._count % SLOW == 0
        if due:
            self._battery.publish(_battery(state, header))
        if due or state.remote != self._remote:
            buttons = [state.remote.buttons >> bit & 1 for bit in range(len(BUTTONS))]
            self._joy.publish(Joy(header=header, axes=state.remote.sticks, buttons=buttons))
        self._count = self._count + 1
        self._remote = state.remote


def _imu(state: State, header: Header) -> Imu:
    return Imu(
        header=header,
        orientation=Quaternion(**dict(zip("wxyz", state.quaternion, strict=True))),
        angular_velocity=_vector(state.gyroscope),
        linear_acceleration=_vector(state.accelerometer),
    )


def _battery(state: State, header: Header) -> BatteryState:
    """In a BatteryState, NaN stands for what is not measured."""
    unmeasured = "voltage", "temperature", "current", "charge", "capacity", "design_capacity"
    share = state.charge / 100 if state.charge else math.nan
    return BatteryState(
        header=header, percentage=share, present=True, **dict.fromkeys(unmeasured, math.nan)
    )


def _vector(values: Vector) -> Vector3:
    return Vector3(**dict(zip("xyz", values, strict=True)))
