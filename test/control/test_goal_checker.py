"""Arriving, standing still and stalling, on robots that do not do quite as they are told."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk import Controller, Status
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.logs import Episode
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.training import train

TASK = mppi_dk.load_task("go1")


def simple(start, **constants):
    return Simulation(make_plant(TASK).model_copy(update=constants), [*start, 0, 0, 0])


def legged(start, **settings):
    pytest.importorskip("mujoco")
    from mppi_dk.go1.robot import RobotSettings, RobotSimulation

    return RobotSimulation(TASK.dt, start, RobotSettings(**settings))


@pytest.fixture(scope="module")
def learned_on_legs():
    simulation, random = legged((0, 0, 0)), np.random.default_rng(0)
    held = random.uniform(TASK.low, TASK.high, (300, 3)) * random.choice([0.2, 1], (300, 1))
    inputs = held.repeat(random.integers(2, 20, len(held)), axis=0)
    states = np.array([simulation.state, *map(simulation.step, inputs)])
    return train(
        mppi_dk.load_task("go1", {"training": {"iterations": 500}}), [Episode(states, inputs)]
    )


@pytest.mark.parametrize("start", [(-0.5, 0.4, 0.3), (0, 0, 3.1), (1.5, -0.1, 0), (1.5, 0, 0.1)])
@pytest.mark.parametrize("settings", [{}, {"payload": 4, "friction": 0.5}], ids=["plain", "laden"])
def test_a_robot_with_legs_arrives_and_then_stands_still(learned_on_legs, start, settings):
    simulation = legged(start, **settings)
    run = run_closed_loop(Controller(TASK, learned_on_legs), simulation, 15)
    assert run.reached
    assert set(run.statuses[-40:]) == {Status.ARRIVED} and not run.commands[-40:].any()
    assert not simulation.robot.stepping


def test_a_robot_that_sways_past_the_tolerance_while_it_steps_comes_to_a_stop(trained):
    controller, robot, idle = Controller(TASK, trained("go1")), simple((1, 0.2, 0.3)), 0
    for step in range(240):
        state = robot.state + np.array([0, 0, 0.05, 0, 0, 0]) * np.sin(step) * (idle < 12)
        command = controller.step(state)
        assert controller.status is not Status.ARRIVED or abs(state[2]) <= 0.03
        idle = 0 if command.any() else idle + 1
        robot.step(command)
    assert idle > 40 and controller.status is Status.ARRIVED


def test_a_near_goal_is_reached_though_the_robot_ignores_small_commands(learned_on_legs):
    run = run_closed_loop(Controller(TASK, learned_on_legs), legged((1.42, 0, 0)), 10)
    assert run.statuses[-1] is Status.ARRIVED and run.reached


def test_it_arrives_through_a_lasting_dead_band_and_a_drift(trained):
    robot = simple((-0.5, 0.4, 0.3), dead_band=0.15, drift=0.1)
    run = run_closed_loop(Controller(TASK, trained("go1")), robot, 20)
    assert run.reached and run.statuses[-1] is Status.ARRIVED


def test_a_robot_that_is_held_is_stalled_and_pushed_only_in_brief_pulses(trained):
    run = run_closed_loop(
        Controller(TASK, trained("go1")), simple((1.44, 0, 0), gain=(0, 0, 0)), 10
    )
    assert run.statuses.index(Status.STALLED) * TASK.dt == pytest.approx(
        TASK.goal.patience, abs=0.1
    )
    assert np.median(np.abs(run.commands[100:]).max(axis=1)) < 0.3
