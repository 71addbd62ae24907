"""The trainer's buffer, and which models it lets through."""

import math

import numpy as np
import pytest

from mppi_dk import Error, load_task
from mppi_dk.commissioning.replay_buffer import IDLE, ReplayBuffer
from mppi_dk.commissioning.retraining import improve
from mppi_dk.plants import make_simulation
from mppi_dk.signals.preparation import episodes_of

TASK = load_task(
    "diff_drive",
    {
        "training": {
            "iterations": 60,
            "choose": {"history": False, "method": False, "input_map": False},
        }
    },
)


def drive(buffer, seconds, start=0.0, task=TASK, applied=False, varied=True):
    """The robot's clock is 100 s ahead of ours."""
    simulation, random = make_simulation(task), np.random.default_rng(round(start))
    command = task.rest
    for step in range(round(seconds / task.dt)):
        now = start + step * task.dt
        if varied and step % 8 == 0:
            command = random.uniform(task.low, task.high)
        buffer.add_state(now, now + 100, simulation.state)
        buffer.add_command(now + 0.002, now + 0.002, command, applied)
        simulation.step(command)
    return buffer


def episodes(buffer):
    seen = buffer.snapshot()
    return episodes_of(TASK, np.array(seen.states), np.array(seen.commands), seen.applied)


def test_commands_are_paired_with_the_states_that_they_answered():
    (episode,) = episodes(drive(ReplayBuffer(TASK, 60), 10))
    replay = make_simulation(TASK)
    first = np.random.default_rng(0).uniform(TASK.low, TASK.high)
    assert np.allclose(replay.step(first), episode.states[0])
    assert np.allclose([replay.step(command) for command in episode.inputs], episode.states[1:])


def test_the_buffer_is_bounded_and_waiting_does_not_flush_it():
    buffer = drive(ReplayBuffer(TASK, 30), 100)
    assert buffer.seconds == pytest.approx(30)
    drive(buffer, 200, start=100, varied=False)
    seen = buffer.snapshot()
    assert seen.states[0][0] < 100 + 70 + 2 * IDLE
    assert len(seen.commands) * TASK.dt < 30 + 2 * IDLE


def test_no_episode_spans_a_clock_that_jumped_back():
    buffer = drive(drive(ReplayBuffer(TASK, 60), 10, start=50), 10, start=0)
    assert [len(episode) * TASK.dt for episode in episodes(buffer)] == pytest.approx(
        [10, 10], abs=0.2
    )


def test_once_a_driver_reports_time_without_reports_is_left_out():
    buffer = drive(ReplayBuffer(TASK, 60), 10, applied=True)
    drive(buffer, 10, start=10, applied=False)
    assert sum(map(len, episodes(buffer))) * TASK.dt == pytest.approx(10, abs=0.2)


def outcome(task, current, since=-math.inf):
    seen = drive(ReplayBuffer(TASK, 600), 60, task=task).snapshot()
    return improve(TASK, seen, current, since, 0, lambda *progress: None)


def test_a_model_is_replaced_only_by_one_that_predicts_better(trained):
    good = trained("diff_drive")
    assert outcome(TASK, good).model is None
    weaker = load_task("diff_drive", {"simulator": {"parameters": {"gain": [0.5, 0.6]}}})
    assert outcome(weaker, good).model is not None


def test_models_are_not_judged_on_what_the_current_one_has_seen(trained):
    with pytest.raises(Error, match="new to the current model"):
        outcome(TASK, trained("diff_drive"), since=100 + 55)
