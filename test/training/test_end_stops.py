"""A joint's end stops: found in a log, cut out of it, and respected by the controller."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.koopman.description import FAR
from mppi_dk.logs import Episode
from mppi_dk.task import Task
from mppi_dk.training import collect, learn
from mppi_dk.training.data.end_stops import find_end_stops

TASK = Task(
    dt=0.02,
    states=[{"name": "angle", "angle": True}, {"name": "rate"}],
    inputs=[{"name": "torque", "limits": [-1, 1]}],
    model={"method": "arx"},
)


def step(state, torque, low, high):
    rate = state[1] + 0.02 * (30 * torque - state[1])
    angle = state[0] + 0.02 * rate
    return (angle, rate) if low < angle < high else (np.clip(angle, low, high), -0.3 * rate)


def record(low, high):
    random, states = np.random.default_rng(0), [(0.0, 0.0)]
    for torque in (torques := np.repeat(random.uniform(-1, 1, 1500), 5)):
        states.append(step(states[-1], torque, low, high))
    return [Episode(np.array(states), torques[:, None])]


def test_stops_are_found_where_they_are():
    (travel,) = find_end_stops(TASK, record(-1, 2))
    assert (travel.position, travel.limits) == ("angle", pytest.approx((-1, 2), abs=0.01))


@pytest.mark.parametrize("name", ["pendulum", "arm"])
def test_a_joint_that_swings_freely_has_none(name):
    task = mppi_dk.load_task(name, {"simulator": {"collection": {"episodes": 300}}})
    assert find_end_stops(task, collect(task)) == ()
    assert find_end_stops(TASK, record(-FAR, FAR)) == ()


def test_the_free_motion_is_learned_and_the_joint_goes_the_long_way_round():
    learned = learn(TASK, record(-3, 3))
    assert learned.evaluation.missed["model"] < 0.01
    controller, state = mppi_dk.Controller(TASK, learned.model), (2.6, 0.0)
    controller.set_goal([-2.6, 0])
    for _ in range(200):
        state = step(state, controller.step(state)[0], -3, 3)
    assert state[0] == pytest.approx(-2.6, abs=0.02)
