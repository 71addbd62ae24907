"""However the nodes are started, a robot walks only when it is armed and has a goal of its own."""

import math
import re
import shlex
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from mppi_dk.ros.launching.description import describe, find_launch_file

COMPOSE = Path(__file__).parents[3] / "docker" / "compose.yaml"


def parameters(file, **arguments):
    return {each.name: each.parameters for each in describe(find_launch_file(file), arguments)}


@pytest.mark.parametrize("mode", ["control", "learn"])
def test_the_launch_file_for_hardware_waits_for_a_goal(mode):
    assert parameters("go1", robot_ip="127.0.0.1", mode=mode)["controller"]["wait_for_goal"] is True


@pytest.mark.parametrize(
    ("file", "arguments", "waits"),
    [
        ("control", {}, True),
        ("learn", {}, True),
        ("learn", {"simulator": "true"}, False),
        ("simple", {}, False),
        ("gazebo", {}, False),
        ("go1_sim", {}, False),
    ],
)
def test_only_a_simulator_starts_for_the_tasks_goal(file, arguments, waits):
    assert parameters(file, task="go1", **arguments)["controller"]["wait_for_goal"] is waits


@pytest.mark.parametrize("mode", ["collect", "learn"])
def test_a_robot_that_explores_has_a_fence_beyond_the_explorers_own(mode):
    assert parameters("go1", robot_ip="127.0.0.1", mode=mode)["go1_bridge"]["fence"] == 3


@pytest.mark.slow
def test_motion_capture_and_a_mux_come_between_the_bridge_and_the_controller(go1, graph):
    from geometry_msgs.msg import TwistStamped
    from nav_msgs.msg import Odometry

    changes = "ros.topics.odom=ground_truth ros.topics.cmd_vel=mux/controller"
    go1.launch(baseline="true", set=changes, command_topic="cmd_vel", odometry_drift=0.3, rate=20)
    commands = graph.listen(TwistStamped, "mux/controller")
    graph.until(lambda: any(each.twist.linear.x for each in commands))
    assert go1.let_pass(1) < 0.002  # There is no mux yet.
    mux = graph.publisher(TwistStamped, "cmd_vel")
    graph.probe.create_subscription(TwistStamped, "mux/controller", mux.publish, 1)
    odometry = graph.listen(Odometry, "odom")
    graph.until(lambda: odometry and math.dist(go1.pose[:2], (1.5, 0)) < 0.1)
    own = odometry[-1].pose.pose.position
    assert math.dist((own.x, own.y), (1.5, 0)) > 0.2


def test_the_docker_profile_waits_for_a_goal_inside_a_fence():
    command = YAML(typ="safe").load(COMPOSE)["services"]["robot"]["command"]
    _, _, _, file, *words = shlex.split(re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", command))
    nodes = parameters(file, **dict(word.split(":=") for word in words))
    assert nodes["controller"]["wait_for_goal"] is True and nodes["go1_bridge"]["fence"] > 0


def test_the_emulators_launch_file_cannot_be_pointed_at_a_robot():
    assert parameters("go1_sim", robot_ip="127.0.0.2")["go1_bridge"]["robot_ip"] == "127.0.0.1"


def test_of_two_armed_robots_only_the_one_that_gets_a_goal_walks(go1, graph):
    """The controller is started apart from the bridge, and is not told to wait."""
    from geometry_msgs.msg import PoseStamped

    from mppi_dk.ros.messages import pose_message, stamp_at

    go1.start()
    assert go1.arm().success
    graph.launch("control.launch.xml", task="go1", baseline="true", use_sim_time="true")
    graph.says("controller", "waiting for a goal")
    assert go1.let_pass(1) < 0.002

    other = type(go1)(graph, "/other")
    other.start()
    assert other.arm().success
    other.let_pass(0.5)
    before = other.pose
    goals = graph.publisher(PoseStamped, "goal_pose", readers=2)
    goals.publish(pose_message([50, 0, 0], stamp_at(go1.now), "odom"))
    go1.walks()
    other.let_pass(1)
    assert other.pose == pytest.approx(before, abs=0.002)
    other.kill("go1_bridge")
    go1.let_pass(2)  # The kill may hold a publisher up for a moment, but ends no goal.
    passed = go1.pose
    graph.until(lambda: math.dist(go1.pose[:2], passed[:2]) > 1)
