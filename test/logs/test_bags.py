"""Bags in every form give the episodes that were recorded."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags.typesys import get_types_from_msg

from mppi_dk.errors import LogError
from mppi_dk.logs import read_logs
from mppi_dk.logs.read.bags import files, streams
from mppi_dk.logs.read.bags.storage import Channel
from mppi_dk.task import with_overrides

FORMS = [
    *((s, c) for s in ("MCAP", "SQLITE3") for c in (None, "FILE", "MESSAGE")),
    ("MCAP", "STORAGE"),
    *(("ROS1", compression) for compression in (None, "BZ2", "LZ4")),
]


def data_file(path):
    return path if path.is_file() else next(p for p in path.iterdir() if p.suffix != ".yaml")


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_every_form_reads_alike_as_a_folder_a_bare_file_and_without_metadata(
    drive, topics, bag, same, storage, compression
):
    task, episode = drive()
    path = bag(task, topics(task, episode), storage=storage, compression=compression)
    logs = read_logs(path, task)
    same(logs.episodes, [episode])
    assert not logs.warnings and not logs.dropped
    same(read_logs(data_file(path), task).episodes, [episode])
    if path.is_dir():
        (path / "metadata.yaml").unlink()
        same(read_logs(path, task).episodes, [episode])


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_a_split_bag_is_one_episode(drive, topics, bag, same, tmp_path, storage):
    task, episode = drive(steps=120)
    (folder := tmp_path / "split #1?").mkdir()
    for part in range(11):
        pieces = [topic[11 * part : 11 * part + 11] for topic in topics(task, episode)]
        file = data_file(bag(task, pieces, storage=storage, name=f"part{part}"))
        file.rename(folder / f"run_{part}{file.suffix}")
    same(read_logs(folder, task).episodes, [episode])


def test_standard_types_need_no_definitions(drive, topics, bag, same):
    task, episode = drive()
    file = data_file(bag(task, topics(task, episode), storage="SQLITE3"))
    with closing(sqlite3.connect(file)) as database:
        database.execute("DROP TABLE message_definitions")
    same(read_logs(file, task).episodes, [episode])


@pytest.mark.parametrize("zeros", [0, 4096])
@pytest.mark.parametrize(
    ("storage", "compression"),
    [("MCAP", None), ("MCAP", "STORAGE"), ("SQLITE3", None), ("ROS1", None), ("ROS1", "LZ4")],
)
def test_what_is_whole_of_a_bag_cut_short_is_read_with_a_warning(
    drive, topics, bag, same, storage, compression, zeros
):
    task, episode = drive(steps=500)
    path = bag(task, topics(task, episode), storage=storage, compression=compression)
    data = data_file(path).read_bytes()
    data_file(path).write_bytes(data[: len(data) // 2] + bytes(zeros))
    logs = read_logs(path, task)
    assert 100 < logs.transitions < 400
    same([logs.episodes[0].part(0, 100)], [episode.part(0, 100)])
    assert "cut short" in logs.warnings[0]


def test_the_journal_of_a_killed_recorder_is_read_and_left_alone(
    drive, topics, bag, same, tmp_path
):
    task, episode = drive()
    file = data_file(bag(task, topics(task, episode), storage="SQLITE3"))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
        database.execute("DELETE FROM messages WHERE id > 100")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("BEGIN")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        database.execute("COMMIT")
        killed = shutil.copytree(file.parent, tmp_path / "killed")
    before = {path: path.read_bytes() for path in killed.iterdir()}
    same(read_logs(killed, task).episodes, [episode])
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_damage_anywhere_gives_episodes_or_a_log_error(drive, topics, bag, storage):
    task, episode = drive(steps=30)
    file = data_file(bag(task, topics(task, episode), storage=storage))
    data, random, read = file.read_bytes(), np.random.default_rng(0), 0
    for at in random.integers(len(data), size=40):
        file.write_bytes(data[:at] + random.bytes(24) + data[at + 24 :])
        try:
            episodes = read_logs(file, task).episodes
        except LogError as error:
            assert str(file) in str(error)
        else:
            read += 1
            assert all(np.isfinite(each.states).all() for each in episodes)
    assert read > 10


@pytest.mark.parametrize("kind", ["Twist", "TwistStamped"])
def test_topics_are_found_in_a_namespace_among_lookalikes(drive, topics, bag, same, kind):
    task, episode = drive()
    odom, command = topics(task, episode)
    others = [
        odom.but(name="/rover/goal_pose", kind="PoseStamped", values=0 * odom.values),
        odom.but(name="/rover/amcl_pose", kind="PoseWithCovarianceStamped", values=0 * odom.values),
        command.but(name="/rover/cmd_vel_nav", values=2 * command.values),
        command.but(name="/other/cmd_vel", values=-command.values),
    ]
    ours = [odom.but(name="/rover/odom"), command.but(name="/rover/cmd_vel", kind=kind)]
    same(read_logs(bag(task, others + ours), task).episodes, [episode])


def test_two_robots_in_a_bag_need_a_choice(drive, topics, bag, same):
    task, episode = drive()
    ours = [topic.but(name=f"/a{topic.name}") for topic in topics(task, episode)]
    path = bag(task, ours + [t.but(name=f"/b{t.name[2:]}", values=-t.values) for t in ours])
    with pytest.raises(LogError, match=r"/a/odom, /b/odom.*--state-topic"):
        read_logs(path, task)
    for settings in {"logs": {"state_topic": "a/odom"}}, {"ros": {"topics": {"odom": "/a/odom"}}}:
        same(read_logs(path, with_overrides(task, settings)).episodes, [episode])


@pytest.mark.parametrize(
    ("name", "states", "commands"),
    [
        ("boat", ("/odom", "Odometry"), ("/cmd_effort", "JointState")),
        ("go1", ("/task_state", "JointState"), ("/cmd_vel", "Twist")),
        ("go1-paper", ("/odometry/filtered", "Odometry"), ("/cmd_accel", "AccelStamped")),
        ("pendulum", ("/joint_states", "JointState"), ("/cmd_effort", "JointState")),
    ],
)
def test_each_kind_of_state_and_command_is_read(drive, topics, bag, same, name, states, commands):
    task, episode = drive(name)
    pairs = zip(topics(task, episode), (states, commands), strict=True)
    path = bag(task, [t.but(name=n, kind=kind) for t, (n, kind) in pairs])
    if states[0] == "/joint_states":
        with pytest.raises(LogError, match=r"--set ros\.joints\.angle=JOINT"):
            read_logs(path, task)
        task = with_overrides(task, {"ros": {"joints": {"angle": "pivot"}}})
    logs = read_logs(path, task)
    same(logs.episodes, [episode])
    assert not logs.warnings


def test_poses_alone_give_velocities(drive, topics, bag):
    task, episode = drive()
    odom, command = topics(task, episode)
    (read,) = read_logs(bag(task, [odom.but(kind="PoseStamped"), command]), task).episodes
    np.testing.assert_allclose(read.states[:, 3:], episode.states[1:, 3:], atol=0.02)
    np.testing.assert_array_equal(read.inputs, episode.inputs[1:])


def test_the_applied_command_is_used_and_disarmed_time_left_out(drive, topics, bag, same):
    task, episode = drive()
    odom, applied = topics(task, episode)
    asked = applied.but(values=1.5 * applied.values)
    armed = applied.but(name="/cmd_applied")[np.r_[20:100, 110:200]]
    logs = read_logs(bag(task, [odom, asked, armed]), task)
    same(logs.episodes, [episode.part(20, 100), episode.part(110, 200)])
    assert logs.dropped == {"no command": 30}


def test_a_field_of_any_topic_can_be_an_input(drive, topics, bag, same):
    task, episode = drive("boat")
    odom, command = topics(task, episode)
    pulses = command.but(name="/rc", kind="Float64MultiArray", values=1500 + 500 * command.values)
    signals = {
        name: {"source": f"/rc:data[{index}]", "scale": 0.002, "offset": -3}
        for index, name in enumerate(task.input_names)
    }
    path, task = bag(task, [odom, pulses]), with_overrides(task, {"logs": {"signals": signals}})
    same(read_logs(path, task).episodes, [episode])
    misspelt = with_overrides(task, {"logs": {"signals": {"left": {"source": "/rc:dat[0]"}}}})
    with pytest.raises(LogError, match="The fields there are layout, data"):
        read_logs(path, misspelt)


def test_a_robots_own_type_is_decoded_by_the_bags_definition():
    store, name = files.get_typestore(files.Stores.EMPTY), "legs/msg/HighState"
    store.register(get_types_from_msg("float32 speed", name))
    data = bytes(store.serialize_ros1(store.types[name](speed=0.5), name))
    assert files.decoder(Channel("/state", name, "float32 speed", ros1=True))(data).speed == 0.5
    with pytest.raises(LogError, match="does not define legs/msg/HighState"):
        files.decoder(Channel("/state", name))


def test_a_bag_without_commands_lists_its_topics(drive, topics, bag):
    task, episode = drive()
    with pytest.raises(LogError, match=r"cmd_vx, cmd_wz.*/odom \(Odometry\).*--command-topic"):
        read_logs(bag(task, topics(task, episode)[:1]), task)


@pytest.mark.parametrize("kind", ["Twist", "TwistStamped"])
@pytest.mark.parametrize("ahead", [0.77, -0.4, 0.03])
def test_a_robots_clock_that_is_off_is_aligned_and_reported(drive, topics, bag, same, kind, ahead):
    task, episode = drive()
    odom, command = topics(task, episode)
    jitter = np.random.default_rng(0).exponential(0.002, len(odom.stamps))
    odom = odom.but(stamps=odom.stamps + ahead, received=odom.received + jitter)
    logs = read_logs(bag(task, [odom, command.but(kind=kind)]), task)
    same(logs.episodes, [episode])
    assert logs.findings[0].clock_offset == pytest.approx(ahead, abs=0.005)


@pytest.mark.parametrize("speed", [0.4, 3.0])
def test_simulated_stamps_and_unstamped_commands_are_aligned(drive, topics, bag, same, speed):
    task, episode = drive()
    odom, command = (t.but(received=t.received / speed) for t in topics(task, episode))
    odom = odom.but(stamps=odom.stamps - 1_789_999_990)
    logs = read_logs(bag(task, [odom, command.but(kind="Twist")]), task)
    same(logs.episodes, [episode])
    assert "different clocks" in logs.warnings[0]


@pytest.mark.parametrize("stamp", ["the state's", "its own"])
def test_an_answer_to_a_late_state_belongs_to_that_state(drive, topics, bag, same, stamp):
    task, episode = drive()
    odom, command = topics(task, episode)
    if stamp == "its own":
        late = command.but(stamps=command.stamps + 0.035, received=command.received + 0.035)
        odom = odom.but(received=odom.received + 0.035)
    else:
        late = command.but(stamps=odom.stamps[:-1], received=command.received + 0.04)
    same(read_logs(bag(task, [odom, late]), task).episodes, [episode])


def test_messages_whose_stamps_were_never_set_go_by_their_arrival(drive, topics, bag, same):
    task, episode = drive()
    unset = [t.but(stamps=0 * t.stamps - 1_790_000_000) for t in topics(task, episode)]
    logs = read_logs(bag(task, unset), task)
    same(logs.episodes, [episode])
    assert not logs.warnings


@pytest.mark.parametrize("recorder_too", [False, True])
def test_no_transition_spans_a_restart_of_the_clock(drive, topics, bag, same, recorder_too):
    task, episode = drive()
    parts = episode.part(0, 100), episode.part(101, 200)
    first, second = (topics(task, part) for part in parts)
    if not recorder_too:
        second = [topic.but(received=topic.received + 101 * task.dt) for topic in second]
    logs = read_logs(bag(task, first, second), task)
    same(logs.episodes, parts)
    assert logs.dropped == {"gap or restart": 1}


def test_a_bag_beyond_the_limit_is_refused_before_it_is_read(drive, topics, bag, monkeypatch):
    task, episode = drive()
    path = bag(task, topics(task, episode))
    monkeypatch.setattr(streams, "MAX_MESSAGES", 400)
    monkeypatch.delattr(files, "messages")
    with pytest.raises(LogError, match="over 400 states and commands"):
        read_logs(path, task)
