"""The base of the nodes that command the robot."""

import time
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from mppi_dk.arrays import Array
from mppi_dk.control.health import Health, Level
from mppi_dk.errors import Error
from mppi_dk.ros import messages
from mppi_dk.ros.node import LATCHED, Node, TaskParameters, sensor_qos
from mppi_dk.safety.watchdog import Watchdog
from mppi_dk.safety.yielding import UNDER_WAY, RightOfWay


class DrivingNode(Node):
    """Answers each state through a `Watchdog`. A command carries the stamp of the state it answers.

    Attributes:
        frame: The frame of the states.
    """

    event_driven = punctual = True
    yields: ClassVar[bool] = False
    """Whether it falls silent when someone else sends a command."""

    def __init__(self, name: str, kind: type[TaskParameters]) -> None:
        super().__init__(name, kind)
        task = self.task
        self.watchdog = Watchdog(task, time.monotonic, self.get_parameter("use_sim_time").value)
        self.right_of_way = RightOfWay()
        self.frame = ""
        self.commands = messages.Commands(task)
        self._reports = messages.Commands(task, True)
        self._offset = 0.0
        self._output = self.publisher(self.commands.kind, self.commands.topic)
        self._input = self.listen()
        self._driver = self.subscribe_any(
            self._reports.kinds, self._reports.topic, self._on_applied, sensor_qos(10)
        )
        self.every(self.watchdog.tick, self._on_tick)
        self._armed = False
        self.subscribe(Bool, "armed", self._on_armed, LATCHED)
        if self.yields:
            commands = self.commands
            self.subscribe(commands.kind, commands.topic, self._on_command, sensor_qos(UNDER_WAY))

    @property
    def yielding(self) -> bool:
        return self.right_of_way.yields(time.monotonic())

    def listen(self) -> Any:
        """Subscribe to the states, for `take_state`."""
        return self.subscribe(JointState, "task_state", self._on_state, sensor_qos())

    def before_step(self, stamp: float, state: Sequence[float]) -> None:
        """Set the watchdog's policy, or take it away."""

    def after_step(self, command: Array, stamp: Any, seconds: float) -> None:
        """Called once the policy's command is on its way, with the time that it took to find."""

    def after_disarming(self) -> None:
        """End the goal, so that the next arming does not set the robot off."""

    def send(self, command: Array | None, stamp: Any = None) -> None:
        if command is not None:
            stamp = stamp or messages.stamp_at(self.now() + self._offset)
            message = self.commands.write(command, stamp)
            self._output.publish(message)
            if self.yields:
                self.right_of_way.sent(self._fingerprint(message))

    def condition(self) -> Health:
        """What the diagnostics say of the driving itself."""
        raise NotImplementedError

    def health(self) -> Health:
        health = self.condition()
        topic = self._output.topic_name
        ours = self.commands.kind.__name__
        readers = self.get_subscriptions_info_by_topic(topic)
        if others := {each.topic_type.rpartition("/")[2] for each in readers} - {ours}:
            return health.warned(
                f"{topic} is sent as {ours} but read as {min(others)}. Check `ros.stamped`."
            )
        return health

    def trouble(self) -> Health | None:
        """What is wrong with the states or the driver, if anything."""
        watchdog = self.watchdog
        if watchdog.fault:
            return Health(Level.ERROR, f"stopped: {watchdog.fault}")
        if not self.now():
            return Health(Level.WARN, "waiting for /clock, since use_sim_time is set")
        if watchdog.state is None:
            return Health(Level.WARN, f"waiting for {self._input.topic_name}")
        if watchdog.policy and watchdog.ignored:
            return Health(Level.WARN, f"{self._driver.topic_name} is silent. Is the robot armed?")
        return None

    def close(self) -> None:
        for index, command in enumerate(self.watchdog.last_commands()):
            time.sleep(self.task.dt if index else 0.0)
            self.send(command)

    def _on_armed(self, message: Bool) -> None:
        """Whatever follows an arming says that it has ended."""
        if self._armed:
            self.after_disarming()
        self._armed = message.data

    def _on_state(self, message: JointState) -> None:
        try:
            state = messages.read_named(message, self.task.state_names)
        except Error as error:
            self.send(self.watchdog.stop(f"task_state: {error}"))
            return
        self.take_state(message.header.stamp, message.header.frame_id, state)

    def take_state(self, stamp: Any, frame: str, state: Sequence[float]) -> None:
        """Answer a state. A stamp of zero means now."""
        now = self.now()
        watchdog = self.watchdog
        if not now:
            return
        if not (stamp.sec or stamp.nanosec):
            stamp = messages.stamp_at(now)
        self._offset = messages.seconds(stamp) - now
        self.frame = frame
        self.before_step(messages.seconds(stamp), state)
        started = time.perf_counter()
        fault = watchdog.fault
        command = watchdog.on_state(now, messages.seconds(stamp), state)
        elapsed = time.perf_counter() - started
        self.send(command, stamp)
        if command is not None and watchdog.policy and not watchdog.fault:
            self.after_step(command, stamp, elapsed)
        if watchdog.fault != fault:
            self.report()

    def _on_command(self, message: Any) -> None:
        if np.isnan(self.commands.read(message)).all():  # It is for other joints.
            return
        self.right_of_way.heard(self._fingerprint(message), time.monotonic())
        if self.yielding:
            self.watchdog.policy = None
            self.send(self.watchdog.release())

    def _fingerprint(self, message: Any) -> bytes:
        """The same after the transport has carried it. Some fields hold only 32 bits."""
        return self.commands.read(message).astype("f4").tobytes()

    def _on_applied(self, message: Any) -> None:
        self.watchdog.applied.add(self.now(), self._reports.read(message))

    def _on_tick(self) -> None:
        fault = self.watchdog.fault
        self.send(self.watchdog.on_tick(self.now()))
        self.watchdog.driver_reports = self.count_publishers(self._driver.topic_name) > 0
        if self.watchdog.fault != fault:
            self.report()
