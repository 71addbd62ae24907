"""Points from range sensors, moving circles and speed limits, on a plant's true dynamics."""

import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk import Status, obstacle_velocities
from mppi_dk.geometry.poses import placed

NOTHING = np.zeros((0, 2))


def arc(distance, first=-0.5, last=0.5):
    angles = np.arange(first, last, 0.01)
    return distance * np.column_stack([np.cos(angles), np.sin(angles)])


def ranges(controller):
    return set(np.hypot(*controller.points.T).round(2).tolist())


@pytest.fixture
def base(trip):
    return lambda **settings: trip("diff_drive", learned=False, **settings)


def test_a_point_is_kept_until_its_own_sensor_sees_through_it(base):
    controller = base().controller

    def see(points, **more):
        controller.set_points(points, **{"sensor": (0, 0), "clear": NOTHING} | more)
        return ranges(controller)

    assert see(arc(2)) == {2}
    assert see(arc(1)) == {1, 2}
    assert see(arc(3, 2, 3)) == {1, 2, 3}
    assert see(arc(4, -0.6, 0.6), source="high") == {1, 2, 3, 4}
    assert see(NOTHING, clear=arc(1.5, -0.603, 0.6)) == {2, 3, 4}
    assert see(arc(5, -0.603, 0.6)) == {3, 4, 5}
    controller.forget_points(controller.points[:, 0] < 0)
    assert ranges(controller) == {4, 5}
    controller.forget_points()
    assert ranges(controller) == set()


def test_points_expire_only_if_their_sensor_cannot_say_what_is_clear(base):
    robot = base(safety={"memory": 1}, goal={"state": {"x": -9}})
    robot.controller.set_points(arc(1), clear=NOTHING, source="scan")
    robot.controller.set_points(arc(2), source="cloud")
    robot.go(0.9)
    assert ranges(robot.controller) == {1, 2}
    robot.go(0.2)
    assert ranges(robot.controller) == {1}


@pytest.mark.parametrize("told", [False, True])
def test_beams_to_each_side_of_a_failed_one_do_not_erase_what_it_saw(base, told):
    controller, beams = base().controller, arc(5)
    controller.set_points([[1, 0]], sensor=(0, 0), clear=NOTHING)
    failed = abs(beams[:, 1]) < 0.01
    if told:  # Then it holds even where no gap stands out.
        failed[::2] = True
    no_return = beams[failed] if told else None
    controller.set_points(beams[~failed], sensor=(0, 0), clear=NOTHING, no_return=no_return)
    assert ranges(controller) == {1, 5}


def test_no_returns_and_the_robots_own_body_are_left_out(base):
    pose = 5e5, 4e6, 2
    robot = base(
        start=(*pose, 0, 0, 0), footprint=[[0.5, 0.2], [-0.5, 0.2], [-0.5, -0.2], [0.5, -0.2]]
    )
    seen = [[math.nan, 0], [math.inf, -math.inf], [0.45, 0.15], [0.5, 0], [0, 0.4], [90, 0]]
    robot.controller.set_points(seen, frame=pose)
    robot.go(0.05)
    np.testing.assert_allclose(robot.controller.points, placed(np.array([[0, 0.4]]), pose), 0, 1e-6)
    assert robot.controller.navigation.clearance == pytest.approx(0.2)


def test_it_waits_at_what_it_saw_and_goes_on_once_it_sees_through(base):
    robot = base(path={"detour": 0})
    robot.controller.set_path([[0, 0], [2, 0]])
    robot.controller.set_points(arc(1.2))
    assert robot.go(4) is Status.BLOCKED
    assert 0.5 < robot.states[:, 0].max() < 0.95
    robot.controller.set_points(arc(5, -1.5, 1.5))
    assert robot.go(10) is Status.ARRIVED


