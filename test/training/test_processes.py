"""Plain states: a load that is only measured, a long dead time, and a goal from the log."""

from collections import deque

import numpy as np
import pytest

import mppi_dk
from mppi_dk.commissioning.targets import logged_goal
from mppi_dk.logs import Episode
from mppi_dk.task import with_overrides
from mppi_dk.training import learn, train
from mppi_dk.training.data.exogenous import find_exogenous

ARX = {"model": {"method": "arx"}}


def process(*names):
    states = [{"name": name} for name in names]
    inputs = [{"name": "power", "limits": [0, 1]}]
    return mppi_dk.Task(dt=0.5, states=states, inputs=inputs, automatic=True)


def steps(count, hold, seed):
    return np.random.default_rng(seed).random(count // hold + 1).repeat(hold)[:count]


class Oven:
    """It loses heat through a door, whose opening is measured."""

    def __init__(self, delay=0):
        self.heat = 100.0
        self._queue = deque([0.0] * delay)
        self._random = np.random.default_rng(0)

    def read(self, door):
        return self._random.normal([self.heat, door], [0.05, 0.002])

    def step(self, power, door):
        self._queue.append(power)
        self.heat += (80 + 100 * self._queue.popleft() - 30 * door - self.heat) / 60


def record(oven, doors, powers):
    states = []
    for door, power in zip(doors, powers, strict=True):
        states.append(oven.read(door))
        oven.step(power, door)
    return Episode(np.array(states), powers[:-1, None])


@pytest.fixture(scope="module")
def log():
    doors = steps(4000, 70, 1)
    return record(Oven(), doors, 0.3 * doors + 0.7 * steps(4000, 25, 2))  # The cook sees the door.


def test_only_the_state_that_no_input_moves_is_found(log):
    task = process("heat", "door")
    assert find_exogenous(task, [log], ()) == ("door",)
    unrelated = Episode(log.states[:, 1:], log.inputs)
    assert find_exogenous(process("door"), [unrelated], ()) == ()


@pytest.mark.parametrize("method", ["arx", "linear"])
def test_it_is_held_in_a_forecast_and_is_neither_an_error_nor_a_target(log, method):
    goal = {"state": {"heat": 110}, "tolerance": {"heat": 0.5, "door": 0.01}}
    settings = {"goal": goal, "model": {"method": method}, "training": {"iterations": 150}}
    task = with_overrides(process("heat", "door"), settings)
    model = train(task, [log])
    assert model.predict([[110, 0.9]], np.zeros((30, 1)))[:, 1] == pytest.approx(0.9)
    assert model.description.errors["door"][-1] < 1e-6
    assert model.description.errors["heat"][-1] < 0.3
    controller, oven = mppi_dk.Controller(task, model), Oven()
    errors = []
    for door in np.repeat([0.5, 0.9, 0.1], 100):
        oven.step(*controller.step(oven.read(door)), door)
        errors.append(abs(oven.heat - 110))
    assert max(errors[80:]) < 0.5  # Unanswered, the door would take 0.4 in each step.
    assert controller.status == "arrived"


def test_a_dead_time_of_many_steps_comes_from_the_log():
    run = record(Oven(delay=25), np.zeros(4000), steps(4000, 60, 2))
    task = with_overrides(process("heat"), ARX | {"goal": {"tolerance": {"heat": 1}}})
    model = learn(task, [Episode(run.states[:, :1], run.inputs)]).model
    assert model.history > 25
    controller, oven = mppi_dk.Controller(task, model), Oven(delay=25)
    controller.set_goal([140])
    heats = []
    for _ in range(400):
        oven.step(*controller.step(oven.read(0)[:1]), 0)
        heats.append(oven.heat)
    assert max(heats) < 141.5 and heats[-100:] == pytest.approx([140] * 100, abs=0.5)


def test_the_goal_of_a_log_is_a_position_amid_it_with_a_tolerance_in_its_unit(log):
    goal = logged_goal(process("heat", "door"), [log], {})
    assert 105 < goal["state"]["heat"] < 125 and 0.5 <= goal["tolerance"]["heat"] <= 1
    assert goal["state"].keys() == goal["tolerance"].keys() == {"heat"}


def test_a_noisy_body_gets_a_tolerance_that_it_can_tell():
    task = mppi_dk.load_task("go1")
    states = np.random.default_rng(0).normal(0, [0.05, 0.05, 0.001, 0, 0, 0], (2000, 6))
    usual = {"position": 0.05, "yaw": 0.05}
    goal = logged_goal(task, [Episode(states, np.zeros((1999, 3)))], usual)
    assert goal == {"tolerance": {"position": pytest.approx(0.21, abs=0.02), "yaw": 0.05}}


def test_an_override_removes_a_tolerance():
    task = mppi_dk.load_task("go1", {"goal": {"tolerance": {"yaw": None}}})
    assert [*task.goal.tolerance] == ["position"]
