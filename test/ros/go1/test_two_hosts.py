"""From no model to the goal, with the trainer on another host: a network namespace."""

import os
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, TwistStamped

import mppi_dk
from mppi_dk.logs import read_logs
from mppi_dk.ros.launching.description import node_process
from mppi_dk.ros.launching.launcher import Launch
from mppi_dk.ros.messages import pose_message, seconds, stamp_at

INSIDE = "MPPI_DK_TEST_ON_ITS_OWN_HOST"
ROBOT, LAPTOP = "192.0.2.1", "192.0.2.2"  # They exist only on the cable between the namespaces.
NEW_HOST = [
    "unshare",
    "--net",
    "--map-root-user",
    "sh",
    "-c",
    'ip link set lo up && exec "$@"',
    "-",
]


def sh(*words):
    subprocess.run([str(word) for word in words], check=True)


@pytest.fixture
def laptop():
    """The words that run a command on a second host, which shares neither network nor memory."""
    script = "mount -t tmpfs tmpfs /dev/shm && ip link set lo up && echo ready && exec cat"
    words = ["unshare", "--net", "--mount", "sh", "-c", script]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as host:
        assert host.stdout.readline() == b"ready\n"
        there = ["nsenter", f"--target={host.pid}", "--net", "--mount", "--wd"]
        sh("ip", "link", "add", "cable", "type", "veth", "peer", "name", "cable", "netns", host.pid)
        for place, address in ([], ROBOT), (there, LAPTOP):
            sh(*place, "ip", "address", "add", f"{address}/24", "dev", "cable")
            sh(*place, "ip", "link", "set", "cable", "up")
        yield there


@pytest.mark.slow
def test_a_model_crosses_from_another_host_and_control_outlives_the_link(request):
    """It runs itself again in a namespace, so that the cable touches no real network."""
    if os.environ.get(INSIDE):
        names = "laptop", "go1", "graph", "tmp_path"
        learn_and_cut(*map(request.getfixturevalue, names))
        return
    if subprocess.run([*NEW_HOST, "true"], capture_output=True).returncode:
        pytest.skip("this user cannot make network namespaces")
    words = [*NEW_HOST, sys.executable, "-m", "pytest", "-m", "slow", "-q", request.node.nodeid]
    done = subprocess.run(
        words, cwd=request.config.rootpath, env=os.environ | {INSIDE: "1"}, capture_output=True
    )
    assert done.returncode == 0 and b"1 passed" in done.stdout, done.stdout.decode()[-6000:]


def learn_and_cut(laptop, go1, graph, tmp_path):
    brief = "training.iterations=200 model.method=linear model.history=6 model.input_map=false"
    trainer = node_process("trainer", {"task": "go1", "set": brief, "use_sim_time": True})
    trainer.command[:0] = laptop
    with Launch({"ROS_STATIC_PEERS": ROBOT}) as other_host:
        other_host.start(trainer)
        graph.says("trainer", "gathering")
        graph.node("explorer", task="go1", duration=60.0, use_sim_time=True)
        go1.launch(record=tmp_path / "bag", rate=50)
        graph.says("trainer", "published the first model")
        graph.says("controller", "arrived")
        assert go1.stands()
        assert go1.pose == pytest.approx([1.5, 0, 0], abs=0.035)

        applied = graph.listen(TwistStamped, "cmd_applied")
        goals = graph.publisher(PoseStamped, "goal_pose", readers=3)
        goals.publish(pose_message([8, 0, 0], stamp_at(go1.now), "odom"))
        go1.walks()
        sh(*laptop, "ip", "link", "set", "cable", "down")
        go1.let_pass(1)
        applied.clear()
        graph.diagnostics.clear()
        assert go1.let_pass(5) > 3
        assert min(each.twist.linear.x for each in applied) > 0.4
        assert np.diff([seconds(each.header.stamp) for each in applied]).max() < 0.1
        graph.says("controller", "arrived")
        assert go1.pose == pytest.approx([8, 0, 0], abs=0.035)
        assert "/trainer" not in {status.name for status in graph.diagnostics}

    recorder = go1.processes["recorder"]
    recorder.terminate()
    graph.until(lambda: recorder.poll() is not None)
    episodes = read_logs([tmp_path / "bag"], mppi_dk.load_task("go1")).episodes
    assert sum(map(len, episodes)) > 1000
