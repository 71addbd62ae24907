import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk import Status
from mppi_dk.geometry.poses import placed
from mppi_dk.mppi.backends import simd
from mppi_dk.navigation.reference.path import Path
from mppi_dk.task import with_overrides

ANGLES = np.linspace(0, math.tau, 200)
EIGHT = np.column_stack([2 * np.sin(ANGLES), np.sin(2 * ANGLES)])


@pytest.mark.parametrize(("name", "size"), [("go1", 1), ("diff_drive", 1), ("boat", 3)])
def test_a_path_that_crosses_itself_and_ends_at_its_start_is_followed_whole(trip, name, size):
    robot = trip(name, start=(0, 0, math.pi / 4, 0, 0, 0))
    robot.controller.set_path(size * EIGHT)
    assert robot.go(45 * size) is Status.ARRIVED
    assert max(robot.nearest(point) for point in size * EIGHT) < 0.08 * size
    assert robot.states[:, 0].argmax() < robot.states[:, 0].argmin()


@pytest.mark.parametrize("speed", [0.2, 0.6])
def test_it_keeps_the_set_speed_and_stops_in_the_last_pose(trip, speed):
    robot = trip("go1", path={"speed": speed})
    robot.controller.set_path([[0, 0, 2], [0, 0, 2], [3, 0, 1]])
    assert robot.go(30) is Status.ARRIVED
    assert robot.speeds[abs(robot.states[:, 0] - 1.3) < 0.7].mean() == pytest.approx(speed, rel=0.1)
    assert robot.states[-1, :3] == pytest.approx([3, 0, 1], abs=0.03)


def test_the_progress_keeps_up_with_metres_a_period(trip):
    mppi = {"horizon": 8, "backend": "numpy"}
    controller = trip("diff_drive", learned=False, dt=0.5, path={"speed": 4}, mppi=mppi).controller
    controller.set_path([[0, 0], [50, 0]])
    for x in range(0, 12, 2):
        controller.step([x, 0, 0, 4, 0, 0])
    assert controller.navigation.remaining == pytest.approx(40)


def test_a_path_that_doubles_back_is_walked_to_its_tip(trip):
    robot = trip("go1")
    robot.controller.set_path([[0, 0], [2, 0], [0, 0]])
    assert robot.go(25) is Status.ARRIVED
    assert robot.nearest([2, 0]) < 0.2


def test_from_far_off_it_joins_the_path_where_it_is_nearest(trip):
    robot = trip("diff_drive", start=(4, 3, 0, 0, 0, 0))
    robot.controller.set_path([[0, 0], [8, 0]])
    assert robot.go(35) is Status.ARRIVED
    assert robot.states[:, 0].min() > 3.5
    assert robot.nearest([6.5, 0]) < 0.05


def test_a_path_is_as_exact_kilometres_away(trip):
    robot = trip("go1", start=(5e5, 4e6, 0, 0, 0, 0))
    robot.controller.set_path([[5e5, 4e6], [5e5 + 2, 4e6]])
    assert robot.go(10) is Status.ARRIVED
    assert np.ptp(robot.states[:, 1]) < 0.04


def test_a_localisation_jump_on_the_crossing_keeps_the_progress(trip):
    robot, frame = trip("go1", start=(0, 0, math.pi / 4, 0, 0, 0)), (0.3, -0.2, 0.4)
    controller = robot.controller
    controller.set_path(EIGHT)
    while controller.navigation.remaining > Path(EIGHT).length / 2 and len(robot.states) < 400:
        robot.go(robot.task.dt)
    before = controller.navigation.remaining
    controller.set_path(EIGHT, frame)
    assert controller.navigation.remaining == pytest.approx(before)
    assert robot.go(20) is Status.ARRIVED
    assert robot.nearest(placed(np.array([-2.0, 0]), frame)) < 0.1


def test_a_jittering_frame_does_not_undo_arrival(trip):
    robot = trip("go1")
    robot.controller.set_goal([0.3, 0, 0], frame=(0, 0.2, 0.1))
    assert robot.go(8) is Status.ARRIVED
    robot.controller.set_goal([0.3, 0, 0], frame=(0.001, 0.2, 0.1))
    assert robot.controller.status is Status.ARRIVED
    assert robot.states[-1, :3] == pytest.approx([0.3, 0.23, 0.1], abs=0.03)


