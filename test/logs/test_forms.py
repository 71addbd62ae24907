"""No misreading in silence: a motion comes back the same from any form, or is refused."""

import re

import numpy as np
import pytest

from mppi_dk.errors import LogError
from mppi_dk.logs import read_logs
from mppi_dk.task import with_overrides
from mppi_dk.task.logs import Guesses

from . import forms


def outcome(seed, folder):
    """`same`, or else the refusal."""
    random = np.random.default_rng(seed)
    kind = forms.pick(random, "base", *forms.ROBOTS)
    task, tidy = forms.task_of(kind), forms.motion(kind, random)
    try:
        logs = read_logs(forms.saved(kind, tidy, random, folder), task)
    except LogError as error:
        return str(error)
    about = kind, logs.findings[0].sources, logs.warnings, logs.dropped
    assert len(logs.episodes) == 1 and logs.transitions >= len(tidy["t"]) - 2, about
    (read,) = logs.episodes
    rows = slice(-len(read.states), None)
    truth = np.column_stack([tidy[name] for name in task.state_names])
    if "first fix" in logs.findings[0].sources.get("x", ""):
        truth[:, :2] -= truth[0, :2]
    errors, half = task.difference(read.states, truth[rows]), len(task.states) // 2
    assert np.abs(errors[:, :half]).max() < 2e-3, about
    # A backward difference is half a step late.
    steps = np.sqrt(np.mean(np.diff(truth[:, half:], axis=0) ** 2, axis=0))
    assert (np.sqrt(np.mean(errors[:, half:] ** 2, axis=0)) < 0.8 * steps + 2e-3).all(), about
    commands = np.column_stack([tidy[name] for name in task.input_names])[rows][:-1]
    np.testing.assert_allclose(read.inputs, commands, atol=1e-6)
    return "same"


@pytest.mark.parametrize("seed", range(40))
def test_a_random_motion_in_a_random_form_is_the_same_or_the_order_is_asked(seed, tmp_path):
    result = outcome(seed, tmp_path)
    assert result == "same" or "--set logs.quaternion=" in result


def tidy_log(kind="base", steps=400):
    return forms.task_of(kind), forms.motion(kind, np.random.default_rng(3), steps)


def poses_of(tidy):
    return {name: tidy[name] for name in ("t", "x", "y", "yaw", "cmd_vx", "cmd_wz")}


def with_logs(task, **keys):
    return with_overrides(task, {"logs": keys})


def test_the_runs_in_a_folder_of_topics_are_each_joined(tmp_path, same):
    task, tidy = tidy_log()
    expected = read_logs(forms.write(tmp_path / "tidy.csv", tidy), task).episodes
    (folder := tmp_path / "topics").mkdir()
    twist = {"t": tidy["t"] + 0.002, "linear.x": tidy["cmd_vx"], "angular.z": tidy["cmd_wz"]}
    for run in "ab":
        forms.write(folder / f"{run}_odom.csv", {n: tidy[n] for n in ("t", *task.state_names)})
        forms.write(folder / f"{run}_cmd_vel.csv", twist)
        forms.write(folder / f"{run}_imu.csv", {"t": tidy["t"], "acc.x": tidy["y"]})
    same(read_logs(folder, task).episodes, 2 * expected)
    same(read_logs([folder / "a_cmd_vel.csv", folder / "a_odom.csv"], task).episodes, expected)
    forms.write(folder / "a_cmd_vel.csv", twist | {"t": twist["t"] + 1e3})
    with pytest.raises(LogError, match="share no stretch of time"):
        read_logs(folder.glob("a_*"), task)


def test_a_pose_that_freezes_under_way_is_a_gap_and_a_standstill_is_not(tmp_path):
    task, tidy = tidy_log()
    columns = poses_of(tidy)
    start = int(np.abs(tidy["vx"][:120]).argmax()) - 8
    for name in "x", "y", "yaw":
        columns[name][start : start + 8] = columns[name][start]
        columns[name][300:] = columns[name][300]
    logs = read_logs(forms.write(tmp_path / "log.csv", columns), task)
    assert logs.dropped == {"repeated pose": 7, "gap or restart": 1}
    assert not logs.episodes[-1].states[-90:, 3:].any()


