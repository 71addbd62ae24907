"""Faults in the signals are removed, corrected or reported, and the rest is resampled."""

import numpy as np
import pytest

from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.logs import read_logs
from mppi_dk.signals.excitation import excitations, shortcomings
from mppi_dk.signals.preparation import episodes_of
from mppi_dk.task import with_overrides


def rows_of(columns, rows):
    return {name: values[rows] for name, values in columns.items()}


@pytest.mark.parametrize("name", ["pendulum", "boat", "go1", "diff_drive", "go1-paper"])
def test_a_clean_log_loses_nothing_and_gets_no_warning(drive, table, save, same, name):
    task, episode = drive(name, 2000)
    logs = read_logs(save(table(task, episode)), task)
    same(logs.episodes, [episode])
    assert not logs.warnings


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("wz", -143.6, "spike"),
        ("vx", np.nan, "not a number"),
        ("y", np.inf, "not a number"),
        ("x", 500.0, "pose jump"),
        ("t", 0.0, "bad stamp"),
        ("t", 1e6, "bad stamp"),
        ("t", np.nan, "bad stamp"),
    ],
)
def test_one_bad_value_is_dropped_and_counted(drive, table, save, same, column, value, reason):
    task, episode = drive()
    columns = table(task, episode)
    columns[column][100] = value
    logs = read_logs(save(columns), task)
    same(logs.episodes, [episode.part(0, 99), episode.part(101, 200)])
    assert logs.dropped[reason] == (2 if reason == "pose jump" else 1)


@pytest.mark.parametrize(
    ("column", "shift", "reason"),
    [
        ("t", 0.4, "gap or restart"),
        ("t", -5.0, "gap or restart"),
        ("episode", 1, None),
        ("x", 0.3, "pose jump"),
        ("yaw", 1.0, "pose jump"),
    ],
)
def test_no_transition_spans_a_break(drive, table, save, column, shift, reason):
    task, episode = drive()
    columns = table(task, episode) | {"episode": np.zeros(201)}
    columns[column][100:] += shift
    logs = read_logs(save(columns), task)
    assert [len(each) for each in logs.episodes] == [99, 100]
    assert logs.dropped == ({reason: 1} if reason else {})


def test_a_repeated_row_costs_nothing(drive, table, save, same):
    task, episode = drive()
    logs = read_logs(save(rows_of(table(task, episode), np.r_[:101, 100:201])), task)
    same(logs.episodes, [episode])
    assert logs.dropped == {"repeated stamp": 1}


@pytest.mark.parametrize(("timeout", "lengths"), [(1.0, [119, 50]), (0.5, [109, 50]), (3, [200])])
def test_a_command_holds_until_its_timeout(drive, table, save, timeout, lengths):
    task, episode = drive()
    columns = table(task, episode)
    for name in task.input_names:
        columns[name] = [u if not 100 <= n < 150 else "" for n, u in enumerate(columns[name])]
    task = with_overrides(task, {"logs": {"command_timeout": timeout}})
    episodes = read_logs(save(columns), task).episodes
    assert [len(each) for each in episodes] == lengths
    assert (episodes[0].inputs[99:109] == episode.inputs[99]).all()


def in_world(c):
    return dict(zip(("vx", "vy"), rotate(c["vx"], c["vy"], c["yaw"]), strict=True))


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        ("go1", in_world, "world's frame"),
        ("diff_drive", in_world, "world's frame"),
        ("go1", lambda c: {"vy": -c["vy"], "wz": -c["wz"]}, "wrong sign"),
        ("go1", lambda c: {"vx": c["vy"], "vy": c["vx"]}, "swapped"),
        ("boat", lambda c: {"vx": 1e3 * c["vx"], "vy": 1e3 * c["vy"]}, "mm/s"),
        ("go1", lambda c: {"wz": np.degrees(c["wz"])}, "deg/s"),
        ("go1", lambda c: {"yaw": np.degrees(c["yaw"])}, "degrees"),
        ("pendulum", lambda c: {"rate": -c["rate"]}, "wrong sign"),
    ],
)
def test_a_certain_fault_of_frame_sign_or_unit_is_corrected_and_reported(
    drive, table, save, same, name, fault, words
):
    task, episode = drive(name, 500)
    columns = table(task, episode)
    logs = read_logs(save(columns | fault(columns)), task)
    same(logs.episodes, [episode])
    assert words in logs.warnings[0]


