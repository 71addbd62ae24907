"""What a log needed is written down, and the live robot gets it too."""

import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk.kernel.arithmetic import rotate, wrap
from mppi_dk.logs import read_logs
from mppi_dk.perception.estimator import Estimator
from mppi_dk.signals.driver import Driver


def in_world(states):
    return np.c_[states[:, :3], np.transpose(rotate(*states.T[[3, 4, 2]])), states[:, 5]]


def on_a_compass(states):
    return np.c_[states[:, :2], wrap(math.pi / 2 - states[:, 2]), states[:, 3:]]


FAULTS = {
    "world": (in_world, [], {"world_frame": ("linear",)}),
    "empty": (lambda x: x * [1, 1, 1, 0, 0, 0], [], {"derived": ("vx", "vy", "wz")}),
    "swapped": (lambda x: x[:, [0, 1, 2, 4, 3, 5]], [], {"derived": ("vx", "vy")}),
    "degrees": (lambda x: x * [1, 1, 1, 1, 1, 180 / math.pi], [], {"scale": {"wz": math.pi / 180}}),
    "compass": (on_a_compass, [], {"scale": {"yaw": -1}, "offset": {"yaw": math.pi / 2}}),
    "millimetres": (
        lambda x: x * [1000, 1000, 1, 1, 1, 1],
        ["--scale=x=0.001", "--scale=y=0.001"],
        {"scale": {"x": 0.001, "y": 0.001}},
    ),
    "none": (lambda x: x, [], {}),
}


def live(task, published):
    """The estimator's states for all but the first of a driver's messages."""
    estimator = Estimator(task)
    return np.array([estimator.update(task.dt * i, row) for i, row in enumerate(published)][1:])


@pytest.fixture
def initialised(cli, tmp_path):
    def run(log, *options):
        result = cli("init", tmp_path / "robot", "--from", log, *options)
        assert result.returncode == 0, result.stderr
        return mppi_dk.load_task(tmp_path / "robot.yaml")

    return run


@pytest.mark.parametrize(
    ("name", "recorder"), [*((name, False) for name in FAULTS), ("world", True), ("none", True)]
)
def test_the_live_states_are_those_of_the_repaired_bag(
    drive, topics, bag, initialised, name, recorder
):
    spoil, options, expected = FAULTS[name]
    base, episode = drive("omni", 600)
    odom, commands = topics(base, episode)
    odom = odom.but(values=spoil(episode.states))
    estimated = odom.but(name="/task_state", kind="JointState")
    path = bag(base, [odom, commands, *[estimated] * recorder])
    task = initialised(path, *options)
    written = task.ros.repairs.model_dump(exclude_defaults=True)
    assert written == {key: pytest.approx(value) for key, value in expected.items()}
    assert task.ros.source == "odom"

    read = read_logs([path], task)
    assert not [text for text in read.warnings if "corrected" in text or "converted" in text]
    (logged,) = read.episodes
    states = live(task, odom.values)
    assert task.difference(states[-500:], logged.states[-500:]) == pytest.approx(0, abs=1e-4)
    assert task.difference(states, episode.states[1:]) == pytest.approx(0, abs=0.1)

    repaired = bag(base, [estimated.but(values=episode.states), commands], name="later")
    (later,) = read_logs([repaired], task).episodes
    assert task.difference(later.states, episode.states) == pytest.approx(0, abs=1e-6)


def test_a_commands_scale_is_undone_for_the_driver_and_never_applied_twice(
    drive, topics, bag, initialised
):
    base, episode = drive()
    odom, commands = topics(base, episode)
    path = bag(base, [odom, commands.but(values=episode.inputs * [500, 1] + [1500, 0])])
    task = initialised(path, "--scale=cmd_vx=0.002", "--offset=cmd_vx=-3")
    assert Driver(task).write_command([0.2, 0.3]) == pytest.approx([1600, 0.3])
    again = {"logs": {"signals": {"cmd_vx": {"scale": 0.002, "offset": -3}}}}
    for each in task, mppi_dk.task.with_overrides(task, again):
        assert read_logs([path], each).episodes[0].inputs == pytest.approx(episode.inputs)


@pytest.mark.parametrize("name", ["world", "degrees"])
def test_a_tables_velocities_are_repaired_live_if_the_driver_has_the_same_fault(
    drive, table, save, initialised, name
):
    spoil, _, expected = FAULTS[name]
    base, episode = drive("omni", 600)
    spoiled = spoil(episode.states)
    path = save(table(base, episode) | dict(zip(base.state_names, spoiled.T, strict=True)))
    task = initialised(path)
    written = task.ros.repairs.model_dump(exclude_defaults=True)
    assert written == {key: pytest.approx(value) for key, value in expected.items()}
    (logged,) = read_logs([path], task).episodes
    assert logged.states[-500:, 3:] == pytest.approx(episode.states[-500:, 3:], abs=1e-4)
    for published in spoiled, episode.states:
        assert live(task, published)[:, 3:] == pytest.approx(episode.states[1:, 3:], abs=0.02)


def test_the_units_of_a_tables_poses_do_not_reach_the_robot(drive, table, save, initialised):
    base, episode = drive(steps=600)
    columns = table(base, episode)
    columns["yaw"] = np.degrees(columns["yaw"])
    del columns["wz"]
    repairs = initialised(save(columns)).ros.repairs
    assert repairs.model_dump(exclude_defaults=True) == {"derived": ("wz",)}


def test_a_twist_that_stays_empty_needs_no_setting_and_a_standstill_is_no_such_twist(drive):
    task, episode = drive()
    states = live(task, episode.states * [1, 1, 1, 0, 0, 0])
    assert states[40:, 3:] == pytest.approx(episode.states[41:, 3:], abs=0.2)
    assert np.abs(states[40:, 3:]).max() > 0.4

    slipping = np.outer(0.01 * np.arange(10), [1, 0, 0, 0, 0, 0])
    slipping[0, 3] = 0.2
    assert not live(task, slipping)[:, 3:].any()


def test_a_simulated_driver_publishes_what_the_repairs_undo():
    repairs = {"world_frame": ["linear", "angular"], "scale": {"z": -1}, "offset": {"yaw": 0.3}}
    driver = Driver(mppi_dk.load_task("drone", {"ros": {"repairs": repairs}}))
    state = np.random.default_rng(0).uniform(-1, 1, 12)
    assert driver.write_state(state)[6:] != pytest.approx(state[6:], abs=0.01)
    assert driver.read_states(driver.write_state(state)) == pytest.approx(state)


@pytest.mark.parametrize(
    ("ros", "words"),
    [
        ({"repairs": {"scale": {"vx": 0}}}, "cannot be zero"),
        ({"repairs": {"offset": {"vz": 1}}}, "unknown name 'vz'"),
        ({"repairs": {"derived": ["x"]}}, "not the rate"),
        ({"wheelbase": 0.5}, "speed and steering_angle"),
    ],
)
def test_repairs_that_cannot_be_made_are_refused(ros, words):
    with pytest.raises(mppi_dk.Error, match=words):
        Estimator(mppi_dk.load_task("diff_drive", {"ros": ros}))
