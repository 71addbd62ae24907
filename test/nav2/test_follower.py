import math

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.nav2.configuration import Configuration
from mppi_dk.nav2.follower import Code, Failure, Follower, Goal
from mppi_dk.nav2.parking import parking_offset
from mppi_dk.plants import make_plant
from mppi_dk.plants.simulation import Simulation


def line(start, end, controller="FollowPath", **ids):
    return Goal(np.linspace(start, end, 30), "odom", controller, **ids)


@pytest.fixture
def follower(params):
    def make(*changes):
        configuration = Configuration(params(*changes))
        task = configuration.fitted(load_task("diff_drive"))
        return Follower(configuration, task, make_plant(task))

    return make


def drive(follower, end, held=False, seconds=30, controller="FollowPath"):
    """Plan again each second, as the default tree does. Gives the code, the time and the state."""
    robot = Simulation(follower.controller.model, state := np.zeros(6))
    try:
        for step in range(20 * seconds):
            if not step % 20:
                follower.begin(line([*state[:2], 0], end, controller))
            follower.aim(state, np.zeros(3))
            command = follower.controller.step(state)
            if follower.judge(step / 20, state):
                return Code.NONE, step / 20, state
            state = state if held else robot.step(command)
    except Failure as failure:
        return failure.code, step / 20, state
    return None, seconds, state


@pytest.mark.parametrize(
    ("checker", "yaws"),
    [
        ('SimpleGoalChecker"', (2.8, 3.2)),
        ('PositionGoalChecker"', (-0.5, 0.5)),
        ('SimpleGoalChecker"\n      symmetric_yaw_tolerance: true', (-0.35, 0.06)),
    ],
)
def test_success_means_what_the_goal_checker_asks_for(follower, checker, yaws):
    code, _, state = drive(follower(('SimpleGoalChecker"', checker)), [1, 0, 3])
    assert code is Code.NONE
    assert math.dist(state[:2], [1, 0]) <= 0.15
    assert yaws[0] <= (state[2] + 1) % math.tau - 1 <= yaws[1]


def test_new_plans_do_not_hide_that_the_robot_is_stuck(follower):
    code, seconds, _ = drive(follower(), [3, 0, 0], held=True)
    assert (code, seconds) == (Code.FAILED_TO_MAKE_PROGRESS, pytest.approx(6, abs=0.1))


@pytest.mark.parametrize(
    ("tolerance", "expected"),
    [(0, Code.NO_VALID_CONTROL), (0.3, Code.PATIENCE_EXCEEDED), (-1, Code.FAILED_TO_MAKE_PROGRESS)],
)
def test_the_failure_tolerance_chooses_the_code_of_a_robot_shut_in(follower, tolerance, expected):
    shut_in = follower(("failure_tolerance: 0.3", f"failure_tolerance: {tolerance}"))
    angles = np.linspace(0, math.tau, 24)
    shut_in.controller.set_obstacles(
        [(0.55 * math.cos(a), 0.55 * math.sin(a), 0.1) for a in angles]
    )
    assert drive(shut_in, [3, 0, 0])[0] is expected


@pytest.mark.parametrize(
    ("goal", "code"),
    [
        (line([0, 0, 0], [1, 0, 0], "Other"), Code.INVALID_CONTROLLER),
        (line([0, 0, 0], [1, 0, 0], ""), Code.INVALID_CONTROLLER),
        (line([0, 0, 0], [1, 0, 0], goal_checker_id="other"), Code.UNKNOWN),
        (line([0, 0, 0], [1, 0, 0], progress_checker_id="other"), Code.UNKNOWN),
        (line([0, 0, 0], [1, math.nan, 0]), Code.INVALID_PATH),
        (line([0, 0, 0], [1e300, 0, 0]), Code.INVALID_PATH),
        (Goal(np.zeros((0, 3)), "odom", "FollowPath"), Code.INVALID_PATH),
    ],
)
def test_a_bad_goal_gets_nav2s_code(follower, goal, code):
    with pytest.raises(Failure) as caught:
        follower().begin(goal)
    assert caught.value.code is code


@pytest.mark.parametrize("controller", ["FollowPath", "Creep"])
@pytest.mark.parametrize("yaw", [0.0, 0.5])
def test_a_goal_within_the_margin_of_a_wall_is_reached_from_outside_it(follower, controller, yaw):
    near = follower()
    front = 0.26 * math.cos(yaw) + 0.16 * math.sin(yaw)
    near.controller.set_obstacles([(1.5 + front + 0.02 + 5, 0, 5)])
    code, _, state = drive(near, [1.5, 0, yaw], controller=controller)
    assert code is Code.NONE and math.dist(state[:2], [1.5, 0]) <= 0.15
    assert near.controller.clearance_at(state[:3]) >= near.controller.task.safety.margin


def test_a_parking_offset_is_kept_only_while_the_tolerance_allows_it(follower):
    controller, goal = follower().controller, np.array([1.0, 0, 0])
    controller.set_obstacles([(6.28, 0, 5)])
    controller.step(np.zeros(6))
    wide = parking_offset(controller, goal, 0.25, np.zeros(3))
    assert wide == pytest.approx([-0.125, 0, 0])
    assert parking_offset(controller, goal, 0.25, wide) is wide
    assert math.hypot(*parking_offset(controller, goal, 0.05, wide)) <= 0.025


def test_a_goal_deep_in_an_obstacle_is_not_called_reached(follower):
    blocked = follower()
    blocked.controller.set_obstacles([(1.5, 0, 0.2)])
    assert drive(blocked, [1.5, 0, 0])[0] is Code.PATIENCE_EXCEEDED


def test_a_path_that_returns_to_its_start_is_driven_first(follower):
    looping, farthest = follower(), 0.0
    robot = Simulation(looping.controller.model, np.zeros(6))
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    looping.begin(Goal(np.c_[corners, np.zeros(5)], "odom", "FollowPath"))
    for step in range(600):
        looping.aim(robot.state, np.zeros(3))
        command = looping.controller.step(robot.state)
        if done := looping.judge(step / 20, robot.state):
            break
        farthest = max(farthest, math.hypot(*robot.step(command)[:2]))
    assert done and farthest > 1.2


def test_turning_to_the_goals_heading_is_progress_and_failing_to_is_not(follower):
    slow = ("wz_max: 1.9", "wz_max: 0.3")
    code, seconds, _ = drive(follower(slow), [0.02, 0, 3])
    assert code is Code.NONE and seconds > 6
    assert drive(follower(slow), [0.02, 0, 3], held=True)[0] is Code.FAILED_TO_MAKE_PROGRESS


def test_a_robot_that_cannot_reverse_only_turns_once_it_stands_near_enough(follower):
    parked = follower(("vx_min: -0.2", "vx_min: 0.0"))
    drive(parked, [0, 0.1, 2], held=True, seconds=3)
    assert parked.controller.goal[:3] == pytest.approx([0, 0, 2])
    assert parked.controller.task.high.tolist() == [0, 1.2]
    assert parked.distance_to_goal(np.zeros(6)) == pytest.approx(0.1)
    parked.end()
    assert drive(parked, [1, 0, 0])[0] is Code.NONE


def test_a_new_plan_keeps_the_controllers_own(follower):
    moving = follower()
    drive(moving, [3, 0, 0], seconds=1)
    task, plan = moving.controller.task, moving.controller.plan
    moving.controller.configure = None  # It would start the navigation anew.
    moving.begin(line([0.2, 0, 0], [3, 0, 0]))
    moving.aim(np.zeros(6), np.zeros(3))
    assert moving.controller.task is task and np.array_equal(moving.controller.plan, plan)
