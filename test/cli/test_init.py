"""`init`, and the manual's way from a new task file to closed loop."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import mppi_dk

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(str(Path(p).resolve()) for p in paths))
    monkeypatch.chdir(tmp_path)


def test_the_default_is_a_planar_robot_on_cmd_vel_with_its_form_left_to_training(cli):
    assert cli("init", "base").returncode == 0
    task = mppi_dk.load_task("base.yaml")
    assert task.body.navigates and (task.name, task.ros.command) == ("base", "cmd_vel")
    assert all(task.training.choose.model_dump().values())


def test_any_names_survive(cli):
    names = "tilt", "true", "1", "a: {b} #", 'θ "dot"'
    options = [f"--state={name}" for name in names]
    assert cli("init", "arm", *options, "--angle=tilt", "--input=u=1e-5:3e6").returncode == 0
    task = mppi_dk.load_task("arm.yaml")
    assert task.state_names == names and task.angles[0] and task.inputs[0].limits == (1e-5, 3e6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["old"], "exists"),
        (["new", "--input=u=2:1"], "lower limit"),
        (["new", "--input=u=2"], "NAME=LOW:HIGH"),
        (["new", "--state=a", "--angle=b"], "unknown state"),
        (["new", "--dt=0"], "dt"),
        ([""], "name is empty"),
        (["new", "--kind=cra"], "did you mean 'car'"),
        (["new", "--kind=arm", "--state=q"], "angles and then their rates"),
        (["new", "--rest=cmd_vx=9"], "outside"),
        (["new", "--rate=cmd_vx=0"], "above 0"),
    ],
)
def test_bad_options_write_nothing(cli, tmp_path, options, message):
    (old := tmp_path / "old.yaml").write_text("mine")
    result = cli("init", *options)
    assert result.returncode == 2 and message in result.stderr
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "mine"


@pytest.mark.slow
def test_the_manual_takes_a_new_robot_from_its_log_to_its_goal(cli):
    page, said = (ROOT / "docs" / "own-robot.md").read_text(), ""
    for language, block in re.findall(r"```(sh|yaml)\n(.*?)```", page, re.DOTALL):
        if language == "yaml":
            Path("rover.yaml").write_text(Path("rover.yaml").read_text() + block)
            continue
        program, first, *rest = shlex.split(block)
        if program == "mppi-dk":
            result = cli(first, *rest)
        else:
            command = [sys.executable, ROOT / first, *rest]
            result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == 0, result
        said += result.stdout
    assert "Verdict: good" in said and "Parked" in said and "warning" not in said


@pytest.mark.parametrize("kind", ["omni", "car", "drone", "arm"])
def test_each_kind_has_the_states_and_inputs_of_its_shipped_task(cli, kind):
    assert cli("init", "mine", "--kind", kind).returncode == 0
    mine, shipped = mppi_dk.load_task("mine.yaml"), mppi_dk.load_task(kind)
    for key in "state_names", "input_names", "kinematics", "dt", "automatic":
        assert getattr(mine, key) == getattr(shipped, key)
    assert mine.goal.tolerance == shipped.goal.tolerance and all(mine.rest == shipped.rest)


def test_a_kind_takes_further_states_and_inputs_of_its_own(cli):
    inputs = "--input=lift=0:1", "--rest=lift=0.4", "--input=tilt", "--rate=tilt=2:5"
    assert cli("init", "mine", "--kind=drone", "--state=volts", *inputs).returncode == 0
    task = mppi_dk.load_task("mine.yaml")
    assert (
        task.body.flies
        and task.state_names[12:] == ("volts",)
        and "volts" not in task.goal.tolerance
    )
    assert task.rest.tolist() == [0.4, 0] and task.rates[:, 1].tolist() == [2, 5]


def test_a_boat_has_two_thrusters_and_is_held_at_its_goal(cli, tmp_path):
    assert cli("init", tmp_path / "launch", "--kind", "boat").returncode == 0
    task = mppi_dk.load_task(tmp_path / "launch.yaml")
    assert (task.input_names, task.dt, task.goal.rest) == (("left", "right"), 0.1, False)
    assert task.body.navigates and task.ros.command == "cmd_effort"