def test_a_finished_path_is_followed_again_once_the_robot_is_put_back(trip):
    robot, corner = trip("go1"), [[0, 0], [1.5, 0], [1.5, 1.5]]
    for _ in range(2):
        robot.simulation.state, robot.states = np.zeros(6), np.zeros((1, 6))
        robot.controller.step(robot.simulation.state)
        robot.controller.set_path(corner)
        assert robot.go(15) is Status.ARRIVED
        assert robot.nearest(corner[1]) < 0.2


def test_after_a_gap_on_the_way_back_it_goes_on_and_then_stays_parked(trip):
    robot = trip("go1", scenario={"path": [[0, 0], [2, 0], [0, 0]]})
    robot.go(6.5)
    before = robot.controller.navigation.remaining
    robot.controller.reset(resume=True)
    robot.go(robot.task.dt)
    assert 0.5 < robot.controller.navigation.remaining <= before < 1.5
    assert robot.go(8) is Status.ARRIVED
    robot.controller.reset(resume=True)
    assert robot.go(1) is Status.ARRIVED
    robot.controller.reset()
    assert robot.go(1) is Status.MOVING
    assert robot.controller.navigation.remaining > 3


def test_a_robot_that_was_carried_off_in_a_gap_is_found_again(trip):
    controller = trip("go1", scenario={"path": [[0, 0], [9, 0]]}).controller
    for x in 6, 2, 8:
        controller.reset(resume=True)
        controller.step([x, 0, 0, 0, 0, 0])
        assert controller.navigation.remaining == pytest.approx(9 - x)


def test_after_a_gap_a_trajectory_goes_on_from_its_time(trip):
    robot = trip("go1")
    robot.controller.set_trajectory([0, 5], [[0, 0], [2, 0]])
    robot.go(3)
    robot.controller.reset(resume=True)
    robot.go(1)
    assert robot.states[-1, 0] == pytest.approx(1.6, abs=0.1)


@pytest.mark.parametrize("seconds", [0, 2])
def test_an_empty_path_stops_it_where_it_is(trip, seconds):
    robot = trip("go1")
    robot.controller.set_path([[0, 0], [9, 0]])
    robot.go(seconds)
    here = robot.states[-1, :2]
    robot.controller.set_path([])
    assert robot.go(8) is Status.ARRIVED
    assert robot.states[-1, :2] == pytest.approx(here, abs=0.03)


def test_a_goal_ends_the_path_and_one_point_is_a_goal(trip):
    robot = trip("go1")
    robot.controller.set_path([[0, 0], [9, 0]])
    robot.controller.set_goal([0, 1, 0])
    assert (robot.go(10), robot.controller.path) == (Status.ARRIVED, None)
    robot.controller.set_path([[-2, 1]])
    assert robot.go(15) is Status.ARRIVED
    assert robot.nearest([-2, 1]) < 0.03


def test_a_robot_that_is_held_on_a_path_is_reported_as_stalled(trip):
    controller = trip("go1", goal={"patience": 1}).controller
    controller.set_path([[0, 0], [9, 0]])
    for _ in range(25):
        controller.step(np.zeros(6))
    assert controller.status is Status.STALLED


@pytest.mark.parametrize("jitter", [0, 0.05])
def test_a_planner_that_sends_the_path_again_does_not_hide_a_stall(trip, jitter):
    controller, random = trip("diff_drive", learned=False).controller, np.random.default_rng(0)
    for step in range(200):
        state = random.normal(0, 0.002, 6)
        if step % 20 == 0:
            controller.set_path([state[:2], *random.normal([[2, 0], [4, 0]], jitter)])
        controller.step(state)
    assert controller.status is Status.STALLED
    controller.set_path([[0, 0], [-4, 0]])
    controller.step(state)
    assert controller.status is Status.MOVING


