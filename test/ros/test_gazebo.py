"""The stack on Gazebo, and the relay to ros_gz without it."""

import importlib.util
import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk.files import shipped
from mppi_dk.ros.launching.description import LaunchError, describe, find_launch_file
from mppi_dk.signals.messages import read_state

JointState = pytest.importorskip("sensor_msgs.msg").JointState
Float64 = pytest.importorskip("std_msgs.msg").Float64


@pytest.mark.gazebo
@pytest.mark.parametrize(
    ("name", "runs", "bars"),
    [("boat", 60, {"position": 0.15}), ("pendulum", 1000, {"angle": 0.1})],
)
def test_a_model_learned_in_gazebo_reaches_the_goal_there(graph, cli, tmp_path, name, runs, bars):
    from mppi_dk.control.goal_checker import goal_errors

    log, model = tmp_path / "log.csv", tmp_path / "model.safetensors"
    fewer = f"simulator.collection.episodes={runs}"
    assert cli("collect", name, "--world", name, "--out", log, "--set", fewer).returncode == 0
    assert cli("train", log, "--task", name, "--out", model).returncode == 0

    task = mppi_dk.load_task(name)
    received = graph.listen(JointState, "/robot/task_state")
    graph.launch("gazebo", task=name, model=model, namespace="robot", speed=20.0, enabled="false")
    graph.until(lambda: received)  # Or it could be at the goal before the probe has found it.
    assert graph.set_parameter("robot/controller", "enabled", True).successful
    graph.says("robot/controller", "arrived")
    arrival, stay = len(received), round(5 / task.dt)
    graph.until(lambda: len(received) > arrival + stay)

    goal = task.state_vector(task.goal.state)
    errors = [goal_errors(task, read_state(message, task), goal) for message in received]
    for quantity, bar in bars.items():
        assert errors[0][quantity] > 10 * bar
        assert max(each[quantity] for each in errors[-stay // 2 :]) < bar


@pytest.mark.gazebo
def test_the_demo_crosses_a_room_that_it_has_no_map_of(cli, tmp_path):
    report, shorter = tmp_path / "room.html", "simulator.collection.duration=150"
    result = cli("demo", "room", "--speed", 20, "--report", report, "--set", shorter)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Reached the goal untouched" in report.read_text()


@pytest.mark.gazebo
def test_a_demo_that_hits_something_fails_and_says_so(cli, model_file, tmp_path):
    """The lidar is raised above the walls, so it sees nothing, and that counts as free space."""
    world, text = tmp_path / "blind.sdf", (shipped("config") / "gazebo/room.sdf").read_text()
    world.write_text(text.replace("0.1 0 0.24 0 0 0", "0.1 0 1.5 0 0 0"))
    options = "--model", model_file("diff_drive"), "--report", tmp_path / "report.html"
    settings = "simulator.start.x=1.7", "goal.state.x=4", "simulator.duration=4"
    settings += ("ros.inf_is_valid=true",)
    changes = [word for each in settings for word in ("--set", each)]
    result = cli("demo", "diff_drive", "--world", world, "--speed", 20, *options, *changes)
    assert result.returncode == 1
    assert "Hit something" in result.stdout


@pytest.mark.gazebo
def test_a_lidar_whose_place_nothing_can_tell_gives_points_in_the_robots_frame(graph):
    from sensor_msgs.msg import PointCloud2

    if importlib.util.find_spec("tf2_msgs"):
        pytest.skip("tf_static tells it")
    clouds = graph.listen(PointCloud2, "points")
    graph.node("gazebo", task="diff_drive", world="room", set="simulator.start.yaw=0")
    cloud = graph.until(lambda: clouds)[0]
    points = np.frombuffer(cloud.data, "<f4").reshape(-1, 3)
    assert cloud.header.frame_id == "base_link"
    assert points[:, 0].min() == pytest.approx(-1.45 + 0.5, abs=0.05)


def test_the_launch_file_takes_ros_gz_only_when_it_is_asked_to():
    file = find_launch_file("gazebo")
    assert describe(file, {})[0].name == "gazebo"
    with pytest.raises(LaunchError, match="ros_gz_bridge needs a ROS install"):
        describe(file, {"ros_gz": "true"})


def test_the_relay_turns_a_cars_command_into_a_twist(graph):
    from geometry_msgs.msg import Twist

    twists = graph.listen(Twist, "gazebo/cmd_vel")
    graph.node("gazebo_harmonic", task="car", world="car", set="ros.command=cmd_effort")
    commands = graph.publisher(JointState, "cmd_effort")
    command = JointState(name=["speed", "steering_angle"], effort=[0.5, 0.3])
    moving = graph.until(lambda: commands.publish(command) or [t for t in twists if t.linear.x])
    assert moving[0].angular.z == pytest.approx(0.5 * math.tan(0.3) / 0.5)


def test_harmonics_relay_converts_both_ways_and_lets_a_command_expire(graph):
    efforts = graph.listen(Float64, "gazebo/hinge")
    states = graph.listen(JointState, "joint_states")
    graph.node("gazebo_harmonic", task="pendulum", world="pendulum", command_timeout=0.3)
    commands = graph.publisher(JointState, "cmd_effort")
    joints = graph.publisher(JointState, "gazebo/joint_states")

    reading = JointState(name=["other", "hinge"], position=[9.0, math.pi / 2], velocity=[9.0, 2.0])
    graph.until(lambda: joints.publish(reading) or states)
    assert read_state(states[0], mppi_dk.load_task("pendulum")) == pytest.approx([-math.pi / 2, 2])

    command = JointState(name=["torque"], effort=[5.0])
    graph.until(lambda: commands.publish(command) or any(each.data == 2 for each in efforts))
    graph.until(lambda: efforts[-1].data == 0)
