"""Giving way to what moves, and finding it in a lidar's scans, on a plant's true dynamics."""

import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk import Status
from mppi_dk.plants import Simulation, make_plant

ANGLES = np.radians(np.arange(360))
BEAMS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


@pytest.fixture
def base(trip):
    return lambda **settings: trip("diff_drive", learned=False, **settings)


def scan(robot, circles, random, age=0.0):
    """Show it a lidar's view of circles, with 1 cm of noise."""
    sensor, circles = robot.states[-1, :2], np.array(circles)
    offsets = circles[:, :2] - sensor
    along = BEAMS @ offsets.T
    squares = circles[:, 2] ** 2 - (offsets**2).sum(axis=1) + along**2
    ranges = np.where((along > 0) & (squares > 0), along - np.sqrt(abs(squares)), 10).min(axis=1)
    ends = sensor + BEAMS * random.normal(ranges, 0.01)[:, None]
    hit = ranges < 10
    robot.controller.set_points(ends[hit], sensor=sensor, clear=ends[~hit], age=age)


def watch(robot, circles_at, seconds, age=0.0):
    """Drive with a scan every 0.1 s. Yields the time after each."""
    random = np.random.default_rng(0)
    for time in np.arange(0, seconds, 0.1):
        scan(robot, circles_at(time - age), random, age)
        robot.go(0.1)
        yield time + robot.task.dt


def gaps(robot, circle):
    times = robot.task.dt * np.arange(len(robot.states))[:, None]
    offsets = circle[:2] + times * circle[3:] - robot.states[:, :2]
    return np.hypot(*offsets.T) - circle[2] - robot.task.radius


def test_a_late_circle_is_moved_on_by_its_age_and_a_bad_age_is_refused(base):
    controller = base().controller
    controller.set_obstacles([[3, 0, 0.2, 0, 1], [4, 0, 0.2, 0, 0]], age=0.3)
    np.testing.assert_allclose(controller.obstacles, [[3, 0.3, 0.2], [4, 0, 0.2]])
    for age in -1, math.nan, "old":
        for give in controller.set_obstacles, controller.set_points:
            with pytest.raises(mppi_dk.Error, match="age"):
                give([], age=age)


@pytest.mark.parametrize("age", [0.0, 0.3])
@pytest.mark.parametrize("velocity", [(0, 1.2), (-0.6, 0), (1, 0.5)])
def test_a_walker_in_the_scans_gets_a_velocity_and_leaves_no_points(base, velocity, age):
    robot = base(goal={"state": {"x": -9}})
    post = 1, -2, 0.2

    def circles_at(time):
        return [post, (*np.add((3, 0), np.multiply(time, velocity)), 0.25)]

    *_, time = watch(robot, circles_at, 1.5, age)
    np.testing.assert_allclose(robot.controller.obstacles, circles_at(time)[1:], atol=0.1)
    np.testing.assert_allclose(robot.controller.obstacle_velocities, [velocity], atol=0.2)
    assert np.hypot(*(robot.controller.points - post[:2]).T) == pytest.approx(0.2, abs=0.05)


def test_posts_that_hide_and_uncover_each_other_never_move(base):
    random = np.random.default_rng(1)
    posts = random.uniform([0, 0.7, 0.05], [6, 4, 0.3], (60, 3)) * np.tile(
        [[1, 1, 1], [1, -1, 1]], (30, 1)
    )
    robot = base()
    robot.controller.set_path([[0, 0], [5, 0]])
    assert not any(len(robot.controller.obstacles) for _ in watch(robot, lambda _: posts, 8))
    assert robot.states[-1, 0] > 3


def test_a_walker_who_stays_becomes_a_standing_obstacle(base):
    robot = base(goal={"state": {"x": -9}})
    seen = watch(robot, lambda time: [(3, min(time, 1), 0.25)], 8)
    counts = [(len(robot.controller.obstacles), len(robot.controller.points) > 0) for _ in seen]
    assert counts[20] == (1, False)
    assert counts[-1] == (0, True)


def test_a_walker_who_pauses_and_goes_out_of_view_is_remembered(base):
    robot = base(goal={"state": {"x": -9}})
    list(watch(robot, lambda time: [(3, min(time, 1), 0.25)], 2.5))
    assert not len(robot.controller.points)
    for _ in range(10):
        robot.controller.set_points([], clear=[])
        robot.go(0.1)
    assert robot.controller.points.mean(axis=0) == pytest.approx([2.8, 1], abs=0.1)


