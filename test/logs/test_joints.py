"""What `init --from` makes of joints: which inputs are positions, and which angles wrap."""

import numpy as np
import pytest
from rosbags.rosbag2 import Writer

from mppi_dk import load_task
from mppi_dk.logs import read_logs

from . import forms
from .test_message_types import STORE, make

DT, STEPS = 0.02, 1500
HOME = np.array([-1.5, 0.3])
ARM = "--kind=arm", "--state=a", "--state=b", "--state=da", "--state=db"
INPUTS = "--input=u1", "--input=u2"


def servo(command, angles, rates):
    return 300 * (command - angles) - 30 * rates - 6 * np.cos(angles)


def velocity(command, angles, rates):
    return 20 * (command - rates)


def torque(command, angles, rates):
    return command - 2 * rates - [12, 0]


PILOTS = {
    servo: lambda wanted, angles, rates: wanted,
    velocity: lambda wanted, angles, rates: wanted - angles,
    torque: lambda wanted, angles, rates: 9 * (wanted - angles) - 4 * rates + [12, 0],
}


def motion(drive, home=HOME, reach=0.6):
    """Two joints that a pilot takes to random poses. Commands act two steps late."""
    poses = home + np.random.default_rng(0).uniform(-reach, reach, (STEPS // 30, 2))
    angles, rates, rows = np.array(home, float), np.zeros(2), []
    sent = [PILOTS[drive](angles, angles, rates)] * 2
    for step, wanted in enumerate(poses.repeat(30, axis=0)):
        sent.append(PILOTS[drive](wanted, angles, rates))
        rows.append([step * DT, *angles, *rates, *sent[-1]])
        rates = rates + DT * drive(sent[-3], angles, rates)
        angles = angles + DT * rates
    return dict(zip(("t", "a", "b", "da", "db", "u1", "u2"), np.array(rows).T, strict=True))


@pytest.fixture
def init(cli, tmp_path):
    """`init(columns or a bag, *options)`: the task that it writes."""

    def run(log, *options):
        log = forms.write(tmp_path / "log.csv", log) if isinstance(log, dict) else log
        result = cli("init", path := tmp_path / "robot.yaml", "--from", log, *options)
        assert result.returncode == 0, result.stderr
        return load_task(path)

    return run


def setpoints(task):
    return [item.setpoint for item in task.inputs]


@pytest.mark.parametrize("states", [ARM, ("--state=a", "--state=b")])
def test_a_servos_input_is_a_position_for_the_joint_that_follows_it(init, states):
    log = motion(servo)
    task = init(log, *states, "--input=u2", "--input=u1")
    assert setpoints(task) == ["b", "a"]
    commands = np.array([log["u2"], log["u1"]])
    np.testing.assert_allclose([task.low, task.high], np.quantile(commands, [0, 1], 1), atol=0.01)
    np.testing.assert_allclose(task.rest, HOME[::-1], atol=0.2)


@pytest.mark.parametrize("drive", [velocity, torque])
@pytest.mark.parametrize("home", [HOME, (0, 0)])
def test_a_speed_or_a_torque_is_no_position(init, drive, home):
    assert setpoints(init(motion(drive, home), *ARM, *INPUTS)) == [None, None]


@pytest.mark.parametrize("states", ["ap", "pq"])
def test_a_speed_is_no_position_whatever_it_is_called(init, states):
    log = motion(velocity)
    log |= {"p": log.pop("da"), "q": log.pop("db")}
    task = init(log, *(f"--state={name}" for name in states), *INPUTS)
    assert setpoints(task) == [None, None] and not task.rest.any()


@pytest.mark.parametrize("kind", ["base", "drone"])
def test_a_body_has_no_setpoints(init, kind):
    inputs = (f"--input={name}" for name in forms.ROBOTS[kind][1])
    assert not any(setpoints(init(forms.motion(kind, np.random.default_rng(1)), *inputs)))


def test_a_loaded_joint_rests_at_the_torque_that_bears_it(init):
    log = motion(torque, reach=0.3)
    task = init(log, *ARM, *INPUTS)
    assert task.rest.tolist() == [pytest.approx(12, abs=0.2), 0]
    assert task.low[0] == pytest.approx(log["u1"].min(), abs=0.01) and task.low[0] > 0


def test_only_a_joint_that_leaps_by_a_turn_wraps(init):
    log = motion(velocity, home=(np.pi, np.pi), reach=2)
    task = init(log | {"b": forms.wrapped(log["b"])}, *ARM, *INPUTS)
    assert task.angles == (False, True, False, False)


def test_without_a_log_only_a_named_joint_wraps_and_no_other_is_learned_to_leap(cli, tmp_path):
    cli("init", path := tmp_path / "robot.yaml", *ARM, "--angle=a", "--input=u1=-4:4")
    task, log = load_task(path), motion(velocity, home=(np.pi, np.pi), reach=2)
    assert task.angles == (True, False, False, False)
    read = read_logs(forms.write(tmp_path / "log.csv", log | {"b": forms.wrapped(log["b"])}), task)
    assert max(np.abs(np.diff(each.states[:, 1])).max(initial=0) for each in read.episodes) < 0.1
    assert [each for each in read.warnings if "b leaps by whole turns" in each]


def record(path, log, groups):
    """Each group of joints has its own message. A gripper reports at every tenth step."""
    columns = {"hip": "a", "knee": "b", "finger": "t"}
    layout = make("std_msgs/MultiArrayLayout", [], 0)
    with Writer(path, version=9) as writer:
        states, commands = (
            writer.add_connection(topic, kind, typestore=STORE)
            for topic, kind in (
                ("/joint_states", "sensor_msgs/msg/JointState"),
                ("/arm/commands", "std_msgs/msg/Float64MultiArray"),
            )
        )
        for step, t in enumerate(log["t"]):
            now = 10**9 + round(1e9 * t)
            header = make(
                "std_msgs/Header", make("builtin_interfaces/Time", *divmod(now, 10**9)), ""
            )
            for names in [*groups, *[["finger"]] * (step % 10 == 0)]:
                angles = np.array([log[columns[name]][step] for name in names])
                joints = make("sensor_msgs/JointState", header, names, angles, *np.zeros((2, 0)))
                writer.write(states, now, STORE.serialize_cdr(joints, states.msgtype))
            sent = np.array([log["u1"][step], log["u2"][step]])
            command = make("std_msgs/Float64MultiArray", layout, sent)
            writer.write(commands, now + 1000, STORE.serialize_cdr(command, commands.msgtype))
    return path


@pytest.mark.parametrize("groups", [[["hip", "knee"]], [["hip"], ["knee"]]])
def test_a_bags_joints_keep_their_names_however_they_are_sent(init, tmp_path, groups):
    task = init(bag := record(tmp_path / "bag", log := motion(servo), groups))
    assert task.state_names == ("hip", "knee", "hip_rate", "knee_rate")
    assert setpoints(task) == ["hip", "knee"] and not task.ros.joints
    (episode,) = read_logs(bag, task).episodes
    np.testing.assert_allclose(episode.states[:, :2], np.c_[log["a"], log["b"]][1:])


def test_other_names_for_a_bags_joints_are_written_down(init, tmp_path):
    task = init(bag := record(tmp_path / "bag", log := motion(servo), [["hip", "knee"]]), *ARM)
    assert task.ros.joints == {"a": "hip", "b": "knee"} and setpoints(task) == ["a", "b"]
    (episode,) = read_logs(bag, task).episodes
    np.testing.assert_allclose(episode.states[:, :2], np.c_[log["a"], log["b"]][1:])
