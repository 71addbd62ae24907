"""Which field of a ROS message holds each state and input.

Nodes and bag readers share these functions, so live and logged signals are the same. They take
the messages of rclpy and of rosbags alike.
"""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from mppi_dk.errors import TaskError
from mppi_dk.geometry.quaternions import ANGLES, angles_of, yaw_of
from mppi_dk.signals.joints import Joints
from mppi_dk.task import Layout

AXES = ("linear.x", "linear.y", "linear.z", "angular.x", "angular.y", "angular.z")
DRIVE = ("steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk")
"""The fields of an AckermannDrive, in their order."""

_ENDINGS = {
    "linear.x": ("linear_x", "vx", "ax", "x", "v", "forward", "surge", "linear", "speed"),
    "linear.y": ("linear_y", "vy", "ay", "y", "lateral", "sway"),
    "linear.z": ("linear_z", "vz", "az", "heave"),
    "angular.x": ("angular_x", "wx", "roll", "roll_rate"),
    "angular.y": ("angular_y", "wy", "pitch", "pitch_rate"),
    "angular.z": ("angular_z", "wz", "w", "omega", "yaw", "yaw_rate", "turn", "angular"),
}
_IN_ORDER = {1: AXES[:1], 2: (AXES[0], AXES[5]), 3: (AXES[0], AXES[1], AXES[5]), 6: AXES}


@cache
def command_axes(names: tuple[str, ...]) -> tuple[str, ...]:
    """The field of a Twist or an Accel for each input: by how the names end, or else by order.

    >>> command_axes(("cmd_wz", "cmd_vx"))
    ('angular.z', 'linear.x')
    >>> command_axes(("throttle", "steering"))
    ('linear.x', 'angular.z')
    """
    axes = tuple(axis_named(name) for name in names)
    if sorted(axes) == ["", *AXES[3:]]:  # A drone's thrust, and its rates.
        return tuple(axis or "linear.z" for axis in axes)
    if all(axes) and len(set(axes)) == len(names):
        return axes
    if len(names) not in _IN_ORDER:
        raise TaskError(
            f"cannot tell which fields of a Twist hold {', '.join(names)}. End each name with one "
            "of vx, vy, vz, wx, wy and wz, or set `ros.command: cmd_effort`."
        )
    return _IN_ORDER[len(names)]


def axis_named(name: str) -> str:
    words = f"_{name.lower()}"
    fits = [(len(e), axis) for axis in AXES for e in _ENDINGS[axis] if words.endswith(f"_{e}")]
    return max(fits, default=(0, ""))[1]


@cache
def drive_fields(names: tuple[str, ...]) -> tuple[str, ...]:
    """The field of an AckermannDrive for each input: by the names, or else by order.

    >>> drive_fields(("steer", "cmd_v"))
    ('steering_angle', 'speed')
    """
    fields = tuple(map(_drive_field, names))
    if len(set(fields)) == len(names):
        return fields
    if len(names) != 2:
        raise TaskError(
            f"cannot tell which fields of an AckermannDrive hold {', '.join(names)}. "
            "Name the inputs speed and steering_angle."
        )
    return "speed", "steering_angle"


def _drive_field(name: str) -> str:
    if re.search("steer|delta", name := name.lower()):
        return "steering_angle_velocity" if re.search("rate|vel", name) else "steering_angle"
    return "acceleration" if "acc" in name else "jerk" if "jerk" in name else "speed"


def read_command(message: Any, layout: Layout) -> list[float]:
    """The inputs in a Twist, an Accel, an AckermannDrive, an array or a JointState, or NaN."""
    if hasattr(message, "data"):
        fits = len(message.data) == len(layout.inputs)
        return [*map(float, message.data)] if fits else [math.nan] * len(layout.inputs)
    if hasattr(drive := getattr(message, "drive", message), "steering_angle"):
        return [getattr(drive, field) for field in drive_fields(layout.input_names)]
    if hasattr(message, "layout"):  # An array holds them in order.
        count = len(layout.inputs)
        return (
            [float(u) for u in message.data] if len(message.data) == count else [math.nan] * count
        )
    if hasattr(message, "effort"):
        values = next((v for v in (message.effort, message.velocity) if len(v)), message.position)
        named = dict(zip(message.name or layout.input_names, values, strict=False))
        return [float(named.get(name, math.nan)) for name in layout.input_names]
    vectors = _vectors(message)
    fields = (axis.split(".") for axis in command_axes(layout.input_names))
    return [getattr(getattr(vectors, vector), part) for vector, part in fields]


def write_command(message: Any, layout: Layout, command: Sequence[float]) -> Any:
    """Put `command` where `read_command` finds it, and give the message back."""
    if hasattr(message, "data"):
        message.data = [float(value) for value in command]
        return message
    if hasattr(drive := getattr(message, "drive", message), "steering_angle"):
        for field, value in zip(drive_fields(layout.input_names), command, strict=True):
            setattr(drive, field, float(value))
        return message
    if hasattr(message, "layout"):
        message.data = [float(u) for u in command]
        return message
    if hasattr(message, "effort"):
        message.name = list(layout.input_names)
        message.effort = [float(u) for u in command]
        return message
    for axis, value in zip(command_axes(layout.input_names), command, strict=True):
        vector, part = axis.split(".")
        setattr(getattr(_vectors(message), vector), part, float(value))
    return message


def _vectors(message: Any) -> Any:
    return getattr(message, "twist", getattr(message, "accel", message))


def read_state(message: Any, layout: Layout) -> list[float]:
    """The states in an Odometry, any pose or transform, or a JointState. NaN for those it lacks."""
    if hasattr(message, "effort"):
        return Joints(layout, {}).read(message)
    named = _motion(message, layout)
    return [float(named.get(name, math.nan)) for name in layout.state_names]


def _motion(message: Any, layout: Layout) -> dict[str, float]:
    pose = getattr(message, "pose", getattr(message, "transform", message))
    pose = getattr(pose, "pose", pose)
    if hasattr(pose, "theta"):
        return {"x": pose.x, "y": pose.y, "yaw": pose.theta}
    if hasattr(pose, "translation"):
        at = pose.translation
        q = pose.rotation
    else:
        at = pose.position
        q = pose.orientation
    named = {"x": at.x, "y": at.y, "z": at.z, "yaw": yaw_of(q)}
    if "roll" in layout.state_names or "pitch" in layout.state_names:
        named |= zip(ANGLES, angles_of(np.array([q.x, q.y, q.z, q.w])), strict=True)
    if hasattr(message, "twist"):
        v = message.twist.twist.linear
        w = message.twist.twist.angular
        named |= {"vx": v.x, "vy": v.y, "vz": v.z, "wx": w.x, "wy": w.y, "wz": w.z}
    return named