def test_with_only_a_lidar_it_gives_way_to_a_walker(base):
    robot, walker = base(), np.array([1.5, -4, 0.25, 0, 1.2])
    robot.controller.set_path([[0, 0], [3, 0]])
    for _ in watch(robot, lambda time: [walker[:3] + time * np.r_[walker[3:], 0]], 7):
        pass
    assert gaps(robot, walker).min() > 0.2
    assert robot.go(10) is Status.ARRIVED


@pytest.mark.parametrize("by_path", [False, True])
def test_it_steps_aside_for_a_walker_who_is_faster_than_it_can_back_away(base, by_path):
    robot, walker = base(), np.array([5, 0, 0.25, -1.2, 0])
    robot.controller.set_path([[0, 0], [6, 0]]) if by_path else robot.controller.set_goal([6, 0, 0])
    robot.controller.set_obstacles([walker])
    assert robot.go(25) is Status.ARRIVED
    assert gaps(robot, walker).min() > 0.2
    assert abs(robot.states[robot.states[:, 0] > 5.5, 1]).max() < 0.1


def test_from_far_beside_its_paths_end_it_arrives_while_walkers_keep_passing(base):
    robot = base(start=(3.5, -2.5, 0, 0, 0, 0))
    robot.controller.set_path([[0, 0], [4, 0]])
    robot.controller.set_obstacles([[x, 1.2, 0.25, 1, 0] for x in range(-24, 4, 2)])
    assert robot.go(15) is Status.ARRIVED


def test_walkers_who_keep_their_distance_leave_it_on_its_path(base):
    robot = base()
    robot.controller.set_path([[0, 0], [1.5, 0], [1.5, 1.5]])
    robot.controller.set_obstacles([[-3, -2.5, 0.25, 1, 0]])
    assert robot.go(15) is Status.ARRIVED
    assert robot.nearest([1.5, 0]) < 0.08


def test_the_stop_check_alone_never_drives_it_at_a_walker(base):
    robot, walker = base(costs={"obstacles": None}), np.array([3, 0, 0.25, -0.6, 0])
    robot.controller.set_path([[0, 0], [6, 0]])
    robot.controller.set_obstacles([walker])
    robot.go(5)
    touch = (gaps(robot, walker) < 0).argmax()
    assert robot.speeds[:touch].max() > 0.4
    assert robot.states[touch, 3] < 0.03


def test_fleeing_from_a_walker_never_takes_it_into_a_wall(base):
    robot, walls = base(), [[x, y, 0.1] for x in np.arange(-1, 4, 0.1) for y in (-0.5, 0.5)]
    walls += [[-1, y, 0.1] for y in np.arange(-0.5, 0.5, 0.1)]
    robot.controller.set_path([[0, 0], [5, 0]])
    robot.controller.set_obstacles([*([*row, 0, 0] for row in walls), [3, 0, 0.25, -0.5, 0]])
    robot.go(9)
    assert robot.states[:, 0].min() < -0.2
    assert robot.clearance(walls) > 0.04


def test_it_goes_round_a_pocket_of_circles_that_only_seem_to_move(base):
    robot, random = base(), np.random.default_rng(0)
    pocket = [(2.2 - abs(y), y, 0.25) for y in np.arange(-1, 1.1, 0.25)]
    robot.controller.set_path([[0, 0], [4, 0]])
    for _ in range(300):
        robot.controller.set_obstacles(np.c_[pocket, random.normal(0, 0.08, (len(pocket), 2))])
        if robot.go(0.1) is Status.ARRIVED:
            break
    assert robot.controller.status is Status.ARRIVED
    assert robot.clearance(pocket) > 0.03


def test_a_boat_that_keeps_station_is_not_driven_back_through_what_moves(trip):
    boat = trip("boat", learned=False, costs={"obstacles": None})
    boat.controller.stop(boat.simulation.state)
    carried_off = Simulation(make_plant(boat.task), (-4, 0, 0, 0, 0, 0))
    boat.controller.set_obstacles([[-1.5, 0, 0.5, 0.06, 0]])
    for _ in range(100):
        state = carried_off.step(boat.controller.stop(carried_off.state))
        assert math.dist(state[:2], boat.controller.obstacles[0, :2]) > 0.5 + boat.task.radius
    assert state[0] > -3.5
