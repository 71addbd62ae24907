"""`simulator`: the task's plant, behind the topics of a robot."""

import math
import time
from typing import Any

import numpy as np
from pydantic import PositiveFloat
from rosgraph_msgs.msg import Clock

from mppi_dk.control.health import Health, Level
from mppi_dk.errors import InputError
from mppi_dk.plants import make_simulation
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node, TaskParameters, sensor_qos, spin
from mppi_dk.ros.transforms import Broadcaster

EPOCH = 1.0
"""Where simulated time starts. To ROS, a time of zero means that there is none."""
LOCKSTEP_TIMEOUT = 1.0
"""Seconds that a lock-step waits for an answer before it runs on alone."""


class Parameters(TaskParameters):
    clock: bool = False
    """Publish simulated time on `/clock`. Otherwise follow the node's clock."""
    speed: PositiveFloat = 1.0
    """With `clock`, the most simulated seconds in a real one."""
    lockstep: bool = False
    """With `clock`, wait for the command that answers each state, however slow the computer."""
    command_timeout: PositiveFloat = 1.0
    """Seconds that a command holds."""
    odom_frame: str = "odom"
    """The frame of the poses."""
    base_frame: str = messages.BODY_FRAME
    """The robot's own frame."""
    publish_tf: bool = True
    """Broadcast the pose on `tf`. Turn it off where another node does."""


class Simulator(Node):
    """A command that arrives before the next state acts over the whole period, as models expect."""

    event_driven = True
    parameters: Parameters

    def __init__(self, name: str = "simulator", kind: type[Parameters] = Parameters) -> None:
        super().__init__(name, kind)
        task = self.task
        parameters = self.parameters
        if not parameters.clock and (parameters.speed != 1 or parameters.lockstep):
            raise InputError("speed and lockstep need simulated time. Set use_sim_time and clock.")
        self._simulation = self.simulation()
        self._commands = messages.Commands(task)
        self._command = task.rest
        self._age = math.inf
        self._fault = ""
        self._steps = 0
        self._stepped = time.monotonic()
        self._awaited = False
        self._states = self.publisher(messages.source_type(task), task.ros.source)
        self._transforms = Broadcaster(self)
        self.subscribe(self._commands.kind, self._commands.topic, self._on_command, sensor_qos())
        if parameters.clock:
            self._clock_topic = self.create_publisher(Clock, "/clock", 10)
            self._timer = self.every(task.dt / parameters.speed, self._on_tick)
        else:
            self.create_timer(task.dt, self.guarded(self._step))

    def simulation(self) -> Any:
        """Anything with `step(command)`, which gives the state a period later."""
        return make_simulation(self.task)

    def sense(self, stamp: Any) -> None:
        """Publish what else the robot senses. It is called just before a state goes out."""

    def _on_command(self, message: Any) -> None:
        task = self.task
        command, self._fault = self._commands.read_or_rest(message)
        self._command = np.clip(command, task.low, task.high)
        self._age = 0.0
        self._awaited = False
        if self.parameters.lockstep and time.monotonic() - self._stepped > self._period:
            self._timer.reset()
            self._on_tick()

    @property
    def _period(self) -> float:
        return self.task.dt / self.parameters.speed

    def _on_tick(self) -> None:
        waited = time.monotonic() - self._stepped
        # While nobody drives at all, time passes at its usual rate.
        patience = LOCKSTEP_TIMEOUT if self._awaited else 0.9 * self.task.dt
        if self.parameters.lockstep and self._age > 0 and waited < patience:
            return
        self._stepped = time.monotonic()
        self._awaited = self._age == 0
        self._step()

    def _step(self) -> None:
        task = self.task
        parameters = self.parameters
        held = self._age < parameters.command_timeout
        state = self._simulation.step(self._command if held else task.rest)
        self._age = self._age + task.dt
        self._steps = self._steps + 1
        if parameters.clock:
            stamp = messages.stamp_at(EPOCH + self._steps * task.dt)
            self._clock_topic.publish(Clock(clock=stamp))
        else:
            stamp = self.get_clock().now().to_msg()
        self.sense(stamp)
        frames = parameters.odom_frame, parameters.base_frame
        self._states.publish(messages.measurement(task, state, stamp, *frames))
        if task.body.has_pose and task.ros.source != "tf":
            self._transforms.send(state[task.body.pose], stamp, *frames)

    def health(self) -> Health:
        level = Level.ERROR if self._fault else Level.OK
        return Health(level, self._fault or f"simulating {self.task.name}", {"steps": self._steps})


def main() -> None:
    spin(Simulator)


if __name__ == "__main__":
    main()
