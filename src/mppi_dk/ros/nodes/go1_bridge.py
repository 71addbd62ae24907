"""`go1_bridge`: a Unitree Go1 behind standard topics, and behind its safety supervisor."""

import math
import time
from collections.abc import Callable
from typing import Any, Literal

from geometry_msgs.msg import AccelStamped, Twist, TwistStamped
from pydantic import Field
from std_msgs.msg import Bool
from std_srvs.srv import SetBool, Trigger

from mppi_dk.control.health import Health, Level
from mppi_dk.errors import TaskError
from mppi_dk.go1.guardian import Guardian
from mppi_dk.go1.link import Link
from mppi_dk.go1.odometry import Origin, VelocityFilter
from mppi_dk.go1.posture import LIE_DOWN, STAND, Posture
from mppi_dk.go1.supervisor import HUNG, Refused, SafetySettings, Supervisor
from mppi_dk.go1.wire import PORT, State, pack_stop
from mppi_dk.ros import messages
from mppi_dk.ros.go1_sensors import Sensors
from mppi_dk.ros.node import LATCHED, Node, TaskParameters, sensor_qos, spin
from mppi_dk.task import Task, with_overrides

FROZEN = 2.0
"""Real seconds without a tick after which the guardian stops the robot on simulated time, which
may pause."""


class Parameters(SafetySettings, TaskParameters):
    robot_ip: str
    """The robot's dotted IPv4 address."""
    robot_port: int = Field(PORT, ge=1, le=65535)
    """The UDP port of its high-level interface."""
    local_port: int = Field(0, ge=0, le=65535)
    """The UDP port on this computer. 0 picks one, and the same one each time for one robot."""
    rate: float = Field(100.0, ge=20, le=500)
    """Commands sent, and states read, in a second. Less saves time on a small computer."""
    task: str = "go1"
    """The task whose `ros` settings give the topics' names and types."""
    odom_topic: str = "odom"
    """The topic of the robot's own odometry. The task's may be another, such as motion capture."""
    command_topic: str = ""
    """The topic that it obeys, such as a mux's output. Unset: the one that the controller sends."""
    velocity_filter: float = Field(2.0, ge=0)
    """For a task on cmd_accel, the seconds over which `odom`'s velocity moves from the commanded
    to the measured one while armed. 0 gives the measured one."""
    odom_frame: str = "odom"
    """The frame of the odometry."""
    base_frame: str = messages.BODY_FRAME
    """The robot's own frame."""
    start_frame: str = "start"
    """The frame at the place where `~/zero_odometry` was last called."""
    publish_tf: bool = True
    """Whether to broadcast these frames. Turn it off if an estimator of your own does."""
    zero_moves_odom: Literal["before_arming", "never"] = "before_arming"
    """When `~/zero_odometry` moves the odometry's frame too, which is a jump to whoever reads it.
    At most until the bridge is armed for the first time."""