@pytest.mark.parametrize("factor", [0.7, 1.25, 2.0])
def test_an_unexplained_disagreement_is_reported_and_left(drive, table, save, factor):
    task, episode = drive()
    columns = table(task, episode)
    logs = read_logs(save(columns | {"vx": factor * columns["vx"]}), task)
    np.testing.assert_allclose(logs.episodes[0].states[:, 3], factor * episode.states[:, 3])
    assert "off what the poses show" in logs.warnings[0]


def test_velocities_that_were_never_filled_in_come_from_the_poses(drive, table, save):
    task, episode = drive()
    logs = read_logs(save(table(task, episode) | dict.fromkeys(["vx", "vy"], np.zeros(201))), task)
    np.testing.assert_allclose(logs.episodes[0].states[:, 3], episode.states[1:, 3], atol=0.1)
    assert "always zero" in logs.warnings[0]


def circle(times):
    """A robot on a circle, through the wrap of its yaw, whose command is a sine."""
    pose = {"x": np.sin(times) / 2, "y": -np.cos(times) / 2, "yaw": np.angle(np.exp(1j * times))}
    return {"t": times, **pose, "cmd_vx": 0.4 * np.sin(times), "cmd_wz": np.ones_like(times)}


@pytest.mark.parametrize("rate", [21, 33, 350])
def test_uneven_samples_at_another_rate_are_resampled(drive, save, rate):
    task = drive()[0]
    times = np.cumsum(np.r_[0, np.random.default_rng(0).uniform(0.7, 1.3, 10 * rate)]) / rate
    (episode,) = read_logs(save(circle(times)), task).episodes
    ticks = times[-1] // 0.05 * 0.05 - 0.05 * np.arange(len(episode) + 1)[::-1]
    truth = circle(ticks)
    expected = [truth["x"], truth["y"], truth["yaw"], 0 * ticks + 0.5, 0 * ticks, 0 * ticks + 1]
    assert len(episode) > 190
    assert np.abs(task.difference(episode.states, np.transpose(expected))).max() < 0.002
    np.testing.assert_allclose(
        episode.inputs[:, 0], 0.4 * np.sin(ticks[:-1] + 0.025), atol=0.5 / rate
    )


@pytest.mark.parametrize("rate", [12, 20, 33, 200])
def test_no_state_draws_on_a_later_measurement(drive, save, rate):
    task, columns = drive()[0], circle(np.arange(10 * rate) / rate)
    (before,) = read_logs(save(columns), task).episodes
    columns["x"][columns["t"] > 5.051] += 0.002
    (after,) = read_logs(save(columns), task).episodes
    last = round((columns["t"][-1] + 1e-6) // 0.05)
    known = len(before.states) - (last - 101)
    np.testing.assert_array_equal(after.states[:known], before.states[:known])
    assert not np.array_equal(after.states[known : known + 2], before.states[known : known + 2])


@pytest.mark.parametrize("phase", range(5))
def test_steps_start_at_the_fast_states_that_commands_answer(drive, phase):
    task, episode = drive("pendulum", 1000)
    task, times = with_overrides(task, {"dt": 0.25}), 0.05 * np.arange(1001)
    answered = np.arange(phase, 995, 5)
    commands = np.column_stack([times[answered] + 0.004, episode.inputs[answered]])
    (read,) = episodes_of(task, np.column_stack([times, episode.states]), commands)
    np.testing.assert_allclose(read.states[: len(answered), 1], episode.states[answered, 1])
    np.testing.assert_array_equal(read.inputs[: len(answered)], episode.inputs[answered])


def test_a_command_that_changes_within_a_step_counts_as_its_mean(drive):
    task, episode = drive("pendulum")
    states = np.column_stack([0.05 * np.arange(201), episode.states])
    commands = np.column_stack([0.01 * np.arange(1001), np.arange(1001) % 5 == 2])
    np.testing.assert_allclose(episodes_of(task, states, commands)[0].inputs, 0.2)


def test_the_apparent_delay_follows_the_true_one_and_narrow_inputs_are_named(drive, table, save):
    task, episode = drive(steps=2000)
    columns = table(task, episode)
    plain = excitations([episode], task)
    columns |= {"cmd_vx": np.roll(columns["cmd_vx"], -4), "cmd_wz": columns["cmd_wz"] / 10}
    found = excitations(read_logs(save(columns), task).episodes, task)
    assert found["cmd_vx"].delay == pytest.approx(plain["cmd_vx"].delay + 0.2)
    assert not shortcomings(plain, task)
    assert [text.split()[0] for text in shortcomings(found, task)] == ["cmd_wz"]
