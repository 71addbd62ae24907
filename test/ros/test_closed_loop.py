"""Whole graphs, as users start them."""

import re
from collections import Counter

import pytest

from mppi_dk import load_model, save_model

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from mppi_dk.ros.messages import seconds
from mppi_dk.ros.node import LATCHED

FAST = {"use_sim_time": "true", "speed": 100}


@pytest.mark.parametrize(
    ("task", "model"),
    [
        ("pendulum", "pendulum"),
        pytest.param("boat", "boat", marks=pytest.mark.slow),
        ("navigate", "go1"),
    ],
)
def test_the_demo_reaches_the_goal_and_writes_a_report(cli, model_file, tmp_path, task, model):
    report = tmp_path / "run.html"
    result = cli("demo", task, "--model", model_file(model), "--speed", 100, "--report", report)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "moving" in result.stderr
    assert "Reached the goal" in report.read_text()


@pytest.mark.slow
def test_the_go1s_demo_goes_on_to_a_figure_of_eight(cli, model_file, tmp_path):
    report = tmp_path / "run.html"
    result = cli("demo", "go1", "--model", model_file("go1"), "--speed", 100, "--report", report)
    assert result.returncode == 0, result.stdout + result.stderr
    (error,) = re.findall(r"trajectory of 27 s with an RMS error of ([\d.]+) mm", result.stdout)
    assert 0 < float(error) < 20
    assert "Then a figure of eight" in report.read_text()


def test_the_demo_fails_if_the_goal_is_missed(cli, model_file, tmp_path):
    options = "--model", model_file("go1"), "--report", tmp_path / "run.html"
    result = cli("demo", *options, "--set", "simulator.duration=0.5")
    assert result.returncode == 1
    assert "Missed the goal" in result.stdout


@pytest.mark.slow
def test_the_demo_of_a_new_car_needs_no_ackermann_messages(cli, rough, tmp_path):
    task = tmp_path / "mine.yaml"
    settings = "--set", "simulator.plant=car", "--set", "simulator.duration=0.5"
    assert cli("init", task, "--kind", "car", *settings).returncode == 0
    save_model(rough("car"), model := tmp_path / "car.safetensors")
    result = cli("demo", task, "--model", model, "--report", tmp_path / "run.html")
    assert "errors after 0.5 s" in result.stdout, result.stderr


@pytest.mark.slow
def test_two_robots_reach_their_own_goals_in_namespaces_on_real_time(graph, model_file):
    goals, poses, statuses = {"left": 0.5, "right": -1.0}, {}, {}
    sources = {"left": "odom", "right": "pose"}
    for name, x in goals.items():
        changes = f"goal.state.x={x} ros.source={sources[name]} ros.topics.cmd_vel=base/cmd_vel"
        graph.launch("go1_simple", namespace=name, model=model_file("go1"), set=changes)
        poses[name] = graph.listen(JointState, f"{name}/task_state")
        statuses[name] = graph.listen(String, f"{name}/controller/status", LATCHED)

    def there(name):
        arrived = poses[name] and statuses[name] and statuses[name][-1].data == "arrived"
        return arrived and abs(poses[name][-1].position[0] - goals[name]) < 0.03

    graph.until(lambda: all(map(there, goals)))
    last = dict(zip(poses["left"][-1].name, poses["left"][-1].position, strict=True))
    assert last["dx"] == pytest.approx(last["x"] - 0.5)
    assert graph.probe.count_publishers("/left/base/cmd_vel") == 1


@pytest.mark.slow
def test_learning_goes_from_no_model_to_the_goal_and_trains_again(graph, tmp_path):
    choose = " ".join(f"training.choose.{key}=false" for key in ("history", "method", "input_map"))
    changes = f"training.iterations=150 {choose}"
    commands, steps = (
        graph.listen(TwistStamped, "cmd_vel"),
        graph.listen(JointState, "controller/step"),
    )
    out = tmp_path / "model.safetensors"
    nodes = graph.launch(
        "learn", task="go1", simulator="true", duration=60, set=changes, out=out, **FAST
    )
    graph.says("controller", "arrived")
    assert nodes["explorer"].wait() == 0
    assert load_model(out).layout.body.navigates

    graph.until(lambda: steps)
    assert seconds(steps[0].header.stamp) > 60  # Simulated time: it kept silent while exploring.
    stamps = [seconds(each.header.stamp) for each in commands]
    assert max(Counter(stamps).values()) <= 2  # The explorer's last command, and its stop.

    assert graph.call(Trigger, "trainer/train").success
    graph.until(lambda: re.search("new to the current model|misses .* recent motion", graph.output))
