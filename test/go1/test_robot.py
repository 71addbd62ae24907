import math

import numpy as np
import pytest

mujoco = pytest.importorskip("mujoco")

from mppi_dk.go1 import body  # noqa: E402
from mppi_dk.go1.odometry import Origin, VelocityFilter  # noqa: E402
from mppi_dk.go1.robot import Robot, RobotSettings, RobotSimulation  # noqa: E402
from mppi_dk.go1.wire import Command, Mode  # noqa: E402


def walk(velocity, seconds, start=(0, 0, 0), **settings):
    robot = Robot(RobotSettings(**settings), start)
    robot.command = Command(Mode.WALK, velocity)
    robot.advance(seconds)
    return robot


def test_it_has_twelve_motors_and_weighs_twelve_kilograms_and_its_load():
    model = Robot(RobotSettings(payload=3)).model
    assert (model.nu, model.body_mass.sum()) == (12, pytest.approx(15))


@pytest.mark.parametrize("leg", range(4))
def test_the_inverse_kinematics_agree_with_the_model(leg):
    model = mujoco.MjModel.from_xml_string(body.mjcf(0, 1))
    data, foot = mujoco.MjData(model), (*np.add(body.home(leg), (0.07, -0.04)), -0.22)
    data.qpos[7 + 3 * leg :][:3] = body.joint_angles(leg, foot)
    mujoco.mj_kinematics(model, data)
    assert np.linalg.norm(data.geom_xpos - foot, axis=1).min() < 1e-9


@pytest.mark.parametrize("velocity", [(0.5, 0, 0), (-0.4, 0.3, 0), (0.3, 0, -0.8)])
def test_it_reports_about_the_commanded_velocity_in_its_own_frame(velocity):
    simulation = RobotSimulation(0.05, (5, -3, 2))
    states = np.array([simulation.step(velocity) for _ in range(80)])
    assert states[32:, 3:].mean(axis=0) == pytest.approx(velocity, abs=0.08)


def test_it_stays_level_under_jumps_between_the_largest_commands():
    robot, random = Robot(RobotSettings()), np.random.default_rng(0)
    while robot.time < 60:
        robot.command = Command(Mode.WALK, tuple(random.choice([-1, 0, 1], 3) * (0.8, 0.5, 1)))
        for _ in range(random.integers(1, 30)):
            robot.advance(0.05)
            assert np.abs(robot.report().rpy[:2]).max() < 0.45


def test_the_dead_band_holds_only_from_a_standstill():
    assert abs(walk((0.15, 0, 0), 3).truth[0]) < 0.01
    robot = walk((0.25, 0, 0), 0.3)
    robot.command = Command(Mode.WALK, (0.15, 0, 0))
    robot.advance(3)
    assert robot.truth[0] > 0.3


def test_commands_act_after_the_delay():
    assert not walk((0.5, 0, 0), 0.29, delay=0.3).stepping
    assert walk((0.5, 0, 0), 0.32, delay=0.3).stepping


def test_it_gets_nowhere_on_ice():
    assert walk((0.6, 0, 0), 1.5, friction=0.01).truth[0] < 0.3 * walk((0.6, 0, 0), 1.5).truth[0]


def test_the_odometry_drifts_only_if_told_to():
    exact, drifting = (walk((0.5, 0, 0), 4, odometry_drift=drift) for drift in (0, 0.05))
    assert exact.report().planar[:3] == pytest.approx(exact.truth[:3], abs=1e-3)
    assert (drifting.report().planar - drifting.truth)[:3] == pytest.approx([0.09] * 3, abs=0.03)


def test_it_walks_after_lying_down_only_once_it_has_stood_up():
    robot, forward = Robot(RobotSettings()), Command(Mode.WALK, (0.5, 0, 0))
    for robot.command in Command(Mode.LIE_DOWN), forward:
        robot.advance(2)
    assert robot.report().height < 0.15 and abs(robot.truth[0]) < 0.1
    assert robot.report().mode == Mode.LIE_DOWN
    for robot.command in Command(Mode.STAND_UP), forward:
        robot.advance(2)
    assert robot.report().height > 0.25 and robot.truth[0] > 0.5


def test_a_zeroed_odometry_reads_as_if_the_robot_had_started_there():
    start = (4, -2, 0.9 * math.pi)
    origin = Origin(Robot(RobotSettings(), start).report())
    zeroed, plain = origin(walk((0.4, 0, 1), 1, start).report()), walk((0.4, 0, 1), 1).report()
    assert zeroed.planar[:3] == pytest.approx(plain.planar[:3], abs=0.02)
    assert zeroed.rpy == pytest.approx(plain.rpy, abs=0.02)
    assert abs(np.dot(zeroed.quaternion, plain.quaternion)) == pytest.approx(1, abs=1e-4)


def test_the_velocity_filter_removes_the_sway_but_not_a_lasting_shortfall():
    robot, smooth, commanded = walk((0.4, 0, 0.5), 1), VelocityFilter(0.5), (0.7, 0, 0.5)
    raw, filtered = [], []
    while robot.time < 6:
        robot.advance(0.01)
        raw.append((state := robot.report()).velocity)
        filtered.append(smooth(state, commanded, robot.time).velocity)
    assert np.mean(filtered[-200:], 0) == pytest.approx(np.mean(raw[-200:], 0), abs=0.01)
    assert (np.std(filtered[-200:], 0) < 0.3 * np.std(raw[-200:], 0)).all()
