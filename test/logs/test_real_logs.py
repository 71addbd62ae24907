"""Logs of real robots, as their owners published them."""

import json

import numpy as np
import pytest

import mppi_dk
from mppi_dk.logs import read_logs
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import with_overrides

pytestmark = pytest.mark.real_data


def test_the_turtlebot_is_aligned_and_its_spike_is_gone(real_data, cli, tmp_path):
    bag, tidy = real_data / "bags" / "turtlebot3", tmp_path / "tidy.csv"
    found = json.loads(cli("inspect", bag, "--task=diff_drive", "--json", "--export", tidy).stdout)
    assert found["transitions"] > 1200 and found["dropped_by_reason"]["spike"] == 1
    assert found["logs"][0]["clock_offset"] == pytest.approx(0.77, abs=0.01)
    assert all(each["delay"] <= 0.25 for each in found["inputs"].values())
    assert np.abs(np.genfromtxt(tidy, delimiter=",", names=True)["wz"]).max() < 0.4


def test_gazebos_simulated_stamps_are_aligned(real_data):
    task = mppi_dk.load_task("diff_drive")
    (episode,) = read_logs(real_data / "bags" / "gazebo-db3", task).episodes
    assert len(episode) > 520
    assert np.corrcoef(episode.inputs[:-2, 1], episode.states[3:, 5])[0, 1] > 0.9


@pytest.mark.parametrize(
    ("bag", "topic"),
    [("talker", "/topic"), ("split-no-metadata", "/chatter"), ("empty", "/rosout")],
)
def test_a_bag_without_a_robot_is_refused_with_its_topics(real_data, cli, bag, topic):
    result = cli("inspect", real_data / "bags" / bag, "--task", "diff_drive")
    assert result.returncode == 2
    assert bag in result.stderr and topic in result.stderr


def test_the_go2s_velocities_come_from_its_poses(real_data):
    logs = read_logs(real_data / "go2" / "run-1", mppi_dk.load_task("go1"))
    assert len(logs.episodes) == 61 and not logs.dropped and not logs.warnings
    means = [np.r_[e.states[30:60, 3:].mean(0), e.inputs[30:60].mean(0)] for e in logs.episodes]
    assert (np.corrcoef(np.transpose(means)).diagonal(3) > 0.8).all()


def test_the_pendulum_is_resampled_to_the_tasks_period(real_data):
    logs = read_logs(real_data / "pendulum", mppi_dk.load_task("pendulum"))
    assert [len(episode) for episode in logs.episodes] == pytest.approx([120, 400, 800], abs=1)


FORMS = {
    "base": """bagpy plotjuggler.csv camel-case.csv underscore-time.csv pose-10hz.csv ros2-echo
    repeated-pose-100hz.csv repeated-odom-100hz.csv stale-gyro.csv log.npz log.mat log.parquet
    log.xlsx log.ulg pose2d.bag tf-only.bag lat-lon.csv slow-degrees.csv quaternion-q0123.csv
    no-header.csv no-time.csv array-cells.csv""",
    "car": "ackermann-mcap ackermann-db3",
    "flyer": "quaternion-3d.csv",
    "joint": "angle-only.csv",
}
SETTLED_BY = {
    "quaternion-q0123.csv": {"quaternion": "wxyz"},
    "no-header.csv": {"columns": ["t", "x", "y", "yaw", "vx", "vy", "wz", "cmd_vx", "cmd_wz"]},
    "no-time.csv": {"rate": 20},
    "array-cells.csv": {"signals": {"cmd_vx": {"source": "u[0]"}, "cmd_wz": {"source": "u[1]"}}},
}


@pytest.mark.parametrize(("name", "form"), [(n, f) for n in FORMS for f in FORMS[n].split()])
def test_one_motion_is_the_same_in_each_form(real_data, name, form):
    folder, slowness = real_data / "forms", 20 if "slow" in form else 1
    task = mppi_dk.load_task(folder / f"{name}.yaml", {"dt": 0.05 * slowness})
    if settings := SETTLED_BY.get(form):
        with pytest.raises(mppi_dk.Error, match=f"logs.{next(iter(settings))}|--source cmd_vx"):
            read_logs(folder / form, task)
        task = with_overrides(task, {"logs": settings})
    (episode,) = read_logs(folder / form, task).episodes
    assert len(episode) >= 118
    clean = np.genfromtxt(folder / "clean.csv", delimiter=",", names=True)[-len(episode.states) :]
    truth = {
        key: clean[key] / (slowness if key in ("vx", "wz") else 1) for key in clean.dtype.names
    }
    truth |= {"theta": clean["yaw"], "theta_rate": clean["wz"], "roll": 0, "pitch": 0}
    if "lat" in form:
        truth |= {"x": clean["x"] - 1, "y": clean["y"] + 2}
    for state, values in zip(task.state_names, episode.states.T, strict=True):
        error = np.sqrt(np.mean(np.angle(np.exp(1j * (values - truth[state]))) ** 2))
        # A difference of poses at 10 Hz is up to two steps old.
        late = np.std(truth[state][2:] - truth[state][:-2]) if state in derivable(task) else 0
        assert error < late + 0.01 / slowness, state
    np.testing.assert_allclose(episode.inputs[:, -1], clean["cmd_wz"][:-1], atol=1e-6)


def test_the_cars_and_the_drones_tasks_need_only_their_commands(real_data, cli, tmp_path):
    cli(
        "init",
        tmp_path / "car",
        "--from",
        real_data / "dart",
        "--input=throttle",
        "--input=steering",
    )
    car = mppi_dk.load_task(tmp_path / "car.yaml")
    assert car.body.navigates and car.logs.signals["t"].source == "vicon time"
    assert car.logs.signals["wz"].source == "none"
    motors = [f"--input=motor_motor_m{number}" for number in range(1, 5)]
    cli("init", tmp_path / "drone", "--from", real_data / "crazyflie", *motors)
    drone = mppi_dk.load_task(tmp_path / "drone.yaml")
    assert drone.body.flies and drone.dt == 0.02 and drone.logs.frame == "world"
    assert (drone.rest > 50_000).all()