def test_the_repeats_of_a_coarse_encoder_are_measurements(tmp_path):
    task, tidy = tidy_log("arm")
    columns = {name: tidy[name] for name in ("t", "tau1", "tau2")}
    columns |= {name: (np.unwrap(tidy[name]) / 30).round(2) for name in ("shoulder", "elbow")}
    logs = read_logs(forms.write(tmp_path / "log.csv", columns), task)
    assert logs.transitions == 398 and not logs.dropped


def test_a_stale_column_is_left_if_guessed_and_warned_of_if_named(tmp_path):
    task, tidy = tidy_log()
    path = forms.write(tmp_path / "log.csv", poses_of(tidy) | {"gyro z": np.roll(tidy["wz"], 3)})
    for source, used, warned in (None, False, True), ("gyro z", True, True), ("none", False, False):
        logs = read_logs(path, with_logs(task, signals={"wz": {"source": source}}))
        assert (logs.findings[0].sources["wz"] == "gyro z") == used
        assert any("stale" in each for each in logs.warnings) == warned


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda c: {"yaw": c["yaw"] + 0.6}, "--offset yaw=-0.60"),
        (lambda c: {"yaw": c["yaw"] + np.pi}, "times cmd_vx"),
        (lambda c: {"y": -c["y"], "yaw": -c["yaw"]}, "times cmd_wz"),
        (lambda c: {"yaw": c["yaw"] + c["t"]}, "direction of travel"),
        (lambda c: {"x": 100 * c["x"], "y": 100 * c["y"]}, "times cmd_vx"),
        (lambda c: {"x": 11 + c["x"] / 7e4, "y": 48 + c["y"] / 1e5}, "times cmd_vx"),
    ],
)
def test_a_fault_that_cannot_be_corrected_is_warned_of(tmp_path, change, words):
    task, tidy = tidy_log()
    logs = read_logs(forms.write(tmp_path / "log.csv", poses_of(tidy) | change(tidy)), task)
    assert words in " ".join(logs.warnings)


def test_millimetres_without_a_unit_are_refused_and_a_row_of_units_is_read(tmp_path, same):
    task, tidy = tidy_log()
    expected = read_logs(forms.write(tmp_path / "tidy.csv", poses_of(tidy)), task).episodes
    small = poses_of(tidy) | {"x": 1e3 * tidy["x"], "y": 1e3 * tidy["y"]}
    with pytest.raises(LogError, match=r"--scale x=0\.001"):
        read_logs(path := forms.write(tmp_path / "log.csv", small), task)
    path.write_text(path.read_text().replace("\n", "\ns,[mm],[mm],rad,,\n", 1))
    same(read_logs(path, task).episodes, expected)


def test_each_guess_can_be_switched_off(tmp_path):
    task, tidy = tidy_log()
    columns = tidy | {"yaw": np.pi / 2 - tidy["yaw"], "vx": -tidy["vx"]}
    path = forms.write(
        tmp_path / "log.csv",
        {k: v.repeat(2) for k, v in columns.items()} | {"t": np.arange(800) * 0.025},
    )
    logs = read_logs(path, with_logs(task, guess=dict.fromkeys(Guesses.model_fields, False)))
    np.testing.assert_allclose(logs.episodes[0].states[:, 3], -tidy["vx"], atol=1e-9)
    np.testing.assert_allclose(np.sin(logs.episodes[0].states[:, 2]), np.cos(tidy["yaw"]))
    assert not logs.dropped
    path.write_text(path.read_text().replace("yaw", "theta"))
    with pytest.raises(LogError, match="no column for yaw"):
        read_logs(path, with_logs(task, guess={"names": False}))


@pytest.mark.parametrize("title", ["measured_speed", "velocity", "speed_error", "accel_speed"])
def test_a_measurement_is_not_taken_for_a_command(tmp_path, title):
    task, tidy = tidy_log()
    inputs = [{"name": name, "limits": [-1, 1]} for name in ("speed", "cmd_wz")]
    tidy[title] = tidy.pop("cmd_vx")
    with pytest.raises(LogError, match="no column for speed"):
        read_logs(forms.write(tmp_path / "log.csv", tidy), with_overrides(task, {"inputs": inputs}))


