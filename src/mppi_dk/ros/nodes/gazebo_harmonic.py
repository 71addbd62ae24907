"""`gazebo_harmonic`: between a robot's topics and those that ros_gz_bridge can carry."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, Vector3
from pydantic import PositiveFloat
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from mppi_dk.arrays import Array
from mppi_dk.control.health import Health, Level
from mppi_dk.gazebo import load_world
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node, TaskParameters, sensor_qos, spin


class Parameters(TaskParameters):
    world: str
    """A shipped world's name, or the path of an SDF file."""
    command_timeout: PositiveFloat = 1.0
    """Seconds that a command holds. Gazebo itself would hold it for ever."""


class GazeboHarmonic(Node):
    """Sends each actuator's effort on `gazebo/JOINT`, or a drive's Twist on `gazebo/cmd_vel`.

    It also converts `gazebo/joint_states`.
    """

    parameters: Parameters

    def __init__(self) -> None:
        super().__init__("gazebo_harmonic", Parameters)
        task = self.task
        self._world = load_world(self.parameters.world, task)
        self._commands, self._commanded, self._fault = messages.Commands(task), -math.inf, ""
        self._efforts = [
            self.create_publisher(Float64, f"gazebo/{actuator.joint}", 1)
            for actuator in self._world.actuators
        ]
        if self._world.drive:
            self._efforts = [self.create_publisher(Twist, "gazebo/cmd_vel", 1)]
        self.subscribe(self._commands.kind, self._commands.topic, self._on_command, sensor_qos())
        if not self._world.odometry:
            self._states = self.publisher(messages.source_type(task), task.ros.source)
            self.subscribe(JointState, "gazebo/joint_states", self._on_joints, sensor_qos())
        self.every(task.dt, self._watch)

    def _on_command(self, message: Any) -> None:
        self._commanded = self.now()
        command, self._fault = self._commands.read_or_rest(message)
        self._send(command)

    def _watch(self) -> None:
        if not 0 <= self.now() - self._commanded < self.parameters.command_timeout:
            self._send(self.task.rest)

    def _send(self, command: Array) -> None:
        efforts = self._world.efforts(command).tolist()
        if self._world.drive:
            linear, angular = (Vector3(x=x, y=y, z=z) for x, y, z in (efforts[:3], efforts[3:]))
            sent = [Twist(linear=linear, angular=angular)]
        else:
            sent = [Float64(data=effort) for effort in efforts]
        for publisher, message in zip(self._efforts, sent, strict=True):
            publisher.publish(message)

    def _on_joints(self, message: JointState) -> None:
        readings = [
            dict(zip(message.name, values, strict=False)).get(joint, math.nan)
            for values in (message.position, message.velocity)
            for joint in self._world.joints
        ]
        state = self._world.state(np.array(readings))
        self._states.publish(messages.measurement(self.task, state, message.header.stamp, ""))

    def close(self) -> None:
        self._send(self.task.rest)

    def health(self) -> Health:
        if self._fault:
            return Health(Level.ERROR, self._fault)
        if not all(publisher.get_subscription_count() for publisher in self._efforts):
            return Health(Level.WARN, "waiting for ros_gz_bridge")
        return Health(Level.OK, f"driving {self._world.model}")


def main() -> None:
    spin(GazeboHarmonic)


if __name__ == "__main__":
    main()