def test_a_moving_circle_is_carried_on_in_the_frame_of_the_states(base):
    robot = base(goal={"state": {"x": -9}})
    robot.controller.set_obstacles([[3, 0, 0.2, 1, 0], [4, 0, 0.2, 0.01, 0]], (0, 0, math.pi / 2))
    robot.go(1.05)
    np.testing.assert_allclose(robot.controller.obstacles, [[0, 4, 0.2]] * 2, atol=1e-9)
    np.testing.assert_allclose(robot.controller.obstacle_velocities[0], [0, 1], atol=1e-9)


@pytest.mark.parametrize(
    ("costs", "circle"),
    [
        ({}, [1.5, -3, 0.3, 0, 1]),
        ({}, [5, 0.1, 0.3, -0.5, 0]),
        ({"obstacles": None}, [1.5, -3, 0.3, 0, 1]),
    ],
    ids=["crossing", "head on", "by the stop check alone"],
)
def test_it_keeps_clear_of_a_circle_that_moves(base, costs, circle):
    robot = base(costs=costs)
    robot.controller.set_path([[0, 0], [3, 0]])
    robot.controller.set_obstacles([circle])
    assert robot.go(25) is Status.ARRIVED
    places = circle[:2] + robot.task.dt * np.arange(len(robot.states))[:, None] * circle[3:]
    assert np.hypot(*(robot.states[:, :2] - places).T).min() > 0.5 + 0.03


def test_velocities_are_found_whatever_the_order_and_through_noise():
    random, seen, found = np.random.default_rng(0), np.zeros((0, 5)), []
    starts, velocities = np.array([[0, 0], [2, 2], [5, 0]]), np.array([[1, 0], [0, 0], [0, -0.5]])
    for step in range(40):
        order = random.permutation(3)
        places = random.normal(starts + 0.1 * step * velocities, 0.02)[order]
        circles = np.column_stack([places, [0.3] * 3])
        seen = np.hstack([circles, obstacle_velocities(circles, seen, 0.1)])
        found.append(seen[order.argsort(), 3:])
    assert not found[0].any()
    assert np.sqrt(np.mean((found[10:] - velocities) ** 2)) < 0.1
    assert not obstacle_velocities([[9, 9, 0.3]], seen, 0.1).any()


@pytest.mark.parametrize("by_path", [False, True])
def test_a_speed_limit_holds_at_once_and_is_lifted(base, by_path):
    robot = base()
    robot.controller.set_path([[0, 0], [9, 0]]) if by_path else robot.controller.set_goal([9, 0, 0])
    for limit, (low, high) in [
        (None, (0.4, 0.6)),
        (0.2, (0.15, 0.21)),
        (0, (0, 0.01)),
        (None, (0.4, 0.6)),
    ]:
        robot.controller.set_speed_limit(limit)
        assert robot.go(2) is (Status.BLOCKED if limit == 0 else Status.MOVING)
        assert low <= robot.speeds[-20:].min() and robot.speeds[-20:].max() < high


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.set_points([[1, 2, 3]]), r"rows of x and y, got shape \(1, 3\)"),
        (lambda c: c.set_points([[1, 2], [3]]), "no array of numbers"),
        (lambda c: c.set_points([[1, 2]], sensor=(math.nan, 0)), "sensor: expected 2 finite"),
        (lambda c: c.set_points([[1, 2]], clear=[1, 2]), "clear: expected"),
        (lambda c: c.forget_points([0, 1]), "a boolean for each of the 1 points"),
        (lambda c: c.set_obstacles([[1, 1, 1, 1]]), "x, y, radius"),
        (lambda c: c.set_obstacles([[1, 1, 1, math.inf, 0]]), "infinity in vx"),
        (lambda c: c.set_speed_limit(-1), "0 or more"),
        (lambda c: c.set_speed_limit(math.nan), "0 or more"),
        (lambda c: c.set_speed_limit("slow"), "0 or more"),
    ],
)
def test_bad_input_is_refused_and_what_was_seen_stays(base, call, message):
    controller = base().controller
    controller.set_points([[3, 0]])
    with pytest.raises(mppi_dk.Error, match=message):
        call(controller)
    assert controller.points.tolist() == [[3, 0]]