def test_what_a_message_asks_for_settles_it(tmp_path, same):
    task, tidy = tidy_log()
    text = forms.write(path := tmp_path / "log.csv", tidy).read_text()
    expected = read_logs(path, task).episodes
    path.write_text(re.sub(r"(?m)^[^,]*,", "", text.partition("\n")[2]))
    with pytest.raises(LogError, match=r"no header.*logs\.columns"):
        read_logs(path, task)
    with pytest.raises(LogError, match=r"logs\.rate=20"):
        read_logs(path, task := with_logs(task, columns=list(tidy)[1:]))
    same(read_logs(path, with_logs(task, rate=20)).episodes, expected)


@pytest.mark.parametrize("cell", ["[{}, {}]", "({}, {})", "[{} {}]", "array([{}, {}])"])
def test_arrays_in_cells_are_columns(tmp_path, same, cell):
    task, tidy = tidy_log()
    expected = read_logs(forms.write(tmp_path / "tidy.csv", tidy), task).episodes
    for title, names in ("pos", ("x", "y")), ("u", task.input_names):
        tidy[title] = [*map(cell.format, *map(tidy.pop, names))]
    signals = {"cmd_vx": {"source": "u[0]"}, "cmd_wz": {"source": "u[1]"}}
    path = forms.write(tmp_path / "log.csv", tidy)
    same(read_logs(path, with_logs(task, signals=signals)).episodes, expected)


@pytest.mark.parametrize(
    "header",
    [
        "Time (s),X,Y,Heading,v,v_y,omega,v_cmd,w_cmd",
        "ros_time,xpos,ypos,euler_z,xvel,yvel,yawRate,cmdLinear,cmdAngular",
        "elapsed_s,gt_x,gt_y,yaw_angle,x_dot,y_dot,dyaw,v_des,omega_ref",
        "t,East,North,orientation,surge,sway,gyroZ,u_v,u_omega",
        "sec,x_meas,y_meas,psi,vel[0],vel[1],angvel_z,cmd.twist.linear.x,cmd.twist.angular.z",
    ],
)
def test_titles_are_found_however_they_are_spelled(tmp_path, same, header):
    task, tidy = tidy_log()
    expected = read_logs(forms.write(tmp_path / "tidy.csv", tidy), task).episodes
    columns = dict(zip(header.split(","), tidy.values(), strict=True))
    others = dict.fromkeys(["acc_x", "goal_x", "angle_y", "x_error", "steer_angle"], tidy["t"])
    same(read_logs(forms.write(tmp_path / "log.csv", others | columns), task).episodes, expected)


@pytest.mark.parametrize("node", ["_slash", "jackal_velocity_controller", "diff_drive"])
def test_rostopics_files_go_by_their_stamps(tmp_path, same, node):
    task, tidy = tidy_log()
    expected = read_logs(forms.write(tmp_path / "tidy.csv", tidy), task).episodes
    stamps = forms.START * 10**9 + (1e9 * tidy["t"]).round().astype(int)
    fields = {
        "header.stamp": stamps,
        **{f"pose.pose.position.{axis}": tidy[axis] for axis in "xy"},
        "pose.pose.orientation.z": np.sin(tidy["yaw"] / 2),
        "pose.pose.orientation.w": np.cos(tidy["yaw"] / 2),
        **{f"twist.twist.linear.{axis}": tidy[f"v{axis}"] for axis in "xy"},
        "twist.twist.angular.z": tidy["wz"],
        "pose.covariance0": tidy["t"],
    }
    late = stamps + np.random.default_rng(0).integers(10**7, size=len(stamps))
    twist = {"field.linear.x": tidy["cmd_vx"], "field.angular.z": tidy["cmd_wz"]}
    (folder := tmp_path / "run").mkdir()
    odom = {"%time": late} | {f"field.{name}": each for name, each in fields.items()}
    forms.write(folder / f"{node}-odom.csv", odom)
    forms.write(folder / "cmd_vel.csv", {"%time": late + 10**6} | twist)
    same(read_logs(folder, task).episodes, expected)


def test_a_hovering_drones_small_angles_in_degrees_are_told(tmp_path):
    task, tidy = tidy_log("drone")
    poses = {name: each for name, each in tidy.items() if name[0] not in "vw"}
    poses |= {"roll": 10 * tidy["roll"], "pitch": 10 * tidy["pitch"], "yaw": tidy["roll"]}
    (read,) = read_logs(forms.write(tmp_path / "log.csv", poses), task).episodes
    np.testing.assert_allclose(read.states[:, 3], np.radians(poses["roll"][1:]), atol=1e-9)
