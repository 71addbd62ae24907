"""Gazebo's stock systems that take commands: on what topic, and in what form."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import TaskError
from mppi_dk.gazebo.sdf import number, system_of, systems, text, texts
from mppi_dk.signals.messages import AXES, command_axes

ACTUATORS = "Thruster", "ApplyJointForce"
DRIVES = {
    "DiffDrive": ("linear.x", "angular.z"),
    "AckermannSteering": ("linear.x", "angular.z"),
    "MecanumDrive": ("linear.x", "linear.y", "angular.z"),
    "MulticopterVelocityControl": ("linear.x", "linear.y", "linear.z", "angular.z"),
}
"""The systems that take a Twist, and the fields of it that each obeys."""


@dataclass(frozen=True)
class Actuator:
    """What one input drives: a thruster along the joint's axis, or the joint's effort."""

    joint: str
    scale: float
    """Newtons, or newton metres, for an input of one."""
    topic: str


@dataclass(frozen=True)
class Drive:
    """A system that takes all inputs as one Twist."""

    system: str
    topic: str
    joints: tuple[str, ...]
    """Those that it moves. It would only warn of one that is missing."""
    wheelbase: float | None = None
    """A car's, in metres."""

    @property
    def flies(self) -> bool:
        return "linear.z" in DRIVES[self.system]

    def obeys(self, inputs: tuple[str, ...]) -> bool:
        return set(command_axes(inputs)) <= set(DRIVES[self.system])

    def twist(self, inputs: tuple[str, ...], command: Array) -> Array:
        """The linear and the angular velocity, (6,). A car takes its steering as a yaw rate."""
        twist = np.zeros(len(AXES))
        twist[[AXES.index(axis) for axis in command_axes(inputs)]] = command
        if self.wheelbase and any("steer" in name.lower() for name in inputs):
            twist[5] = twist[0] * math.tan(twist[5]) / self.wheelbase
        return twist


def read_actuators(model: Element, path: Path) -> tuple[Actuator, ...]:
    actuators = []
    for system in systems(model, *ACTUATORS):
        joint, space = text(system, "joint_name"), text(system, "namespace") or model.get("name")
        if system_of(system) == "Thruster":
            own, usual = text(system, "topic"), f"/model/{space}/joint/{joint}/cmd_thrust"
            scale = number(system, "max_thrust_cmd", 1000.0, path)
            actuators.append(Actuator(joint, scale, f"{space}/{own}" if own else usual))
        else:
            topic = f"/model/{model.get('name')}/joint/{joint}/cmd_force"
            actuators.append(Actuator(joint, 1.0, topic))
    return tuple(actuators)


def read_drive(model: Element, path: Path) -> Drive | None:
    if not (found := systems(model, *DRIVES)):
        return None
    system, name = found[0], system_of(found[0])
    if {"true", "1"} & {*texts(system, "steering_only", "use_actuator_msg")}:
        raise TaskError(
            f"{path}: its {name} only steers. Remove <steering_only> and <use_actuator_msg>."
        )
    car = name == "AckermannSteering"
    ending = (text(system, "sub_topic") if car else "") or "cmd_vel"
    topic = text(system, "topic") or f"/model/{model.get('name')}/{ending}"
    if name == "MulticopterVelocityControl":
        topic = f"{text(system, 'robotNamespace')}/{text(system, 'commandSubTopic') or 'cmd_vel'}"
    joints = tuple((each.text or "").strip() for each in system if each.tag.endswith("_joint"))
    return Drive(name, topic, joints, number(system, "wheel_base", 1.0, path) if car else None)
