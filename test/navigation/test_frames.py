"""Goals, paths and trajectories that are given in another frame than that of the states."""

import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk import Status
from mppi_dk.geometry.poses import placed
from mppi_dk.plants import make_plant

CORNER = np.array([[0, 0], [1.5, 0], [1.5, 1.5]])
LAP = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0.0]])


def controller_of(name):
    task = mppi_dk.load_task(name, {"mppi": {"backend": "numpy"}})
    return mppi_dk.Controller(task, make_plant(task))


@pytest.fixture
def robot(trip):
    return trip("diff_drive", learned=False)


@pytest.mark.parametrize(
    ("frame", "pose"),
    [
        ((10, 5, math.pi / 2), [8, 6, 3, 0, 0, 0.5 + math.pi / 2]),
        ((10, 5, -1, 0, 0, 0), [11, 7, 2, 0, 0, 0.5]),
        ((0, 0, 4, math.pi, 0, 0), [1, -2, 1, 0, 0, -0.5]),
    ],
    ids=["in the plane", "lower", "z down"],
)
def test_a_drone_s_goal_and_trajectory_are_placed_and_stay_level(frame, pose):
    drone = controller_of("drone")
    state = [1, 2, 3, 0, 0, 0.5, 0.2, 0, 0, 0, 0, 0]
    drone.set_goal(state, frame)
    assert drone.goal == pytest.approx([*pose, *state[6:]])
    drone.set_goal(np.zeros(12))
    drone.set_trajectory([1, 2], [state, state], frame)
    assert drone.goal == pytest.approx([*pose, *state[6:]])


def test_a_frame_that_cannot_apply_is_refused():
    pendulum = controller_of("pendulum")
    with pytest.raises(mppi_dk.Error, match="no pose"):
        pendulum.set_goal([1, 0], frame=(1, 0, 0))
    with pytest.raises(mppi_dk.Error, match="no pose"):
        pendulum.set_trajectory([1], [[1, 0]], frame=(1, 0, 0))
    with pytest.raises(mppi_dk.Error, match="frame"):
        controller_of("drone").set_goal(np.zeros(12), frame=(1, 0, 0, 0))
    assert not pendulum.goal.any()


@pytest.mark.parametrize("path", [CORNER, LAP], ids=["corner", "lap"])
def test_a_path_given_again_from_where_the_robot_stands_is_driven_again(robot, path):
    for _ in range(2):
        frame = robot.simulation.state[:3].copy()
        robot.states = robot.states[-1:]
        robot.controller.set_path(path, frame)
        assert robot.controller.status is Status.MOVING
        assert robot.go(30) is Status.ARRIVED
        assert max(map(robot.nearest, placed(path, frame))) < 0.15


def test_a_finished_path_given_far_away_is_driven_from_its_start(robot):
    robot.controller.set_path(LAP)
    assert robot.go(30) is Status.ARRIVED
    robot.controller.set_path(LAP, (2, 0, 0))
    assert robot.go(40) is Status.ARRIVED
    assert robot.nearest([3, 1]) < 0.15


def test_a_goal_given_again_from_where_the_robot_stands_is_a_new_one(robot):
    for _ in range(2):
        robot.controller.set_goal([0.5, 0, 0], robot.simulation.state[:3])
        assert robot.controller.status is Status.MOVING
        assert robot.go(15) is Status.ARRIVED
    assert robot.states[-1, 0] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("frame", [(0.05, 0, 0.02), (0, 0.6, -0.1), (0, -1.5, 0)])
def test_a_correction_on_the_way_back_keeps_the_progress(robot, frame):
    there_and_back = [[0, 0], [2, 0], [0, 0]]
    robot.controller.set_path(there_and_back)
    robot.go(robot.task.dt)
    while robot.controller.navigation.remaining > 1.3:
        assert robot.go(0.2) is Status.MOVING
    robot.controller.set_path(there_and_back, frame)
    robot.go(0.2)
    assert robot.controller.navigation.remaining <= 1.3


def test_a_correction_does_not_start_a_finished_lap_again(robot):
    robot.controller.set_path(LAP)
    assert robot.go(30) is Status.ARRIVED
    robot.controller.set_path(LAP, (-0.5, 0, 0.1))
    robot.go(0.2)
    assert robot.controller.navigation.remaining < 0.3
