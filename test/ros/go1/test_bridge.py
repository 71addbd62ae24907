"""The bridge and the emulator as processes, with the test as the only driver."""

import math
import signal
import socket
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import AccelStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, Imu, Joy
from std_srvs.srv import Trigger

from mppi_dk.go1.wire import State, pack_state
from mppi_dk.ros.messages import read_pose, seconds


def drive(graph, forward, kind=TwistStamped, topic="cmd_vel"):
    """Answer each `odom` with a command. Gives its vector, which the test may change."""
    message, publisher = kind(), graph.publisher(kind, topic)
    linear = (getattr(message, "twist", None) or getattr(message, "accel", message)).linear
    linear.x = forward
    graph.probe.create_subscription(Odometry, "odom", lambda _: publisher.publish(message), 1)
    return linear


def test_it_reports_the_robot_and_moves_it_only_while_armed(go1, graph):
    kinds = {"odom": Odometry, "imu": Imu, "battery": BatteryState, "cmd_applied": TwistStamped}
    odom, imu, battery, applied = (graph.listen(kind, topic) for topic, kind in kinds.items())
    go1.start(set="ros.stamped=false")
    command = drive(graph, 99.0, Twist)
    graph.until(lambda: odom and imu and battery)
    assert go1.let_pass(1) < 0.002 and not applied
    assert (odom[-1].header.frame_id, odom[-1].child_frame_id) == ("odom", "base_link")
    assert imu[-1].linear_acceleration.z == pytest.approx(9.81, abs=0.1)
    assert imu[-1].orientation.w == pytest.approx(1, abs=0.01)
    assert battery[-1].percentage == pytest.approx(0.9)

    assert go1.arm().success
    graph.until(lambda: odom[-1].pose.pose.position.x > 1)
    assert max(each.twist.linear.x for each in applied) == 0.8

    command.x = math.nan
    assert go1.stands()
    assert int(graph.says("go1_bridge", "armed")["dropped_commands"]) > 0
    assert all(math.isfinite(each.twist.linear.x) for each in applied)

    command.x = 0.5
    go1.walks()
    assert graph.call(Trigger, "go1_bridge/zero_odometry").success
    zeroed = go1.now
    assert go1.stands()
    assert seconds(applied[-1].header.stamp) < zeroed + 1
    assert read_pose(odom[-1].pose.pose) == pytest.approx(go1.pose, abs=0.01)

    assert graph.call(Trigger, "go1_bridge/lie_down").success
    graph.says("go1_bridge", "is lying down")
    assert not go1.arm().success
    assert graph.call(Trigger, "go1_bridge/stand").success
    graph.until(lambda: go1.arm().success)
    go1.walks()


def test_each_hazard_stops_the_robot_until_it_is_armed_again(go1, graph):
    joy = graph.listen(Joy, "joy")
    go1.start()
    drive(graph, 0.6)
    for name, bad, good, cause in [
        ("buttons", 1 << 9, 0, "remote is in use (B)"),
        ("battery", 5, 50, "battery"),
        ("firmware", "blank", "matching", "firmware"),
    ]:
        assert go1.arm().success
        go1.walks()
        go1.set(**{name: bad})
        graph.says("go1_bridge", cause)
        refusal = go1.arm()
        assert not refusal.success and cause in refusal.message
        go1.set(**{name: good})
        assert go1.stands()
    assert any(each.buttons[9] for each in joy)
    go1.set(damping=True)
    graph.says("go1_bridge", "damping mode")
    go1.set(damping=False)
    assert go1.stands() and "damping mode" in go1.arm().message
    assert graph.call(Trigger, "go1_bridge/stand").success
    graph.until(lambda: go1.arm().success)
    assert go1.arm(False).success and go1.stands()
    go1.set(firmware="deaf")
    assert go1.arm().success
    assert "firmware" in graph.says("go1_bridge", "ignores commands")["message"]


def test_accelerations_are_integrated_up_to_the_fence(go1, graph):
    applied = graph.listen(AccelStamped, "cmd_applied")
    go1.start(task="go1-paper", fence=1.5)
    drive(graph, 0.5, AccelStamped, "cmd_accel")
    assert go1.arm().success
    graph.says("go1_bridge", "outside the fence")
    assert go1.stands() and 1.5 < go1.pose[0] < 2
    assert max(each.accel.linear.x for each in applied) == pytest.approx(0.5)
    assert graph.call(Trigger, "go1_bridge/zero_odometry").success
    assert go1.arm().success
    graph.says("go1_bridge", "outside the fence")
    assert go1.stands() and 3 < go1.pose[0] < 4


@pytest.mark.parametrize(("when", "x"), [("before_arming", 0), ("never", 4)])
def test_the_odometry_may_be_moved_to_the_robot_before_it_is_first_armed(go1, graph, when, x):
    odom = graph.listen(Odometry, "odom")
    go1.start(zero_moves_odom=when)
    go1.set(start=[4.0, 0.0, 0.0])
    graph.until(lambda: odom and odom[-1].pose.pose.position.x > 3)
    assert graph.call(Trigger, "go1_bridge/zero_odometry").success
    assert go1.stands()
    assert read_pose(odom[-1].pose.pose) == pytest.approx([x, 0, 0], abs=0.02)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_stops_the_robot_even_over_a_lossy_link(go1, graph, number):
    go1.start(rate=50)
    drive(graph, 0.6)
    assert go1.arm().success
    go1.set(packet_loss=0.3)
    go1.walks()
    assert go1.kill("go1_bridge", number) == (-number if number == signal.SIGKILL else 0)
    assert go1.stands()


FAULTY = """
from mppi_dk.ros.nodes import go1_bridge
publish = go1_bridge.Sensors.publish
go1_bridge.Sensors.publish = lambda self, state, stamp: (
    1 / 0 if state.velocity[0] > 0.5 else publish(self, state, stamp)
)
go1_bridge.main()
"""


def test_an_exception_stops_the_robot(go1, graph):
    go1.start_emulator()
    settings = "robot_ip:=127.0.0.1", f"robot_port:={go1.port}", "use_sim_time:=true", "rate:=20"
    words = [sys.executable, "-c", FAULTY, "--ros-args", *(w for s in settings for w in ("-p", s))]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as bridge:
        try:
            graph.says("go1_bridge", "ready to arm")
            drive(graph, 0.7)
            assert go1.arm().success
            graph.until(lambda: bridge.poll() is not None)
        finally:
            bridge.kill()
        assert "ZeroDivisionError" in bridge.stderr.read()
    assert go1.stands()


def test_the_emulator_cannot_arm_the_bridge_of_a_real_robot(go1, graph):
    with socket.socket(type=socket.SOCK_DGRAM) as robot:
        robot.bind(("127.0.0.1", go1.port))
        robot.settimeout(120)
        graph.node("go1_bridge", robot_ip="127.0.0.1", robot_port=go1.port)
        robot.connect(robot.recvfrom(2048)[1])
        standing = pack_state(State(quaternion=(1.0, 0.0, 0.0, 0.0), charge=80))
        graph.probe.create_timer(0.02, lambda: robot.send(standing))
        graph.says("go1_bridge", "ready to arm")
        refusal = graph.call(Trigger, "go1_bridge/arm_emulated")
    assert not refusal.success and "not an emulated one" in refusal.message


def test_there_is_no_default_address(go1, graph):
    bridge = graph.node("go1_bridge")
    graph.until(lambda: bridge.poll() is not None)
    assert bridge.returncode == 2 and "robot_ip is required" in graph.output
