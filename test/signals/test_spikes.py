"""Live states lose their spikes, and nothing else."""

import math

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.perception.estimator import Estimator
from mppi_dk.plants import make_simulation


def motion(task, steps=120, seed=0):
    """From rest, under random commands that reach their limits."""
    random, simulation = np.random.default_rng(seed), make_simulation(task)
    commands = np.repeat(random.uniform(task.low, task.high, (steps, len(task.low))), 6, axis=0)
    commands[:10], commands[10:16] = task.rest, task.high
    return np.array([simulation.step(command) for command in commands[:steps]])


def estimated(task, measurements):
    estimator = Estimator(task)
    states = [estimator.update(k * task.dt, row) for k, row in enumerate(measurements)]
    return np.array([state for state in states if state is not None])


@pytest.mark.parametrize("name", ["go1", "boat", "car", "pendulum", "drone", "arm"])
def test_real_motion_passes_unchanged(name):
    task = load_task(name)
    states = motion(task, 300)
    assert np.array_equal(estimated(task, states), states)


@pytest.mark.parametrize("start", [1, 4, 60])
@pytest.mark.parametrize("length", [1, 3])
@pytest.mark.parametrize(
    ("name", "size"), [("wz", 125), ("wz", -125), ("vx", 9), ("x", 4), ("yaw", 2)]
)
def test_up_to_three_wild_values_are_replaced(name, size, length, start):
    task = load_task("diff_drive")
    states = motion(task)
    spiked = states.copy()
    spiked[start : start + length, task.state_names.index(name)] += size
    mended = estimated(task, spiked)
    errors = np.abs(task.difference(mended, states))
    assert errors[:, :3].max() < 0.1
    assert errors.max() < 1.5
    assert np.array_equal(mended[start + length :], states[start + length :])


@pytest.mark.parametrize("columns", [6, 3])
def test_a_pose_that_leaps_and_stays_is_believed_without_a_spike_in_its_velocity(columns):
    task = load_task("diff_drive")
    states = motion(task)
    states[60:, 0] += 5
    mended = estimated(task, states[:, :columns])
    assert np.array_equal(mended[-57:, :3], states[-57:, :3])
    assert np.abs(mended[:, 3:]).max() < 2


def test_the_filter_can_be_turned_off_and_never_hides_nan():
    states = motion(task := load_task("diff_drive"))
    states[50, 5], states[70, 3] = 125, math.nan
    assert math.isnan(estimated(task, states)[70, 3])
    assert (
        estimated(load_task("diff_drive", {"ros": {"filter_spikes": False}}), states)[50, 5] == 125
    )


@pytest.mark.parametrize("name", ["arm", "drone"])
def test_rates_that_are_not_measured_are_differences(name):
    task = load_task(name)
    states, half = motion(task), len(task.states) // 2
    means = (states[1:, half:] + states[:-1, half:]) / 2
    errors = np.abs(estimated(task, states[:, :half])[:, half:] - means)
    assert np.quantile(errors, 0.9) < 0.05 * np.abs(means).max()
