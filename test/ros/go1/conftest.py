"""An emulated Go1 in a ROS graph, on simulated time, so that load cannot fake a fault."""

import signal
import socket
from pathlib import Path

import numpy as np
import pytest


class Go1:
    """Watches the robot, and operates it.

    Attributes:
        truth: Rows of time, x, y, yaw, vx, vy and wz.
    """

    def __init__(self, graph, namespace=""):
        """A robot in a namespace has a clock of its own."""
        from nav_msgs.msg import Odometry

        self.graph, self.truth, self.processes = graph, [], {}
        self._namespace = namespace
        self._remaps = (f"__ns:={namespace}", "/clock:=clock") if namespace else ()
        graph.probe.create_subscription(Odometry, f"{namespace}/ground_truth", self._on_truth, 100)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    def start_emulator(self, rate=20):
        """A low rate is cheap, but lets a lossy link be silent for too long."""
        timing = {"clock": True, "use_sim_time": True, "speed": 4.0, "rate": rate}
        self.processes["go1_emulator"] = self.graph.node(
            "go1_emulator", *self._remaps, port=self.port, **timing
        )

    def start(self, rate=20, **parameters):
        """The emulator and the bridge alone, ready to arm."""
        self.start_emulator(rate)
        parameters |= {"robot_ip": "127.0.0.1", "robot_port": self.port, "rate": rate}
        self.processes["go1_bridge"] = self.graph.node(
            "go1_bridge", *self._remaps, use_sim_time=True, **parameters
        )
        self.graph.says(f"{self._namespace}/go1_bridge", "ready to arm")

    def launch(self, **arguments):
        fixed = {"robot_port": self.port, "use_sim_time": "true", "speed": 10.0, "arm": "true"}
        self.processes = self.graph.launch("go1_sim.launch.xml", **fixed | arguments)

    def kill(self, name, number=signal.SIGKILL):
        """Signal a node while no message is under way, by holding the emulator's clock.

        A process that dies inside Fast DDS's shared memory can block those that publish to it.
        """
        victim, emulator = self.processes[name], self.processes["go1_emulator"]
        emulator.send_signal(signal.SIGSTOP)
        try:
            self.graph.until(lambda: _states(emulator) == {"T"})
            others = [each for each in self.processes.values() if each is not emulator]
            self.graph.until(lambda: all(_states(each) <= {"S"} for each in [*others, victim]))
            victim.send_signal(number)
        finally:
            emulator.send_signal(signal.SIGCONT)
        self.graph.until(lambda: victim.poll() is not None)
        return victim.returncode

    def arm(self, on=True):
        from std_srvs.srv import SetBool

        return self.graph.call(SetBool, f"{self._namespace}/go1_bridge/arm", data=on)

    def set(self, **conditions):
        for name, value in conditions.items():
            assert self.graph.set_parameter(
                f"{self._namespace}/go1_emulator", name, value
            ).successful

    @property
    def now(self):
        return self.graph.until(lambda: self.truth)[-1][0]

    @property
    def pose(self):
        return np.array(self.truth[-1][1:4])

    def let_pass(self, seconds):
        """Of simulated time. Gives how far the robot went."""
        end, before = self.now + seconds, self.pose
        self.graph.until(lambda: self.now >= end)
        return float(np.hypot(*(self.pose - before)[:2]))

    def walks(self):
        return self.graph.until(lambda: self.truth and np.hypot(*self.truth[-1][4:6]) > 0.4)

    def stands(self):
        """Whether it stands still after the two seconds that a stop may take."""
        self.let_pass(2)
        return self.let_pass(1) < 0.002

    def _on_truth(self, message):
        from mppi_dk.ros.messages import read_pose, seconds

        twist = message.twist.twist
        velocity = twist.linear.x, twist.linear.y, twist.angular.z
        self.truth.append((seconds(message.header.stamp), *read_pose(message.pose.pose), *velocity))


def _states(process):
    """The scheduler's letter for each of its threads."""
    try:
        threads = Path(f"/proc/{process.pid}/task").glob("*/stat")
        return {each.read_text().rpartition(") ")[2][0] for each in threads}
    except OSError:  # A thread has just ended.
        return {"R"}


@pytest.fixture
def go1(graph):
    pytest.importorskip("mujoco")
    pytest.importorskip("unitree_legged_sdk.robot_interface")
    return Go1(graph)