class Go1Bridge(Node):
    event_driven = punctual = True
    parameters: Parameters

    def __init__(self) -> None:
        super().__init__("go1_bridge", Parameters)
        parameters, ros = self.parameters, self.task.ros
        if ros.command not in ("cmd_vel", "cmd_accel"):
            raise TaskError(f"{self.task.name}: a Go1 takes cmd_vel or cmd_accel; set ros.command.")
        self._link = Link(parameters.robot_ip, parameters.robot_port, parameters.local_port)
        self._supervisor = Supervisor(parameters)
        self._supervisor.guarded = self._was_armed = False
        self._latest = State()
        self._odom = Origin(State())
        self._ticked = time.monotonic()
        self._sensors = Sensors(self, parameters.odom_frame, parameters.base_frame)
        self._arming = self.publisher(Bool, "armed", LATCHED)
        self._said_armed: bool | None = None
        self._accelerating = ros.command == "cmd_accel"
        filtered = self._accelerating and parameters.velocity_filter
        self._filter = VelocityFilter(parameters.velocity_filter) if filtered else None
        self._applied = self.publisher(
            AccelStamped if self._accelerating else TwistStamped, "cmd_applied"
        )
        kind = TwistStamped if ros.stamped else Twist
        self.subscribe(kind, "cmd_vel", self._on_command, sensor_qos())
        self.subscribe(AccelStamped, "cmd_accel", self._on_command, sensor_qos())
        self._serve(SetBool, "arm", self._arm)
        self._serve(Trigger, "arm_emulated", self._arm_emulated)
        self._serve(Trigger, "stand", lambda _: self._take(STAND, "standing up"))
        self._serve(Trigger, "lie_down", lambda _: self._take(LIE_DOWN, "lying down"))
        self._serve(Trigger, "zero_odometry", self._zero)
        # Watchdogs must not follow the wall clock, which may be set back.
        self._time: Callable[[], float] = time.monotonic
        if simulated := self.get_parameter("use_sim_time").value:
            self._time = self.now
            self.create_timer(1 / parameters.rate, self._tick)
        else:
            self.every(1 / parameters.rate, self._tick)
        self._silence = FROZEN if simulated else HUNG
        self._guardian = Guardian(self._link.socket, pack_stop(), self._silence)

    def load_task(self) -> Task:
        """The task, with the bridge's own ends of the topics."""
        task, given = self.parameters.load(), self.parameters
        topics = {"odom": given.odom_topic}
        if given.command_topic:
            topics[task.ros.command] = given.command_topic
        return with_overrides(task, {"ros": {"topics": topics}})

    def report(self) -> None:
        if self._supervisor.armed is not self._said_armed:
            self._said_armed = self._supervisor.armed
            self._arming.publish(Bool(data=self._said_armed))
        super().report()

    def close(self) -> None:
        self._guardian.release()
        self._link.halt()
        self._guardian.wait(1.0)  # The end of a container would end it too.

    def health(self) -> Health:
        supervisor, now = self._supervisor, self._time()
        values = {
            "armed": supervisor.armed,
            "battery": supervisor.charge or "unknown",
            "mode": self._latest.mode,
            "local_port": self._link.socket.getsockname()[1],
            "dropped_commands": supervisor.dropped,
            "damaged_states": self._link.damaged,
        }
        if self._time == self.now and time.monotonic() - self._ticked > FROZEN:
            return Health(Level.ERROR, "stopped: use_sim_time is set, but /clock is silent", values)
        if hazard := supervisor.hazard(now):
            return Health(Level.ERROR, f"disarmed: {hazard}", values)
        if not supervisor.armed:
            return Health(Level.WARN, f"disarmed, ready to arm. Cause: {supervisor.cause}", values)
        if warning := supervisor.warning(now):
            return Health(Level.WARN, warning, values)
        return Health(Level.OK, "armed", values)

    def _tick(self) -> None:
        supervisor, now, armed = self._supervisor, self._time(), self._supervisor.armed
        self._ticked, stamp = time.monotonic(), self.get_clock().now().to_msg()
        if state := self._link.receive(now):
            supervisor.observe(state, now)
            self._latest, state = state, self._odom(state)
        # The time is read again, since a command must not outlive a hang that came just now.
        self._link.send(supervisor.decide(self._time()), expires=self._ticked + self._silence)
        self._guardian.beat(time.monotonic())
        supervisor.guarded = self._guardian.ready
        if supervisor.armed:
            self._report_applied(stamp)
        elif armed:
            self.report()
        if state and not state.blank and not supervisor.link_fault(now):
            if self._filter and supervisor.armed:
                state = self._filter(state, supervisor.shaper.velocity, now)
            self._sensors.publish(state, stamp)

    def _on_command(self, message: Any) -> None:
        accelerating = isinstance(message, AccelStamped)
        asked = message.accel if accelerating else getattr(message, "twist", message)
        values = asked.linear.x, asked.linear.y, asked.angular.z
        if not math.isfinite(asked.linear.z + asked.angular.x + asked.angular.y):
            values = math.nan, math.nan, math.nan
        self._supervisor.request(values, self._time(), accelerating)

    def _report_applied(self, stamp: Any) -> None:
        message, shaper = self._applied.msg_type(), self._supervisor.shaper
        message.header.stamp, message.header.frame_id = stamp, self.parameters.base_frame
        part = message.accel if self._accelerating else message.twist
        values = shaper.acceleration if self._accelerating else shaper.velocity
        part.linear.x, part.linear.y, part.angular.z = values
        self._applied.publish(message)

    def _serve(self, kind: Any, name: str, act: Callable[[Any], str]) -> None:
        def answer(request: Any, response: Any) -> Any:
            try:
                response.message, response.success = act(request), True
            except Refused as reason:
                response.message = f"refused: {reason}"
            self.report()
            return response

        self.create_service(kind, f"~/{name}", answer)

    def _arm(self, request: Any) -> str:
        if request.data:
            self._supervisor.arm(self._time())
            self._was_armed = True
            return "armed"
        self._supervisor.disarm("it was told to disarm")
        return "disarmed"

    def _arm_emulated(self, request: Any) -> str:
        """For the emulator, which may share a ROS domain and this node's name with a real robot."""
        if not self._latest.emulated:
            raise Refused("this robot is not an emulated one")
        return self._arm(SetBool.Request(data=True))

    def _take(self, posture: Posture, doing: str) -> str:
        self._supervisor.take_posture(posture, self._time())
        return f"disarmed, and {doing}"

    def _zero(self, request: Any) -> str:
        self._supervisor.centre_fence(self._time())
        parameters = self.parameters
        moves = parameters.zero_moves_odom == "before_arming" and not self._was_armed
        if moves:
            self._odom = Origin(self._latest)
        self._sensors.mark(self._odom(self._latest), parameters.start_frame)
        if moves:
            return "disarmed, and the odometry is zero here"
        return (
            f"disarmed, and the fence and the frame {parameters.start_frame} are centred here. "
            f"{parameters.odom_frame} stays where it is: see zero_moves_odom"
        )


def main() -> None:
    spin(Go1Bridge)


if __name__ == "__main__":
    main()
