"""Exploring covers the inputs, gently, and inside the fence."""

import numpy as np
import pytest

from mppi_dk import Task, load_task
from mppi_dk.commissioning.explorer import Explorer
from mppi_dk.plants import make_simulation


def explore(task, steps, fence=2.0, amplitude=1.0):
    explorer, simulation = Explorer(task, fence, amplitude, 0.2, seed=0), make_simulation(task)
    noise = np.random.default_rng(0).normal(0, 0.05, (steps, len(task.states)))
    noise[:, :3] = 0
    states, commands = [simulation.state], []
    for error in noise:
        commands.append(explorer.step(states[-1] + error))
        states.append(simulation.step(commands[-1]))
    return explorer, np.array(states), np.array(commands)


@pytest.mark.parametrize(
    ("name", "fence"), [("go1", 0.8), ("diff_drive", 0.6), ("boat", 5), ("go1-paper", 1)]
)
def test_each_kind_of_robot_covers_its_inputs_inside_the_fence(name, fence):
    explorer, states, _ = explore(load_task(name), 2000, fence)
    distances = np.linalg.norm(states[:, :2] - states[0, :2], axis=1)
    assert 0.4 * fence < distances.max() < fence
    assert min(explorer.coverage.values()) >= 0.9


def test_a_robot_that_is_not_planar_is_fenced_by_its_bounds():
    bounded = load_task("pendulum", {"costs": {"bounds": {"limits": {"rate": [-5, 5]}}}})
    assert np.abs(explore(bounded, 1500)[1][:, 1]).max() < 5


def test_commands_are_ramped_and_within_the_amplitude():
    task = load_task("go1")
    _, _, commands = explore(task, 1800, amplitude=0.5)
    assert np.abs(commands).max(axis=0) == pytest.approx(0.5 * task.high, rel=0.05)
    assert np.all(np.abs(np.diff(commands, axis=0)) <= task.high * task.dt / 0.2 + 1e-12)


@pytest.mark.parametrize("name", ["go1", "boat", "pendulum"])
def test_it_begins_gently(name):
    task = load_task(name)
    commands = explore(task, round(10 / task.dt), fence=0.3)[2] / task.high
    assert 0 < np.abs(commands[: round(2 / task.dt)]).max() < 0.15
    assert np.abs(commands).max() < 0.3


def test_a_servo_is_explored_from_where_it_is_and_left_where_it_gets():
    inputs = [{"name": "target", "limits": [-2, 2], "setpoint": "angle"}]
    task = Task(dt=0.02, states=[{"name": "angle"}], inputs=inputs)
    explorer, angles = Explorer(task, 1.0, 1.0, 0.15, seed=0), [1.5]
    for _ in range(100):
        angles.extend(explorer.step(angles[-1:]))
    assert 0 < np.ptp(angles) < 0.5
    assert np.abs(np.diff(angles)).max() < 0.005
    assert explorer.stop() == angles[-2]


def test_time_after_a_reset_does_not_count():
    explorer = explore(load_task("go1"), 21)[0]
    for _ in range(50):
        explorer.reset()
        explorer.step([0] * 6)
    assert explorer.elapsed == pytest.approx(1.0)


def test_it_lingers_at_an_unstable_goal_that_random_commands_would_miss():
    _, states, _ = explore(load_task("pendulum"), 2100)
    assert np.mean(np.all(np.abs(states) < [0.2, 0.5], axis=1)) > 0.05
    assert np.abs(states[:, 1]).max() > 7


@pytest.mark.filterwarnings("error")
def test_a_rough_model_that_runs_away_still_steers_back():
    """These speeds are nonsense, and the products in the fence's model overflow on them."""
    task, random = load_task("diff_drive"), np.random.default_rng(0)
    explorer = Explorer(task, 1.0, 1.0, 0.2, seed=0)
    for _ in range(100):
        explorer.step([0, 0, 0, *random.normal(0, 1, 3)])
    command = explorer.step([0, 0, 0, 1e3, 1e3, 1e3])
    assert explorer.fence.steering
    assert np.all((task.low <= command) & (command <= task.high))
