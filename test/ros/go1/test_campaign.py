"""A slice of benchmarks/faults. Its deadlines are longer, so that a busy computer passes too."""

import subprocess
import sys
from pathlib import Path

import pytest

for module in "rclpy", "mujoco", "unitree_legged_sdk.robot_interface":
    pytest.importorskip(module)

pytestmark = pytest.mark.slow

CAMPAIGN = Path(__file__).parents[3] / "benchmarks" / "faults"


@pytest.fixture
def campaign(model_file):
    def run(*words):
        command = sys.executable, CAMPAIGN, "--model", model_file("go1"), "--slack", "1", *words
        return subprocess.run(command, capture_output=True, text=True, timeout=600)

    return run


def test_no_promise_is_broken(campaign):
    done = campaign(
        "--only",
        "bridge frozen+30% of packets corrupt",
        "all clocks an hour back+estimator frozen",
        "commands of 99 m/s+robot repeats one state",
        "half the packets repeated+NaN in commands",
        "packets up to 0.05 s late+guardian killed",
        "link cut both ways+bridge killed",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "12 faults, with 6 pairs. 6 stops were due" in done.stdout


def test_a_guardian_that_sends_from_its_own_port_is_caught(campaign):
    done = campaign("--break", "socket", "--only", "bridge frozen")
    assert done.returncode == 1, done.stdout + done.stderr
    assert "did not come to rest" in done.stdout and "the stop never came" in done.stdout
