"""Between standard messages and the library's arrays."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import Error, InputError, TaskError
from mppi_dk.geometry.quaternions import with_quaternion, yaw_of
from mppi_dk.geometry.transforms import transform
from mppi_dk.signals.driver import Driver
from mppi_dk.signals.messages import read_command, read_state, write_command
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import Task
from mppi_dk.task.bodies import Body, Planar

BODY_FRAME = "base_link"
PLANAR_BODY = Planar()
POSES = (
    PoseStamped,
    geometry.PoseWithCovarianceStamped,
    geometry.TransformStamped,
    geometry.Pose,
    geometry.Transform,
    *([geometry.Pose2D] if hasattr(geometry, "Pose2D") else []),
)
SOURCES = {"odom": (Odometry,), "pose": POSES, "joint_states": (JointState,)}
"""The types that each topic of measurements may have. Simulators send the first."""


def installed(package: str) -> bool:
    return find_spec(package) is not None


def optional(package: str, name: str, module: str = "msg") -> Any:
    """A message type, or an `action`, that not every ROS install has. None if this one lacks it."""
    found = installed(package) and installed(f"{package}.{module}")
    return getattr(import_module(f"{package}.{module}"), name, None) if found else None


def required(package: str, name: str, setting: str) -> Any:
    if kind := optional(package, name):
        return kind
    apt = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
    raise Error(f"`{setting}` needs {package}. On a ROS install, run: sudo apt install {apt}")


def seconds(stamp: Time) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def stamp_at(time: float) -> Time:
    sec, nanosec = divmod(round(max(time, 0.0) * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def read_pose(pose: Any) -> Array:
    """x, y and yaw of a Pose."""
    return np.array([pose.position.x, pose.position.y, yaw_of(pose.orientation)])


def pose_values(pose: Any) -> list[float]:
    """The position and then the quaternion of a Pose or a Transform."""
    at, turn = _parts(pose)
    return [at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w]


def read_transform(pose: Any) -> Array:
    """A Pose or a Transform as a matrix, (4, 4)."""
    values = pose_values(pose)
    return transform(values[:3], values[3:])


def write_pose(pose: Any, values: Iterable[float]) -> None:
    """Put x, y and yaw, or x, y, z, roll, pitch and yaw, into a Pose or a Transform."""
    at, turn = _parts(pose)
    at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w = with_quaternion([*map(float, values)])


def _parts(pose: Any) -> tuple[Any, Any]:
    if hasattr(pose, "translation"):
        return pose.translation, pose.rotation
    return pose.position, pose.orientation


def pose_message(values: Iterable[float], stamp: Time, frame: str) -> PoseStamped:
    message = PoseStamped()
    message.header.stamp = stamp
    message.header.frame_id = frame
    write_pose(message.pose, values)
    return message


def odometry(
    state: Array,
    stamp: Time,
    frame: str = "odom",
    child: str = BODY_FRAME,
    body: Body = PLANAR_BODY,
) -> Odometry:
    """The pose and the velocities in a state, (n,), of this body."""
    message = Odometry(child_frame_id=child)
    message.header.stamp = stamp
    message.header.frame_id = frame
    write_pose(message.pose.pose, state[body.pose])
    twist = message.twist.twist
    vectors = {"v": twist.linear, "w": twist.angular}
    for name, value in zip(body.velocity_names, state[body.velocity], strict=True):
        setattr(vectors[name[0]], name[1], float(value))
    return message


def named_values(
    names: Sequence[str], values: Iterable[float], stamp: Time, frame: str = ""
) -> JointState:
    """The form of `task_state`: each value is a joint's position."""
    message = JointState(name=names, position=[float(value) for value in values])
    message.header.stamp = stamp
    message.header.frame_id = frame
    return message


def read_named(message: JointState, names: Sequence[str]) -> list[float]:
    values = dict(zip(message.name, message.position, strict=False))
    try:
        return [values[name] for name in names]
    except KeyError:
        raise InputError(
            f"expected a position for each of {', '.join(names)}, got {', '.join(values) or 'none'}"
        ) from None


def source_type(task: Task) -> Any:
    """The message type of the task's measurements."""
    source = task.ros.source
    if source in ("pose", "tf") and task.state_names != task.body.state_names:
        raise TaskError(
            f"{task.name}: poses give only the pose and the velocities of a planar robot or a "
            "rigid body. Set another `ros.source`."
        )
    if source == "tf":
        return required("tf2_msgs", "TFMessage", "ros.source: tf")
    return SOURCES[source][0]


def measurement(task: Task, state: Array, stamp: Time, frame: str, child: str = BODY_FRAME) -> Any:
    """What a robot in this state publishes."""
    source = task.ros.source
    body = task.body
    state = Driver(task).write_state(state)
    if source == "joint_states":
        half = len(state) // 2
        names = [task.ros.joints.get(name, name) for name in task.state_names]
        if rate_pairs(task) != [(index, half + index) for index in range(len(state) - half)]:
            return named_values(names, state, stamp)
        message = named_values(names[:half], state[:half], stamp)
        message.velocity = state[half:].tolist()
        return message
    if not body.has_pose:
        raise TaskError(f"{task.name}: has no pose. Set `ros.source: joint_states`.")
    if source == "odom":
        return odometry(state, stamp, frame, child, body)
    if source == "pose":
        return pose_message(state[body.pose], stamp, frame)
    return source_type(task)(transforms=[link_message(state[body.pose], stamp, frame, child)])


def link_message(pose: Iterable[float], stamp: Time, frame: str, child: str) -> Any:
    link = geometry.TransformStamped(child_frame_id=child)
    link.header.stamp = stamp
    link.header.frame_id = frame
    write_pose(link.transform, pose)
    return link


def read_measurement(task: Task, message: Any) -> Array:
    """The state in a measurement, with NaN for what it lacks."""
    return np.array(read_state(message, task))


class Commands:
    """Converts a task's commands. `cmd_applied` has the same form, and is usually stamped.

    Attributes:
        topic: The task's `ros.command`, or with `applied`, `cmd_applied`.
        kind: The message type.
        kinds: That, and then its stamped or plain twin, if it has one.
    """

    def __init__(self, task: Task, applied: bool = False) -> None:
        self._task = task
        self._driver = Driver(task)
        self.topic = "cmd_applied" if applied else task.ros.command
        kinds = {
            "cmd_vel": [geometry.TwistStamped, geometry.Twist],
            "cmd_accel": [geometry.AccelStamped],
            "cmd_effort": [JointState],
            "cmd_array": [Float64MultiArray],
        }.get(task.ros.command) or [
            required("ackermann_msgs", name, "ros.command: cmd_ackermann")
            for name in ("AckermannDriveStamped", "AckermannDrive")
        ]
        self.kinds = kinds if task.ros.stamped or applied else kinds[::-1]
        self.kind = self.kinds[0]
        self.write(task.rest, Time())  # Fails now if the inputs do not fit the message.

    def write(self, command: Array, stamp: Time) -> Any:
        message = write_command(
            self.kind(), self._task, self._driver.write_command(command.tolist())
        )
        if hasattr(message, "header"):
            message.header.stamp = stamp
            message.header.frame_id = self._task.ros.base_frame
        return message

    def read(self, message: Any) -> Array:
        """The command, (m,), with NaN for what the message lacks."""
        return np.array(self._driver.read_command(read_command(message, self._task)))

    def read_or_rest(self, message: Any) -> tuple[Array, str]:
        """A finite command and no fault, or the rest input and why."""
        try:
            return checked(self.read(message), self.topic, self._task.input_names), ""
        except InputError as error:
            return self._task.rest, f"stopped: {error}"
