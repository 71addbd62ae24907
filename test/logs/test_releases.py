"""What differs between the releases of ROS 2, and between those of PX4."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from mppi_dk.errors import LogError
from mppi_dk.logs import read_logs
from mppi_dk.logs.inference.robot import infer_robot
from mppi_dk.logs.read.bags import files
from mppi_dk.logs.read.discovery import find_logs
from mppi_dk.signals.findings import Findings
from mppi_dk.task import Input

from . import forms

TIDY = forms.motion("base", np.random.default_rng(0), 100)
SOURCES = {"cmd_vx": "thrust_body[0]", "cmd_wz": "yaw"}
SIGNALS = {name: {"source": f"vehicle_rates_setpoint/{at}"} for name, at in SOURCES.items()}
TASK = forms.task_of("base", logs={"signals": SIGNALS})


def test_lyricals_parts_are_one_bag_for_each_recording(tmp_path):
    first = [f"{n}_my_run_2026_05_30-10_{n + 10}_{59 - n}.mcap" for n in range(12)]
    second = [f"{n}_my_run_2026_05_30-11_00_0{n}.mcap" for n in range(2)]
    older = [f"rosbag2_2024_05_30-11_00_00_{n}.mcap" for n in range(2)]
    for name in *first, *second, *older:
        (tmp_path / name).touch()
    assert [[f.name for f in log.files] for log in find_logs(tmp_path)] == [first, second, older]


@pytest.mark.parametrize(
    ("release", "defined"), [("ROS2_HUMBLE", True), ("ROS2_HUMBLE", False), ("ROS2_JAZZY", True)]
)
def test_a_type_that_changed_is_decoded_as_it_was_written(tmp_path, release, defined):
    store = get_typestore(Stores[release])
    kind = "sensor_msgs/msg/Range"
    header = store.types["std_msgs/msg/Header"](
        store.types["builtin_interfaces/msg/Time"](1, 0), ""
    )
    variance = [0.25] * (release == "ROS2_JAZZY")
    sent = store.types[kind](header, 0, 0.5, 0.0, 4.0, 1.5, *variance)
    with Writer(tmp_path / "bag", version=9) as writer:
        connection = writer.add_connection("/sonar", kind, typestore=store)
        writer.write(connection, 1, store.serialize_cdr(sent, kind))
    (path,) = tmp_path.glob("bag/*.db3")
    if not defined:
        with closing(sqlite3.connect(path)) as database:
            database.execute("DROP TABLE message_definitions")
    ((channel, _, data),) = files.messages([path], lambda _: True, Findings(""))
    message = files.decoder(channel)(data)
    assert (message.range, hasattr(message, "variance")) == (1.5, bool(variance))


def rover(path, **flags):
    """As PX4 1.13 logs one: north, east and down, and with waypoints that have velocities."""
    zeros = 0 * TIDY["t"]
    heading = np.pi / 2 - TIDY["yaw"]
    velocity = TIDY["vx"] * np.exp(1j * heading)
    place = {"x": TIDY["y"], "y": TIDY["x"], "z": zeros}
    valid = dict.fromkeys(["xy_valid", "v_xy_valid"], zeros + 1) | {"z_valid": zeros} | flags
    topics = {
        "vehicle_local_position": place
        | {"vx": velocity.real, "vy": velocity.imag, "vz": zeros}
        | valid,
        "vehicle_attitude": {"q": np.c_[np.cos(heading / 2), zeros, zeros, np.sin(heading / 2)]},
        "vehicle_angular_velocity": {"xyz": np.c_[zeros, zeros, -TIDY["wz"]]},
        "vehicle_rates_setpoint": {
            "yaw": -TIDY["cmd_wz"],
            "thrust_body": np.c_[TIDY["cmd_vx"], zeros, zeros],
        },
        "position_setpoint_triplet": {
            f"{which}.v{axis}": zeros for which in ("previous", "current") for axis in "xyz"
        },
    }
    return forms.write_ulog(path, {name: each | {"t": TIDY["t"]} for name, each in topics.items()})


def test_unused_setpoints_do_not_block_a_task_and_rates_turn_with_the_states(tmp_path):
    inputs = [Input(name=each["source"], limits=(0, 0)) for each in SIGNALS.values()]
    _, logs = infer_robot([rover(tmp_path / "log.ulg")], inputs=inputs)
    (episode,) = logs.episodes
    np.testing.assert_allclose(episode.inputs.T, [TIDY[n][:-1] for n in SOURCES], atol=1e-6)
    np.testing.assert_allclose(episode.states[:, 5], TIDY["wz"], atol=1e-6)


def test_positions_that_px4_does_not_trust_are_left_out(tmp_path):
    logs = read_logs(rover(tmp_path / "log.ulg", xy_valid=np.arange(100) >= 30), TASK)
    np.testing.assert_allclose(logs.episodes[0].states[:, 0], TIDY["x"][30:], atol=1e-5)
    assert "xy_valid is false in 30%" in logs.warnings[0]


def test_velocities_that_px4_never_trusts_come_from_the_poses(tmp_path):
    logs = read_logs(rover(tmp_path / "log.ulg", v_xy_valid=np.zeros(100)), TASK)
    assert logs.findings[0].sources["vx"] == "differences of the poses"


def test_a_log_without_any_position_says_so(tmp_path):
    with pytest.raises(LogError, match="xy_valid is never true"):
        read_logs(rover(tmp_path / "log.ulg", xy_valid=np.zeros(100)), TASK)
