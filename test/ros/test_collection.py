"""Exploring and recording, as processes."""

import signal

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.logs import read_logs
from mppi_dk.plants import Simulation, make_plant

pytest.importorskip("rclpy")

from geometry_msgs.msg import Point, Twist
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import JointState
from visualization_msgs.msg import Marker

from mppi_dk.ros import messages
from mppi_dk.ros.node import LATCHED

FAST = {"simulator": "true", "use_sim_time": "true", "speed": 100}


@pytest.mark.slow
def test_a_recorded_bag_replays_exactly_on_the_plant(graph, tmp_path):
    bag, task = tmp_path / "a bag", load_task("pendulum")
    nodes = graph.launch("collect", task="pendulum", record=bag, duration=70, **FAST)
    nodes["recorder"].send_signal(signal.SIGSTOP)  # However late it is, nothing is lost.
    graph.says("explorer", "waiting for the recorder")
    nodes["recorder"].send_signal(signal.SIGCONT)
    graph.until(lambda: nodes["explorer"].poll() == 0)
    nodes["recorder"].terminate()
    assert nodes["recorder"].wait() == 0
    with Reader(bag) as reader:
        assert set(reader.topics) == {"/joint_states", "/task_state", "/cmd_effort"}
    episode = max(read_logs(bag, task).episodes, key=len)
    assert np.ptp(episode.inputs) > 3
    assert len(episode) * task.dt > 69.9
    following = Simulation(make_plant(task), episode.states[:-1]).step(episode.inputs)
    assert np.mean(np.abs(task.difference(following, episode.states[1:])) < 1e-9) > 0.99

    assert graph.node("recorder", task="pendulum", out=bag).wait() == 2
    assert "never overwritten" in graph.output


def test_a_person_s_driving_survives_a_sigkill_and_the_explorer_yields_to_it(graph, tmp_path):
    bag, drive = tmp_path / "bag", Twist()
    drive.linear.x = 0.25
    nodes = graph.launch(
        "collect", task="diff_drive", record=bag, simulator="true", set="ros.stamped=false"
    )
    keys = graph.publisher(Twist, "cmd_vel", readers=0)
    timer = graph.probe.create_timer(0.05, lambda: keys.publish(drive))
    graph.says("explorer", "nobody else")
    graph.until(lambda: bag.exists() and sum(f.stat().st_size for f in bag.iterdir()) > 80_000)
    graph.probe.destroy_timer(timer)
    graph.says("explorer", "exploring")
    nodes["recorder"].kill()  # Last, since it may die holding a lock of Fast DDS's shared memory.
    nodes["recorder"].wait()
    assert (bag / "metadata.yaml").exists()
    episodes = read_logs(bag, load_task("diff_drive")).episodes
    assert np.vstack([each.inputs for each in episodes]).tolist().count([0.25, 0]) > 5


def test_a_bag_keeps_each_latched_message_its_profile_and_its_definition(graph, tmp_path):
    bag, senders = tmp_path / "bag", []
    for name in "first", "second":
        senders.append(graph.publisher(Marker, "fixed", LATCHED, readers=0))
        senders[-1].publish(Marker(ns=name, points=[Point(x=1.5)]))
    recorder = graph.node("recorder", task="go1", out=bag, topics="fixed")
    graph.until(lambda: graph.says("recorder", "recording")["messages"] == "2")
    recorder.terminate()
    assert recorder.wait() == 0
    with AnyReader([bag]) as reader:
        (connection,) = reader.connections
        markers = [reader.deserialize(data, connection.msgtype) for *_, data in reader.messages()]
    assert sorted((each.ns, each.points[0].x) for each in markers) == [
        ("first", 1.5),
        ("second", 1.5),
    ]
    offers = connection.ext.offered_qos_profiles
    assert [each.durability.name for each in offers] == ["TRANSIENT_LOCAL"] * 2
    assert connection.digest == get_typestore(Stores.ROS2_JAZZY).hash_rihs01(connection.msgtype)


def test_the_explorer_gives_up_outside_the_fence(graph):
    task, place = load_task("go1"), [0.0] * 6
    explorer = graph.node("explorer", task="go1")
    commands = graph.listen(messages.Commands(task).kind, "cmd_vel")
    states, clock = graph.publisher(JointState, "task_state"), graph.probe.get_clock()
    graph.probe.create_timer(
        task.dt,
        lambda: states.publish(
            messages.named_values(task.state_names, place, clock.now().to_msg())
        ),
    )
    graph.until(lambda: commands and commands[-1].twist != Twist())
    place[0] = 3.0
    graph.until(lambda: explorer.poll() == 2 and commands[-1].twist == Twist())
    assert "error: the robot left the fence" in graph.output
    assert "Traceback" not in graph.output
