"""What is integrated, and not learned."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import mppi_dk
from mppi_dk.logs import Episode
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.task.bodies import Integration, Rigid
from mppi_dk.task.bodies.rigid import GRAVITY, fall
from mppi_dk.training import collect, train
from mppi_dk.training.data.integration import find_rates, fit_integration

angles = st.floats(-3, 3)
pitches = st.sampled_from([math.pi / 2, -math.pi / 2, 1.5707, 0.3])


@given(angles, pitches, angles, st.sampled_from([(0, 0, 0), (0, 3, 0), (1, -2, 3)]))
def test_a_thrown_body_follows_its_parabola_however_it_spins(roll, pitch, yaw, spin):
    start, by = Rotation.from_euler("xyz", [roll, pitch, yaw]), Integration(blend=0.5, spin=0.5)
    thrown = np.array([1.0, -2.0, 4.0])
    state = [0, 0, 0, roll, pitch, yaw, *start.inv().apply(thrown), *spin]
    down = start.inv().apply([0, 0, -1])
    for _ in range(50):
        velocity, down = fall(state[6:], state[6:], down, 0.02, by)
        state = [*Rigid().integrate(state, [*velocity, *spin], 0.02, by), *velocity, *spin]
    np.testing.assert_allclose(state[:3], thrown - [0, 0, GRAVITY / 2], atol=1e-4)
    end = start * Rotation.from_rotvec(spin)
    assert (Rotation.from_euler("xyz", state[3:6]).inv() * end).magnitude() < 1e-5


@pytest.fixture(scope="module")
def drone():
    runs = {"episodes": 100, "steps": 30}
    settings = {"training": {"iterations": 300}, "simulator": {"collection": runs}}
    task = mppi_dk.load_task("drone", settings)
    return task, train(task, collect(task))


def test_a_quadrotor_is_predicted_through_a_loop_that_it_never_flew(drone):
    task, model = drone
    flight = Simulation(make_plant(task), task.state_vector({"x": 50, "pitch": 1.0, "yaw": 2}))
    inputs = np.tile([9.81, 0, 2.5, 0], (35, 1))
    states = np.array([flight.step(command) for command in inputs])
    assert states[4, 4] < 1.3 < 1.53 < states[:, 4].max() and abs(states[-1, 3]) > 3
    future = model.predict(states[:5], inputs[1:])
    missed, flown = np.linalg.norm([future[-1, :3], states[4, :3]] - states[-1, :3], axis=1)
    assert missed < 0.05 * flown
    np.testing.assert_allclose(task.difference(future, states[5:])[-1, 3:6], 0, atol=0.02)


@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_single_precision_holds_at_90_degrees_of_pitch_and_far_away(drone, backend):
    task, model = drone
    state = task.state_vector({"x": 6e6, "roll": 0.4, "pitch": math.pi / 2, "yaw": 1, "vx": 1})
    settings = {"mppi": {"backend": backend, "samples": 16, "horizon": 12}}
    controller = mppi_dk.Controller(mppi_dk.load_task("drone", settings), model)
    controller.set_goal(state)
    controller.step(state)
    ours = controller.predicted_states()
    controller.configure(
        mppi_dk.load_task("drone", {"mppi": settings["mppi"] | {"backend": "numpy"}})
    )
    expected = controller.predicted_states()
    np.testing.assert_allclose(ours[:, :3], expected[:, :3], atol=1e-3, rtol=0)
    first, second = (Rotation.from_euler("xyz", each[:, 3:6]) for each in (ours, expected))
    assert (first.inv() * second).magnitude().max() < 1e-3


def swinging(**rate):
    """A wrapping angle with noise, a decoy that only resembles its rate, and the rate."""
    random = np.random.default_rng(0)
    speed = 4 * np.sin(0.05 * np.arange(600)) + 1
    angle = np.cumsum(0.05 * np.r_[0, speed[:-1]]) + random.normal(0, 0.002, 600)
    states = np.c_[np.angle(np.exp(1j * angle)), 1.5 * speed, speed]
    names = [{"name": "a", "angle": True}, {"name": "b"} | rate, {"name": "c"}]
    task = mppi_dk.Task(dt=0.05, states=names, inputs=[{"name": "u", "limits": [-1, 1]}])
    return task, [Episode(states, random.uniform(-1, 1, (599, 1)))]


def test_the_data_shows_which_state_is_a_rate_and_when_it_was_sampled():
    task, episodes = swinging()
    assert find_rates(task, episodes) == {"a": "c"}
    assert fit_integration(task, episodes, [(0, 2)]).blends == pytest.approx([1], abs=0.1)


def test_a_declared_rate_wins():
    assert find_rates(*swinging(rate_of="a")) == {"a": "b"}


def test_only_an_integrated_state_can_be_unseen():
    task = mppi_dk.load_task("arm", {"model": {"unseen": ["elbow_rate"]}})
    with pytest.raises(mppi_dk.Error, match="here those are: shoulder, elbow"):
        train(task, collect(task))


def test_the_published_recipe_learns_its_positions(rough):
    assert rough("pendulum-paper").description.rates == {}
