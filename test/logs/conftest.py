"""A simulated drive, and ways to save it as robots and people do."""

import dataclasses
import math
from functools import cache

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore

import mppi_dk
from mppi_dk.signals.messages import write_command
from mppi_dk.training import collect

START = 1_790_000_000.0
TYPES = {
    "Odometry": "nav_msgs/msg/Odometry",
    "JointState": "sensor_msgs/msg/JointState",
    "Float64MultiArray": "std_msgs/msg/Float64MultiArray",
}


@cache
def _drive(name, steps):
    collection = {"episodes": 2, "steps": steps, "scales": [1.0], "hold": 20}
    task = mppi_dk.load_task(name, {"simulator": {"collection": collection}})
    return task, collect(task)[0]


@pytest.fixture
def drive():
    """`drive(task, steps)`: the task, and an episode of its simulator."""
    return lambda name="diff_drive", steps=200: _drive(name, steps)


@pytest.fixture
def same():
    """`same(episodes, expected)` asserts that they are equal, but for whole turns."""

    def check(episodes, expected, atol=1e-9):
        assert [len(each) for each in episodes] == [len(each) for each in expected]
        for ours, theirs in zip(episodes, expected, strict=True):
            difference = ours.states - theirs.states
            turns = np.round(difference / math.tau) * math.tau
            np.testing.assert_allclose(difference - turns, 0, atol=atol)
            np.testing.assert_allclose(ours.inputs, theirs.inputs, atol=atol)

    return check


@pytest.fixture
def table():
    """`table(task, episode)`: its tidy columns, by name."""

    def make(task, episode):
        inputs = np.vstack([episode.inputs, episode.inputs[-1:]])
        columns = [task.dt * np.arange(len(inputs)), *episode.states.T.copy(), *inputs.T]
        return dict(zip(("t", *task.state_names, *task.input_names), columns, strict=True))

    return make


@pytest.fixture
def save(tmp_path):
    """`save(columns or text, name, encoding)`: the path of that CSV file."""

    def write(content, name="log.csv", encoding="utf-8"):
        if isinstance(content, dict):
            rows = [list(content), *zip(*content.values(), strict=True)]
            content = "".join(",".join(map(str, row)) + "\n" for row in rows)
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode(encoding))
        return path

    return write


@cache
def _store(ros1):
    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)


def _blank(store, name):
    fields = {}
    for field, (node, about) in store.fielddefs[name][1]:
        if node == Nodetype.NAME:
            fields[field] = _blank(store, about)
        elif node == Nodetype.BASE:
            fields[field] = "" if about[0] == "string" else 0
        else:
            fields[field] = np.zeros(about[1]) if about[0][1][0] == "float64" else []
    return store.types[name](**fields)


@dataclasses.dataclass
class Topic:
    """Rows of `values`, stamped and received at seconds after `START`."""

    name: str
    kind: str
    values: np.ndarray
    stamps: np.ndarray
    received: np.ndarray

    def __getitem__(self, rows):
        parts = self.values[rows], self.stamps[rows], self.received[rows]
        return Topic(self.name, self.kind, *parts)

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    def message(self, store, task, row):
        message = _blank(store, TYPES.get(self.kind, f"geometry_msgs/msg/{self.kind}"))
        values = self.values[row]
        if hasattr(message, "header"):
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(_nanoseconds(self.stamps[row]), 10**9)
        if hasattr(message, "pose"):
            pose = getattr(message.pose, "pose", message.pose)
            pose.position.x, pose.position.y = values[:2]
            pose.orientation.z, pose.orientation.w = np.sin(values[2] / 2), np.cos(values[2] / 2)
            if self.kind == "Odometry":
                twist = message.twist.twist
                twist.linear.x, twist.linear.y, twist.angular.z = values[3:]
        elif self.kind == "Float64MultiArray":
            message.data = values.copy()
        elif self.name.endswith("task_state"):
            message.name, message.position = list(task.state_names), values.copy()
        elif self.name.endswith("joint_states"):
            message.name, message.position, message.velocity = ["pivot"], values[:1], values[1:]
        elif hasattr(write_command(message, task, values), "effort"):
            message.effort = np.array(message.effort)
        return message


def _nanoseconds(seconds):
    return int(START) * 10**9 + round(seconds * 1e9)


@pytest.fixture
def topics():
    """`topics(task, episode)`: its odometry, and the commands that answer each after 3 ms."""

    def make(task, episode):
        times = task.dt * np.arange(len(episode) + 1)
        sent = times[:-1] + 0.003
        return (
            Topic("/odom", "Odometry", episode.states, times, times + 0.001),
            Topic("/cmd_vel", "TwistStamped", episode.inputs, sent, sent + 0.001),
        )

    return make


@pytest.fixture
def bag(tmp_path):
    """`bag(task, topics, storage, compression, name)`: the path of that bag.

    `storage` is MCAP, SQLITE3 or ROS1. Several lists of topics are recorded one after another.
    """

    def write(task, *runs, storage="MCAP", compression=None, name="bag"):
        store = _store(ros1 := storage == "ROS1")
        if ros1:
            writer = rosbag1.Writer(path := tmp_path / f"{name}.bag")
            writer.chunk_threshold = 20_000
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            plugin = rosbag2.StoragePlugin[storage]
            writer = rosbag2.Writer(path := tmp_path / name, version=9, storage_plugin=plugin)
            if compression:
                mode = rosbag2.CompressionMode[compression]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        serialise, connections = store.serialize_ros1 if ros1 else store.serialize_cdr, {}
        with writer:
            for run in runs:
                rows = [(t, topic, row) for topic in run for row, t in enumerate(topic.received)]
                for time, topic, row in sorted(rows, key=lambda entry: entry[0]):
                    message = topic.message(store, task, row)
                    kind = message.__msgtype__
                    if topic.name not in connections:
                        added = writer.add_connection(topic.name, kind, typestore=store)
                        connections[topic.name] = added
                    data = serialise(message, kind)
                    writer.write(connections[topic.name], _nanoseconds(time), data)
        return path

    return write
