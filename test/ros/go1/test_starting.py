"""However the nodes are started, a robot walks only when it is armed and has a goal of its own."""

import re
import shlex
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from mppi_dk.launching.description import describe, find_launch_file

COMPOSE = Path(__file__).parents[3] / "docker" / "compose.yaml"


def parameters(file, **arguments):
    return {each.name: each.parameters for each in describe(find_launch_file(file), arguments)}


@pytest.mark.parametrize("mode", ["control", "learn"])
def test_the_launch_file_for_hardware_waits_for_a_goal(mode):
    assert parameters("go1", robot_ip="127.0.0.1", mode=mode)["controller"]["wait_for_goal"] is True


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
    assert go1.let_pass(2) > 1
