"""The command `mppi-dk launch`, with real nodes."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["go1_simpel"], "did you mean 'go1_simple.launch.xml'"),
        (["go1_simple", "modle:=a"], "did you mean 'model'"),
        (["go1_simple", "model=a"], "expected NAME:=VALUE"),
        (["go1_simple", "namespace:=my robot"], "not a valid namespace"),
    ],
)
def test_a_mistyped_command_starts_nothing(cli, monkeypatch, arguments, words):
    pytest.importorskip("rclpy")
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    result = cli("launch", *arguments)
    assert result.returncode == 2
    assert words in result.stderr


def test_a_sigint_that_comes_while_a_node_starts_is_neither_lost_nor_a_traceback(graph):
    node = graph.node("state_estimator", task="go1")
    graph.until(lambda: "numpy" in Path(f"/proc/{node.pid}/maps").read_text())
    node.send_signal(signal.SIGINT)
    graph.until(lambda: node.poll() is not None)
    assert node.returncode == 0
    assert "Traceback" not in graph.output


def test_the_command_stops_its_nodes_on_a_signal_and_passes_on_their_failure(graph, tmp_path):
    path = tmp_path / "own.launch.xml"
    path.write_text(
        """<launch><arg name="task"/><executable cmd="sleep 600"/>
        <node pkg="mppi_dk" exec="simulator" name="plant">
        <param name="task" value="$(var task)"/><remap from="odom" to="wheels"/></node></launch>"""
    )
    command = ["env", "-u", "AMENT_PREFIX_PATH", sys.executable, "-m", "mppi_dk", "launch", path]
    with subprocess.Popen([*command, "task:=go1"]) as launch:
        try:
            graph.says("plant", "simulating go1")
            graph.until(lambda: graph.probe.count_publishers("/wheels"))
        finally:
            launch.send_signal(signal.SIGTERM)
    assert launch.returncode == 0
    graph.until(lambda: not graph.probe.count_publishers("/wheels"))
    failed = subprocess.run([*command, "task:=go2"], capture_output=True, text=True)
    assert failed.returncode == 2
    assert "did you mean 'go1'" in failed.stderr
