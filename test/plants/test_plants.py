"""Each plant against an account of it that owes nothing to our code."""

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import mppi_dk
from mppi_dk.plants import Simulation, make_plant, make_simulation


def simulation(name, state=(0,) * 6, **parameters):
    task = mppi_dk.load_task(name, {"simulator": {"parameters": parameters}})
    return Simulation(make_plant(task), state)


def test_the_pendulum_is_gymnasiums():
    theirs = gymnasium.make("Pendulum-v1").unwrapped
    theirs.reset(seed=0)
    ours, rates = simulation("pendulum", theirs.state), []
    for _ in range(150):
        torque = [2.0 * np.sign(ours.state[1])]
        angle, rate = ours.step(torque)
        np.testing.assert_allclose(
            [np.cos(angle), np.sin(angle), rate], theirs.step(torque)[0], atol=1e-5
        )
        rates.append(abs(rate))
    assert max(rates) == 8


@given(st.tuples(*[st.floats(-1, 1)] * 6))
def test_the_boat_has_the_herons_accelerations(values):
    yaw, vx, vy, wz, left, right = values
    rates = [
        -0.5875 * vx + vy * wz - 0.1051 * vx * abs(vx) + 1.2 * (left + right),
        -0.5642 * vy - vx * wz - 0.0986 * vy * abs(vy),
        -0.6 * wz - 0.5 * wz * abs(wz) + 1.2689 * (right - left),
    ]
    velocity = np.array([vx, vy, wz]) + 0.1 * np.array(rates)
    moved = 0.1 * complex(*velocity[:2]) * np.exp(1j * yaw)
    expected = [moved.real, moved.imag, yaw + 0.1 * velocity[2], *velocity]
    state = simulation("boat", [0, 0, yaw, vx, vy, wz]).step([left, right])
    np.testing.assert_allclose(state, expected, atol=5e-5)


def test_a_spinning_centroidal_body_keeps_its_momentum():
    body = simulation("go1-paper", [0, 0, 0, 1, 0, 2])
    states = [body.step([0, 0, 0]) for _ in range(20)]
    np.testing.assert_allclose(states[-1][:3], [1, 0, 2], atol=1e-9)


@pytest.mark.parametrize(
    ("axis", "gain", "delay", "lag"),
    [(0, 0.88, 0.1, 0.1), (1, 0.63, 0.17, 0.05), (2, 0.9, 0.1, 0.07)],
)
def test_the_legged_robot_answers_late_and_short(axis, gain, delay, lag):
    robot, times = simulation("go1"), 0.05 * np.arange(1, 31)
    response = np.array([robot.step(np.eye(3)[axis] / 2) for _ in times])[:, 3:] * 2
    expected = gain * -np.expm1(-np.maximum(times - delay, 0) / lag)
    np.testing.assert_allclose(response[:, axis], expected, atol=0.08 * gain)
    assert response[-1, 1] == pytest.approx([0, 0.63, 0.13 * 0.9][axis], abs=1e-3)


def test_the_wheeled_base_never_slides():
    base = simulation("diff_drive")
    states = np.array([base.step([0.5, 1.0]) for _ in range(60)])
    assert not states[:, 4].any()
    np.testing.assert_allclose(states[-1, [3, 5]], [0.5, 1.0], atol=1e-6)


def test_a_misspelt_constant_is_named():
    with pytest.raises(mppi_dk.Error, match="did you mean 'mass'"):
        simulation("boat", mas=1)


def test_the_car_turns_only_as_it_rolls_on_the_bicycles_circle():
    car = simulation("car")
    assert not np.any([car.step([0, 0.5]) for _ in range(20)])
    speed, _, turn = [car.step([-1, 0.5]) for _ in range(60)][-1][3:]
    assert (speed, speed / turn) == pytest.approx((-1, 0.5 / np.tan(0.5)), abs=1e-3)


def test_the_omni_base_gains_speed_no_faster_than_its_limits():
    base = simulation("omni")
    speeds = np.array([base.step([0.5, -0.5, 1.5]) for _ in range(40)])[:, 3:]
    np.testing.assert_allclose(np.abs(np.diff(speeds, axis=0)).max(0) / 0.05, [1.5, 1, 4])


def test_the_quadrotor_turns_and_falls_as_scipys_rotations_say():
    start, rates = [0.3, -0.4, 2.0], np.array([1.0, -2.0, 0.5])
    drone = simulation(
        "drone", [0, 0, 0, *start, 0, 0, 0, *rates], gain=1e-9, drag=0, delay=0, lag=1e-3
    )
    state = [drone.step([0, *rates]) for _ in range(25)][-1]
    attitude = Rotation.from_euler("xyz", start) * Rotation.from_rotvec(0.5 * rates)
    np.testing.assert_allclose(state[3:6], attitude.as_euler("xyz"), atol=2e-3)
    np.testing.assert_allclose(attitude.apply(state[6:9]), [0, 0, -9.81 / 2], atol=0.01)


def test_an_arm_without_friction_keeps_its_angular_momentum():
    arm, link = simulation("arm", [0, 1, 1, -1], damping=0, armature=0), 0.5 * 0.25**2
    _, elbow, first, second = np.array([arm.step([0, 0]) for _ in range(60)]).T
    momentum = link * ((3 + 2 * np.cos(elbow)) * first + (1 + np.cos(elbow)) * second)
    assert np.ptp(elbow) > 1 and np.ptp(momentum) < 0.05 * momentum.mean()


@pytest.mark.parametrize(("height", "crashes"), [(0.1, False), (2.0, True)])
def test_the_drone_lands_on_the_ground_and_takes_off_again_unless_it_fell_too_hard(height, crashes):
    drone = make_simulation(mppi_dk.load_task("drone", {"simulator": {"start": {"z": height}}}))
    heights = [drone.step([0, 0, 0, 0])[2] for _ in range(60)]
    assert min(heights) == heights[-1] == 0 and not drone.state[6:].any()
    assert drone.crashed == crashes
    assert ([drone.step([15, 0, 0, 0])[2] for _ in range(30)][-1] > 0.3) != crashes
