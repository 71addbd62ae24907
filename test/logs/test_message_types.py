"""Bags of cars, of motion capture, and with the pose on tf alone; and tasks written from them."""

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mppi_dk import load_task
from mppi_dk.errors import LogError
from mppi_dk.logs import read_logs
from mppi_dk.task import with_overrides

from . import forms

TASK = forms.task_of("base")
TIDY = forms.motion("base", np.random.default_rng(0), 100)
STORE = get_typestore(Stores.ROS2_JAZZY)
DRIVE = "steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk"
STORE.register(
    get_types_from_msg(
        "\n".join(f"float32 {f}" for f in DRIVE), "ackermann_msgs/msg/AckermannDrive"
    )
)


def make(name, *fields):
    package, _, name = name.rpartition("/")
    return STORE.types[f"{package or 'geometry_msgs'}/msg/{name}"](*fields)


def link(t, parent, child, x, y, yaw):
    stamp = make("builtin_interfaces/Time", *divmod(round(1e9 * t), 10**9))
    turn = make("Quaternion", 0, 0, np.sin(yaw / 2), np.cos(yaw / 2))
    transform = make("Transform", make("Vector3", x, y, 0), turn)
    return make("TransformStamped", make("std_msgs/Header", stamp, parent), child, transform)


def tree(body):
    """The robot's frame is turned on, and ahead of, the one that odometry moves."""

    def message(t, x, y, yaw):
        axle = x - 0.2 * np.cos(yaw - 0.5), y - 0.2 * np.sin(yaw - 0.5), yaw - 0.5
        links = [
            link(t, "map", "odom", t // 2, 0, 0),
            link(t, "odom", "axle", *axle),
            link(t, "axle", body, 0.2, 0, 0.5),
            link(t, body, "wheel", 0, 0.2, 9 * t),
        ]
        return make("tf2_msgs/TFMessage", links)

    return message


POSES = {
    "/pose2d": lambda t, *pose: make("Pose2D", *pose),
    "/vicon/rover": lambda t, *pose: link(t, "world", "rover", *pose),
    "/tf": tree("base_link"),
}
COMMANDS = {
    "/cmd_vel": lambda v, w: make("Twist", make("Vector3", v, 0, 0), make("Vector3", 0, 0, w)),
    "/drive": lambda v, w: make("ackermann_msgs/AckermannDrive", w, 0, v, 0, 0),
    "/wheels/commands": lambda *both: make(
        "std_msgs/Float64MultiArray", make("std_msgs/MultiArrayLayout", [], 0), np.array(both)
    ),
}


def record(path, topic, pose, commands="/cmd_vel"):
    connections = {}
    with Writer(path, version=9) as writer:
        for t, x, y, yaw, *_, v, w in zip(*TIDY.values(), strict=True):
            messages = {topic: pose(t, x, y, yaw), commands: COMMANDS[commands](v, w)}
            for name, message in messages.items():
                kind = message.__msgtype__
                if name not in connections:
                    connections[name] = writer.add_connection(name, kind, typestore=STORE)
                writer.write(connections[name], round(1e9 * t), STORE.serialize_cdr(message, kind))
    return path


@pytest.fixture
def expected(tmp_path):
    poses = {name: TIDY[name] for name in TIDY if name not in ("vx", "vy", "wz")}
    return read_logs(forms.write(tmp_path / "tidy.csv", poses), TASK).episodes


@pytest.mark.parametrize("topic", POSES)
def test_each_kind_of_pose_is_found(tmp_path, same, expected, topic):
    same(read_logs(record(tmp_path / "bag", topic, POSES[topic]), TASK).episodes, expected, 1e-6)


def test_a_robots_frame_of_an_unusual_name_is_asked_for(tmp_path, same, expected):
    path = record(tmp_path / "bag", "/tf", tree("hull"))
    with pytest.raises(LogError, match=r"odom, axle with --set ros\.base_frame="):
        read_logs(path, TASK)
    task = with_overrides(TASK, {"ros": {"base_frame": "hull"}})
    same(read_logs(path, task).episodes, expected, 1e-6)


@pytest.mark.parametrize(
    ("poses", "commands", "source", "command"),
    [
        ("/tf", "/cmd_vel", "tf", "cmd_vel"),
        ("/vicon/rover", "/drive", "pose", "cmd_ackermann"),
        ("/pose2d", "/wheels/commands", "pose", "cmd_array"),
    ],
)
def test_init_writes_the_topics_of_a_bag(
    tmp_path, cli, same, expected, poses, commands, source, command
):
    path = record(tmp_path / "bag", poses, POSES[poses], commands)
    assert cli("init", tmp_path / "robot", "--from", path).returncode == 0
    task = load_task(tmp_path / "robot.yaml")
    assert (task.ros.source, task.ros.command) == (source, command)
    assert [task.ros.topic(n).strip("/") for n in (source, command)] == [poses[1:], commands[1:]]
    same(read_logs(path, task).episodes, expected, 1e-6)
