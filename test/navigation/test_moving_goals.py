"""Goals that come with a velocity."""

import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk.plants import Simulation, make_plant


def lag_behind(robot, told, frame=None):
    """Metres from a goal that moves at 0.4 m/s along its frame's x, and is set at 10 Hz."""
    heading = frame[2] if frame else 0.0
    for step in range(160):
        if step % 2 == 0:
            velocity = [0.4, 0, 0] if told else None
            robot.controller.set_goal([0.02 * step, 0, 0], frame, velocity=velocity)
        robot.simulation.step(robot.controller.step(robot.simulation.state))
    return math.dist(robot.simulation.state[:2], [3.2 * math.cos(heading), 3.2 * math.sin(heading)])


@pytest.mark.parametrize("name", ["go1", "diff_drive"])
def test_a_goal_with_its_velocity_is_followed_without_lag(trip, name):
    assert lag_behind(trip(name), told=False) > 0.08
    assert lag_behind(trip(name), told=True) < 0.01


def test_the_velocity_is_in_the_goals_frame(trip):
    assert lag_behind(trip("go1"), told=True, frame=[0, 0, 1.0]) < 0.01


def test_a_goal_that_is_not_renewed_stops_after_a_second(trip):
    robot = trip("go1")
    robot.controller.set_goal([0, 0, 0], velocity=[0.3, 0.1, 0.2])
    assert robot.go(0.9) == "moving"
    assert robot.go(6) == "arrived"
    assert robot.controller.goal == pytest.approx([0.3, 0.1, 0.2, 0, 0, 0])


@pytest.mark.parametrize("name", ["go1", "diff_drive"])
def test_a_streamed_goal_is_followed_round_an_obstacle(trip, name):
    robot = trip(name)
    robot.controller.set_obstacles([[3, 0, 0.3]])
    for x in np.arange(0, 10, 0.3 * 0.05):
        robot.controller.set_goal([x, 0, 0], velocity=[0.3, 0, 0])
        robot.simulation.step(robot.controller.step(robot.simulation.state))
    assert math.dist(robot.simulation.state[:2], [10, 0]) < 0.1


def test_a_joint_follows_a_streamed_target(trained):
    task = mppi_dk.load_task("arm")
    controller = mppi_dk.Controller(task, trained("arm"))
    arm = Simulation(make_plant(task), np.zeros(4))
    errors = []
    for time in 0.02 * np.arange(300):
        goal = [0.3 * math.sin(time), 0, 0, 0]
        controller.set_goal(goal, velocity=[0.3 * math.cos(time), 0, 0, 0])
        errors.append(abs(arm.state[0] - goal[0]))
        arm.step(controller.step(arm.state))
    assert max(errors[100:]) < 0.01


@pytest.mark.parametrize("velocity", [[0.3, 0], [0.3, 0, math.nan], "fast"])
def test_a_bad_velocity_is_refused_and_the_goal_stays(trip, velocity):
    controller = trip("go1").controller
    with pytest.raises(mppi_dk.Error, match="velocity: expected"):
        controller.set_goal([5, 5, 0], velocity=velocity)
    assert controller.goal[0] == 1.5
