"""Stamps as loggers write them cost a log little, and a large loss is reported."""

import numpy as np
import pytest

from mppi_dk.errors import LogError
from mppi_dk.logs import read_logs

from . import forms

TASK = forms.task_of("base")
TIDY = forms.motion("base", np.random.default_rng(0), 400)
SIGNALS = {name: values for name, values in TIDY.items() if name != "t"}
SECONDS, NANOSECONDS = np.divmod(np.round(TIDY["t"] * 1e9).astype(int) + forms.START * 10**9, 10**9)


def circling(times):
    pose = {"x": np.sin(times) / 2, "y": -np.cos(times) / 2, "yaw": forms.wrapped(times)}
    return {"t": times, **pose, "cmd_vx": 0.5 + 0 * times, "cmd_wz": 1 + 0 * times}


def turns(logs):
    return np.concatenate([forms.wrapped(np.diff(each.states[:, 2])) for each in logs.episodes])


@pytest.mark.parametrize("period", [0.04, 0.05])
def test_uneven_stamps_leave_long_episodes_at_even_steps(save, period):
    times = np.cumsum(np.random.default_rng(0).gamma(6, period / 6, 1000))
    logs = read_logs(save(circling(times)), TASK)
    assert logs.transitions * TASK.dt > 0.95 * np.ptp(times)
    assert len(logs.episodes) < 15
    assert np.quantile(np.abs(turns(logs) - TASK.dt), 0.95) < 1e-6


@pytest.mark.parametrize("every", [8, 20])
def test_rows_that_are_often_written_again_in_place_of_the_next_do_not_cut_a_log(save, every):
    times = TASK.dt * np.arange(600)
    rows = np.arange(600)
    rows[every::every] -= 1
    logs = read_logs(save(circling(times[rows]) | {"t": times}), TASK)
    assert len(logs.episodes) == 1
    np.testing.assert_allclose(turns(logs), TASK.dt, atol=1e-6)


def test_a_pause_among_uneven_stamps_is_still_a_gap(save):
    steps = np.random.default_rng(0).uniform(0.01, 0.09, 400)
    steps[200] = 0.25
    assert read_logs(save(circling(np.cumsum(steps))), TASK).dropped == {"gap or restart": 1}


@pytest.mark.parametrize(
    ("column", "rows", "cause"),
    [
        ("x", slice(100, 180), "not a number: 80"),
        ("x", slice(2, None, 5), "not a number: 80"),
        ("t", slice(320, None), "bad stamp: 80"),
        ("cmd_vx", slice(80), "no command: 80"),
    ],
)
def test_the_loss_of_over_a_tenth_is_reported_with_its_cause(save, column, rows, cause):
    values = TIDY[column].copy()
    values[rows] = np.nan
    assert (
        f"20% of it was left out ({cause}"
        in read_logs(save(TIDY | {column: values}), TASK).warnings[-1]
    )


def test_rows_that_all_come_twice_are_no_loss(save):
    assert not read_logs(save({k: v.repeat(2) for k, v in TIDY.items()}), TASK).warnings


@pytest.mark.parametrize(
    "clocks",
    [
        {"s": SECONDS, "ns": NANOSECONDS},
        {"stamp_s": SECONDS, "stamp_ns": NANOSECONDS},
        {"time_s": TIDY["t"], "time_ns": 1e9 * TIDY["t"]},
        {"Time": TIDY["t"], "time": TIDY["t"]},
        {"time (ms)": 1e3 * TIDY["t"], "time (s)": TIDY["t"] + 77},
        {"s": np.sqrt(TIDY["t"]), "ns": SECONDS, "time": TIDY["t"]},
    ],
    ids=" ".join,
)
def test_time_may_be_in_several_columns(save, same, clocks):
    expected = read_logs(save(TIDY), TASK).episodes
    same(read_logs(save(clocks | SIGNALS), TASK).episodes, expected)


def test_two_clocks_that_disagree_are_asked_about(save):
    with pytest.raises(LogError, match="t could be any of the columns Time, time"):
        read_logs(save({"Time": TIDY["t"], "time": TIDY["t"] ** 1.1} | SIGNALS), TASK)
