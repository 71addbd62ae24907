"""`go1_emulator`: a Go1 in MuJoCo, behind the UDP port of a real one."""

import math
import os
import time
from collections.abc import Mapping
from typing import Any, Literal

from nav_msgs.msg import Odometry
from pydantic import Field, PositiveFloat
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from mppi_dk.control.health import Health, Level
from mppi_dk.errors import InputError
from mppi_dk.go1.emulator import Conditions, Emulator
from mppi_dk.go1.robot import Robot, RobotSettings
from mppi_dk.go1.wire import PORT
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node, TaskParameters, sensor_qos, spin
from mppi_dk.ros.nodes.simulator import EPOCH, LOCKSTEP_TIMEOUT

LATENCY = 0.025
"""In lock-step, the simulated seconds by which a command may be late."""
CATCH_UP = 0.1
"""The most seconds that it makes up for at once when it is late."""
SHOWN = 20
"""Messages on `ground_truth`, and pictures, in a second."""


class Parameters(RobotSettings, Conditions, TaskParameters):
    host: str = Field("127.0.0.1", min_length=1)
    """The address to listen on."""
    port: int = Field(PORT, ge=1, le=65535)
    """The UDP port to listen on."""
    rate: Literal[20, 25, 50, 100] = 100
    """States sent in a second. With `clock`, give the bridge the same rate."""
    task: str = "go1"
    """The task whose commands `lockstep` waits for."""
    start: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The robot's x, y and yaw. Setting it again stands the robot there."""
    clock: bool = False
    """Publish simulated time on `/clock`, no faster than the bridge follows it."""
    speed: PositiveFloat = 1.0
    """With `clock`, the most simulated seconds in a real one."""
    lockstep: bool = False
    """With `clock`, also wait for whatever commands the bridge, however slow the computer."""
    arm: bool = False
    """Arm `go1_bridge` once, as an operator would. A real robot's bridge refuses this."""
    viewer: bool = False
    """Show the robot in MuJoCo's window."""


class Go1Emulator(Node):
    live = (*Conditions.model_fields, "start")
    event_driven = True
    parameters: Parameters

    def __init__(self) -> None:
        super().__init__("go1_emulator", Parameters)
        parameters = self.parameters
        if not parameters.clock and (parameters.speed != 1 or parameters.lockstep):
            raise InputError("speed and lockstep need simulated time. Set use_sim_time and clock.")
        self._robot = Robot(parameters, parameters.start)
        self._emulator = Emulator(self._robot, parameters.host, parameters.port)
        self._emulator.conditions = parameters
        self._viewer = _open_viewer(self._robot) if parameters.viewer else None
        self._truth = self.create_publisher(Odometry, "ground_truth", 10)
        self._period = 1 / parameters.rate
        self._steps = 0
        self._stepped = time.monotonic()
        self._followed = False
        self._answered = -math.inf
        if parameters.clock:
            self._clock_topic = self.create_publisher(Clock, "/clock", 10)
        self.every(
            self._period / parameters.speed, self._lead if parameters.clock else self._keep_up
        )
        if parameters.lockstep:
            commands = messages.Commands(self.task)
            self.subscribe(commands.kind, commands.topic, self._on_command, sensor_qos())
        if parameters.arm:
            self._arm = self.create_client(Trigger, "go1_bridge/arm_emulated")
            self._arming = None
            self._operator = self.every(0.2, self._try_arming)

    def reconfigure(self, parameters: Parameters, changes: Mapping[str, Any]) -> None:
        self._emulator.conditions = parameters
        if "start" in changes:
            self._robot.place(parameters.start)

    def close(self) -> None:
        self._emulator.close()
        if self._viewer:
            self._viewer.close()

    def health(self) -> Health:
        robot = self._robot
        values = {"fallen": robot.fallen, "stepping": robot.stepping, "time": robot.time}
        if robot.fallen:
            return Health(Level.ERROR, "the robot has fallen; set `start` to stand it up", values)
        if not self._emulator.connected:
            where = f"{self.parameters.host}:{self.parameters.port}"
            return Health(Level.WARN, f"waiting for packets on {where}", values)
        return Health(Level.OK, "connected", values)

    @property
    def _time(self) -> float:
        return EPOCH + self._steps * self._period

    def _keep_up(self) -> None:
        """Follow real time."""
        now = time.monotonic()
        self._stepped = max(self._stepped, now - CATCH_UP)
        while now - self._stepped > self._period / 2:
            self._stepped += self._period
            self._step()

    def _lead(self) -> None:
        """Advance simulated time, once those who followed it so far have caught up."""
        waited = time.monotonic() - self._stepped
        driven = self._followed and (self._answered > 0 or not self.parameters.lockstep)
        if not driven and waited < 0.9 * self._period:
            return  # Until those that it would wait for are there, time passes at its usual rate.
        patient = waited < LOCKSTEP_TIMEOUT
        if self._time - self._answered > self.task.dt + LATENCY:
            if patient and self._answered > 0:
                return
            self._answered = -math.inf
        arrived = self._emulator.pending(self._period if self._followed else 0.0)
        if self._followed and patient and not arrived:
            return
        self._followed = arrived
        self._stepped = time.monotonic()
        self._step()

    def _step(self) -> None:
        self._emulator.step(self._period)
        self._steps += 1
        clock = self.parameters.clock
        stamp = messages.stamp_at(self._time if clock else self.now())
        if clock:
            self._clock_topic.publish(Clock(clock=stamp))
        if self._steps * SHOWN % self.parameters.rate < SHOWN:
            self._truth.publish(messages.odometry(self._robot.truth, stamp, "world"))
            if self._viewer:
                self._viewer.sync()

    def _on_command(self, message: Any) -> None:
        stamp = messages.seconds(message.header.stamp) if hasattr(message, "header") else 0.0
        self._answered = stamp or self._time

    def _try_arming(self) -> None:
        call: Any = self._arming
        if call and call.done() and call.result().success:
            self._operator.cancel()
        elif (not call or call.done()) and self._arm.service_is_ready():
            self._arming = self._arm.call_async(Trigger.Request())


def _open_viewer(robot: Robot) -> Any:
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError("the viewer needs a screen, but DISPLAY is not set. Set viewer to false.")
    import mujoco.viewer

    viewer = mujoco.viewer.launch_passive(
        robot.model, robot.data, show_left_ui=False, show_right_ui=False
    )
    viewer.cam.type = mujoco.mjtCamera.mjCAMERA_TRACKING
    viewer.cam.trackbodyid = 1
    viewer.cam.distance = 2.0
    viewer.cam.elevation = -20.0
    return viewer


def main() -> None:
    spin(Go1Emulator)


if __name__ == "__main__":
    main()
