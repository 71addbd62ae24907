"""The stack on Gazebo Classic, and Harmonic's relay without Harmonic."""

import math

import pytest

import mppi_dk
from mppi_dk.logs.messages import read_state

JointState = pytest.importorskip("sensor_msgs.msg").JointState
Float64 = pytest.importorskip("std_msgs.msg").Float64


@pytest.mark.gazebo
@pytest.mark.parametrize(
    ("name", "runs", "bars"),
    [("boat", 120, {"position": 0.3}), ("pendulum", 1000, {"angle": 0.1})],
)
def test_a_model_learned_in_gazebo_reaches_the_goal_there(graph, cli, tmp_path, name, runs, bars):
    from mppi_dk.control.goal_checker import goal_errors

    log, model = tmp_path / "log.csv", tmp_path / "model.safetensors"
    fewer = f"simulator.collection.episodes={runs}"
    assert cli("collect", name, "--world", name, "--out", log, "--set", fewer).returncode == 0
    assert cli("train", log, "--task", name, "--out", model).returncode == 0

    task = mppi_dk.load_task(name)
    received = graph.listen(JointState, "/robot/task_state")
    graph.launch("gazebo", task=name, model=model, namespace="robot", speed=20.0)
    graph.says("robot/controller", "arrived")
    arrival, stay = len(received), round(5 / task.dt)
    graph.until(lambda: len(received) > arrival + stay)

    goal = task.state_vector(task.goal.state)
    errors = [goal_errors(task, read_state(message, task), goal) for message in received]
    for quantity, bar in bars.items():
        assert errors[0][quantity] > 10 * bar
        assert max(each[quantity] for each in errors[-stay // 2 :]) < bar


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
