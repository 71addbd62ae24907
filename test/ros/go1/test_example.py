"""The manual's rehearsal: the hardware's launch file on the emulator, worked by the example."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mppi_dk import load_task, save_model
from mppi_dk.signals.episode import Episode
from mppi_dk.training import train

EXAMPLE = Path(__file__).parents[3] / "examples" / "go1_patrol.py"


@pytest.fixture
def model(go1, tmp_path):
    """Of the emulated robot. One of the simple simulator may stall in the emulator's dead band."""
    from mppi_dk.go1.robot import RobotSimulation

    task = load_task("go1")
    random = np.random.default_rng(0)
    sizes = random.choice([0, 0.25, 0.5, 1, 1], (250, 1))
    commands = (sizes * random.uniform(task.low, task.high, (250, 3))).repeat(20, axis=0)
    robot = RobotSimulation(task.dt)
    states = np.array([robot.state, *map(robot.step, commands)])
    save_model(train(task, [Episode(states, commands)]), path := tmp_path / "go1.safetensors")
    return path


@pytest.mark.slow
def test_the_example_arms_patrols_tracks_a_figure_of_eight_and_disarms(graph, go1, model):
    timing = {"clock": True, "lockstep": True, "use_sim_time": True, "speed": 5.0, "rate": 20}
    graph.node("go1_emulator", port=go1.port, start=[1.0, 2.0, 1.0], **timing)
    robot = {"robot_ip": "127.0.0.1", "robot_port": go1.port, "rate": 20, "safety_fence": 2.0}
    graph.launch("go1", model=model, use_sim_time="true", **robot)
    graph.says("go1_bridge", "ready to arm")
    with subprocess.Popen([sys.executable, EXAMPLE], stdout=subprocess.PIPE, text=True) as example:
        try:
            graph.until(lambda: example.poll() is not None, timeout=300)
        finally:
            example.kill()
        assert "Finished the figure of eight" in example.stdout.read(), graph.output[-4000:]
    graph.says("go1_bridge", "it was told to disarm")

    _, x, y, *_ = np.transpose(go1.truth)
    walked = (x + 1j * y - (1 + 2j)) * np.exp(-1j)
    phases = np.linspace(0, 2 * np.pi, 50)
    wanted = [1, 1 + 1j, *(1.6 * np.sin(phases) + 0.8j * np.sin(2 * phases))]
    assert np.abs(np.subtract.outer(wanted, walked)).min(axis=1).max() < 0.1
