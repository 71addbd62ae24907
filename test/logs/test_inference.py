"""`init --from` writes a task that reads its log, and `inspect --report` draws that."""

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.logs import read_logs

from . import forms


@pytest.fixture
def init(cli, tmp_path):
    """`init(columns, *options)`: the result of the command, and the task if it wrote one."""

    def run(columns, *options):
        log = forms.write(tmp_path / "log.csv", columns)
        result = cli("init", path := tmp_path / "robot.yaml", "--from", log, *options)
        return result, load_task(path) if path.exists() else None

    return run


def motion(kind):
    return forms.motion(kind, np.random.default_rng(1))


@pytest.mark.parametrize("kind", forms.ROBOTS)
def test_each_kind_of_robot_is_told_and_its_log_read(init, tmp_path, same, kind):
    states, inputs = forms.ROBOTS[kind]
    tidy = motion(kind)
    expected = read_logs(forms.write(tmp_path / "tidy.csv", tidy), forms.task_of(kind)).episodes
    titles = {name: f"{name}_pos" if kind == "arm" else f"mocap {name}" for name in states[:2]}
    named = [f"--input={name}" for name in inputs if not name.startswith("cmd")]
    _, task = init({titles.get(name, name): each for name, each in tidy.items()}, *named)
    assert (task.state_names, task.input_names, task.dt) == (tuple(states), tuple(inputs), 0.05)
    assert task.inputs[0].limits == (tidy[inputs[0]].min(), tidy[inputs[0]].max())
    assert task.logs.signals[states[0]].source == titles[states[0]]
    assert f"# Guessed: {kind}, for" in (tmp_path / "robot.yaml").read_text()
    same(read_logs(tmp_path / "log.csv", task).episodes, expected)


def test_unclear_commands_are_listed_with_the_option(init):
    tidy = motion("base")
    tidy |= {"Left PWM": tidy.pop("cmd_vx"), "right": tidy.pop("cmd_wz"), "armed": 0 * tidy["t"]}
    result, task = init(tidy | {"heat": tidy["t"]})
    assert result.returncode == 2 and task is None
    assert "are Left PWM, right. Name each, as in --input 'Left PWM'." in result.stderr


def test_pulses_rest_at_a_standstill_and_what_is_given_is_kept(init):
    tidy = motion("base")
    tidy |= {"Motor (us)": 1520 + 400 * tidy.pop("cmd_vx")}
    still = {name: np.r_[each, each[-1].repeat(99)] for name, each in tidy.items()}
    for name, value in {"Motor (us)": 1520, "vx": 0, "wz": 0, "cmd_wz": 0}.items():
        still[name][400:] = value
    options = "--input=Motor (us)", "--input=cmd_wz=-2:2", "--dt=0.1"
    _, task = init(still | {"t": 0.05 * np.arange(499)}, *options)
    assert (task.inputs[0].name, task.inputs[0].rest) == ("motor", 1520)
    assert (task.inputs[1].limits, task.dt) == ((-2, 2), 0.1)


def test_a_ramp_becomes_a_rate_and_slow_states_a_longer_step(init):
    tidy = motion("base")
    for step in range(1, 400):
        last = tidy["cmd_vx"][step - 1]
        tidy["cmd_vx"][step] = np.clip(tidy["cmd_vx"][step], last - 0.06, last + 0.06)
    poses = {name: tidy[name] for name in ("x", "y", "yaw", "cmd_vx", "cmd_wz")}
    _, task = init(poses | {"t": 4 * tidy["t"]})
    assert (task.dt, task.inputs[0].rate, task.inputs[1].rate) == (0.2, 0.3, None)


def test_a_car_is_told_by_how_it_turns(init, tmp_path):
    tidy = motion("base")
    yaw = np.cumsum(tidy["vx"] * tidy["cmd_wz"]) * 0.1
    place = np.cumsum(tidy["vx"] * np.exp(1j * yaw)) * 0.05
    columns = {"t": tidy["t"], "x": place.real, "y": place.imag, "yaw": yaw}
    init(columns | {"a": tidy["cmd_vx"], "b": tidy["cmd_wz"]}, "--input=a", "--input=b")
    assert "# Guessed: car" in (tmp_path / "robot.yaml").read_text()


@pytest.mark.parametrize(("kind", "first"), [("base", "The track"), ("arm", "The states")])
def test_the_report_draws_the_log_and_keeps_its_titles_text(init, cli, tmp_path, kind, first):
    tidy, (*others, last) = motion(kind), forms.ROBOTS[kind][1]
    tidy["<b>$u_$"] = tidy.pop(last)
    tidy["t"][200:] += 5
    init(tidy, *(f"--input={name}" for name in (*others, "<b>$u_$")))
    report, task = tmp_path / "report.html", tmp_path / "robot.yaml"
    assert cli("inspect", tmp_path / "log.csv", "--task", task, "--report", report).returncode == 0
    page = report.read_text()
    assert page.count("<img") == 3 and first in page and "<td>gap or restart</td><td>1</td>" in page
    assert "&lt;b&gt;$u_$" in page and "<b>" not in page


def test_a_cart_slides_and_unknown_states_are_asked_for(init):
    t, a, b, *_, force = motion("arm").values()
    result, _ = init({"t": t, "heat": a, "level": b, "force": force}, "--input=force")
    assert "states among heat, level, force. Name each with --state" in result.stderr
    _, task = init(
        {"t": t, "cart_pos": t, "pole_angle": forms.wrapped(t), "force": force}, "--input=force"
    )
    assert task.state_names == ("cart", "pole_angle", "cart_rate", "pole_angle_rate")
    assert task.angles == (False, True, False, False)