def test_paths_obstacles_and_new_weights_never_recompile(trip):
    robot = trip("go1")
    controller, compiled = robot.controller, len(simd._functions)
    controller.set_path(EIGHT)
    controller.set_obstacles(np.random.default_rng(0).uniform([1, 2, 0], [3, 4, 0.1], (500, 3)))
    controller.set_grid(np.eye(300, dtype=bool), 0.1, (-1, 1, 0))
    robot.go(1)
    remaining = controller.navigation.remaining
    controller.configure(with_overrides(robot.task, {"path": {"speed": 0.3}, "radius": 0.2}))
    robot.go(1)
    assert len(simd._functions) == compiled
    assert controller.navigation.remaining < remaining < Path(EIGHT).length
    shares = controller.diagnostics.shares
    assert shares.keys() == {"path", "obstacles", "grid", "input_rate"}
    assert sum(shares.values()) == pytest.approx(1)


def test_a_timed_trajectory_is_kept_to_and_ends_at_rest(trip):
    robot, times = trip("go1"), np.arange(0, 8, 0.05)
    points = np.column_stack([1 - np.cos(math.pi * times / 8), 0.2 - 0.2 * np.cos(times)])
    robot.controller.set_trajectory(times, points)
    assert robot.go(14) is Status.ARRIVED
    assert abs(robot.states[: len(times), :2] - points).max() < 0.04


def test_a_trajectory_turns_the_short_way_through_pi(trip):
    robot = trip("go1", start=(0, 0, 3, 0, 0, 0))
    robot.controller.set_trajectory([0, 2], [[0, 0, 3], [0, 0, -3]])
    assert robot.go(6) is Status.ARRIVED
    assert abs(robot.states[:, 2]).min() > 2.9


def test_a_robot_that_is_not_planar_follows_a_trajectory_and_refuses_the_rest(trip):
    robot, times = trip("pendulum", start=(0, 0)), np.arange(0, 6, 0.05)
    states = 0.2 * np.column_stack([np.sin(times), np.cos(times)])
    robot.controller.set_trajectory(times, states)
    robot.go(4)
    assert abs(robot.states[20:, 0] - states[20:81, 0]).max() < 0.06
    with pytest.raises(mppi_dk.Error, match="a path needs states that start with x y yaw"):
        robot.controller.set_path([[0, 0], [1, 0]])


@pytest.mark.parametrize(
    ("setter", "arguments", "message"),
    [
        ("set_path", [[0, 1]], r"path: expected rows of 2 finite values \(x, y\), got shape"),
        ("set_path", [[[0, 0], [1]]], "not an array of numbers"),
        ("set_path", [[[0, 0], [math.nan, 0]]], "NaN or infinity in x"),
        ("set_path", [[[0, 0], [1e300, 0]]], "beyond"),
        ("set_path", [[[0, 0]], (1, 2)], "frame: expected 3"),
        ("set_trajectory", [[0, 0], [[0, 0], [1, 1]]], "later than the one before"),
        ("set_trajectory", [[0], [[0, 0], [1, 1]]], "2 states and 1 times"),
        ("set_obstacles", [[[1, 1]]], "x, y, radius"),
        ("set_obstacles", [[[1, 1, -1]]], "negative"),
        ("set_grid", [[0, 100]], "height, width"),
        ("set_grid", [[[0, 1]]], "an occupied cell is 100"),
        ("set_grid", [np.eye(2, dtype=np.int8)], "an occupied cell is 100"),
        ("set_grid", [np.full((2, 2), 255, np.uint8)], "highest value is 255"),
        ("set_grid", [[[0, 100]], 0], "resolution"),
    ],
)
def test_bad_input_is_refused_and_what_was_set_stays(trip, setter, arguments, message):
    controller = trip(
        "go1", scenario={"path": [[0, 0], [2, 0]], "obstacles": [[1, 1, 1]]}
    ).controller
    with pytest.raises(mppi_dk.Error, match=message):
        getattr(controller, setter)(*arguments)
    assert controller.path.tolist() == [[0, 0], [2, 0]]
    assert (controller.obstacles.tolist(), controller.grid) == ([[1, 1, 1]], None)


def test_the_term_for_what_is_being_followed_cannot_be_taken_away(trip):
    robot = trip("go1", scenario={"path": [[0, 0], [2, 0]]})
    with pytest.raises(mppi_dk.Error, match=r"needs `costs\.path`"):
        robot.controller.configure(with_overrides(robot.task, {"costs": {"path": None}}))
