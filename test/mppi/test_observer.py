"""No steady error from what the model does not know, and no wind-up."""

from collections import deque

import numpy as np
import pytest

import mppi_dk
from mppi_dk.plants import Simulation, make_plant

BLIND = {"observer": {"enabled": False}}


class Loop:
    """A controller with the task's model, on a plant with other constants."""

    def __init__(self, model, name, settings=None, **constants):
        self.task = mppi_dk.load_task(name, settings)
        self.controller = mppi_dk.Controller(self.task, model)
        start = self.task.state_vector(self.task.goal.state)
        self.robot = Simulation(make_plant(self.task).model_copy(update=constants), start)

    def run(self, seconds, sensed=lambda state: state):
        steps = range(round(seconds / self.task.dt))
        robot = self.robot
        return np.array([robot.step(self.controller.step(sensed(robot.state))) for _ in steps])

    def error(self, states, names):
        errors = self.task.difference(states, self.controller.goal)
        return np.abs(errors[:, np.isin(self.task.state_names, names)]).max()

    @property
    def found(self):
        return self.controller.model_health.disturbance


@pytest.mark.parametrize(
    ("name", "constants", "names"),
    [("arm", {"gravity": 1.5}, ["shoulder", "elbow"]), ("drone", {"gain": 0.8}, ["z"])],
)
def test_a_load_leaves_no_steady_error(trained, name, constants, names):
    loops = [Loop(trained(name), name, settings, **constants) for settings in (BLIND, None)]
    without, observed = (loop.error(loop.run(8)[-50:], names) for loop in loops)
    assert observed < 0.001 and observed < without / 5


def test_a_drone_leans_into_a_steady_push(trained):
    """To the model, a tilted sensor is just what wind is."""
    tilt = 0.1 * np.eye(12)[4]
    loops = [Loop(trained("drone"), "drone", settings) for settings in (BLIND, None)]
    without, observed = (
        loop.error(loop.run(8, lambda state: state + tilt)[-50:], ["x", "y"]) for loop in loops
    )
    assert observed < 0.002 and observed < without / 5
    assert loops[1].found["ambient.x"] == pytest.approx(-0.98, abs=0.15)


@pytest.mark.parametrize(("through_water", "part"), [(False, "ambient"), (True, "drift")])
def test_a_boat_finds_the_current_and_holds_station(trained, through_water, part):
    loop = Loop(trained("boat"), "boat", current=(0, -0.3), through_water=through_water)
    for yaw in 0, -np.pi / 2, np.pi / 2:  # On one heading, a current is like weak thrusters.
        loop.controller.set_goal([0, 0, yaw])
        loop.run(20)
    assert loop.error(loop.run(60)[-200:], ["x", "y"]) < 0.02
    assert loop.controller.status == "arrived"
    assert [loop.found[f"{part}.{axis}"] for axis in "xy"] == pytest.approx([0, -0.3], abs=0.04)


def test_a_robot_that_veers_and_is_weak_keeps_to_its_path_on_the_fast_kernel(trained):
    errors = []
    for settings in BLIND, None:
        loop = Loop(trained("go1"), "go1", settings, gain=(0.6, 0.5, 0.6), drift=0.3)
        loop.controller.set_path([[1.5, 0], [9, 0]])
        errors.append(np.abs(loop.run(10)[100:, 1]).max())
    assert errors[1] < 0.003 and errors[1] < errors[0] / 5
    assert loop.controller._planner.problem.tables.dynamics.modal


def test_nothing_is_made_of_a_robot_that_is_as_its_model_says(trained):
    loop = Loop(trained("go1"), "go1")
    loop.controller.set_goal([4, 2, 1])
    loop.run(4)
    assert max(map(abs, loop.found.values())) < 0.02


@pytest.mark.parametrize("seconds", [0.3, 0.6, 1, 2, 20])
@pytest.mark.parametrize("limit", [0.15, 0.3])
def test_a_robot_that_was_held_keeps_its_speed_limit(trained, seconds, limit):
    loop = Loop(trained("diff_drive"), "diff_drive")
    loop.controller.set_speed_limit(limit)
    loop.controller.set_goal([20, 0, 0])
    held = loop.run(2)[-1] * [1, 1, 1, 0, 0, 0]
    loop.run(seconds, lambda state: held)
    assert loop.controller.model_health.held or seconds < 1
    loop.robot.state = held
    assert 0.9 * limit < loop.run(3)[:, 3].max() < 1.2 * limit
    assert not loop.controller.model_health.held


@pytest.mark.parametrize("seconds", [0.5, 1, 1.5, 3])
def test_a_robot_that_ignored_its_commands_sets_off_after_a_gap(seconds):
    loop = Loop(make_plant(mppi_dk.load_task("diff_drive")), "diff_drive")
    loop.controller.set_goal([50, -2, 0])
    held = loop.robot.state.copy()
    loop.run(seconds, lambda state: held)
    loop.controller.reset(resume=True)
    loop.robot.state = held
    assert loop.run(4)[-1, 0] > held[0] + 1


@pytest.mark.parametrize("name", ["arm", "go1"])
def test_a_hand_that_holds_it_short_of_its_goal_leaves_nothing_wound_up(trained, name):
    loop = Loop(trained(name), name)
    first = loop.task.state_names[:1]
    held = loop.robot.state - 0.2 * np.eye(len(loop.task.states))[0]
    loop.run(15, lambda state: held)
    assert loop.controller.model_health.held
    loop.robot.state = held
    states = loop.run(4)
    assert (states[:, 0] - loop.controller.goal[0]).max() < 0.04
    assert loop.error(states[-10:], first) < 0.03


@pytest.mark.parametrize(("name", "index"), [("go1", 0), ("drone", 2)])
def test_nor_does_it_with_noisier_sensors_than_the_logs_had(trained, name, index):
    loop = Loop(trained(name), name)
    random = np.random.default_rng(0)
    held = loop.robot.state - 0.3 * np.eye(len(loop.task.states))[index]
    loop.run(10, lambda state: random.normal(held, 0.005))
    loop.robot.state = held
    states = loop.run(4, lambda state: random.normal(state, 0.005))
    assert abs(states[:, index].max() - loop.controller.goal[index]) < 0.08


def test_a_stopped_boat_lies_to_the_current_where_it_lost_its_way(trained):
    loop = Loop(trained("boat"), "boat", current=(0, -0.1))
    loop.controller.set_goal([40, 0, 0])
    began = loop.run(15)[-1, 0]
    loop.controller.set_speed_limit(0)
    x, _, yaw, *_ = loop.run(30).T
    assert x.max() - began > 0.3
    assert x.max() - x[-1] < 0.1
    assert abs(np.cos(yaw[-50:])).max() < 0.1


def test_commands_at_their_limits_wind_nothing_up(trained):
    loop = Loop(trained("go1"), "go1", gain=(0.6, 0.63, 0.9))
    loop.controller.set_goal([12, 0, 0])
    assert loop.run(35)[:, 0].max() == pytest.approx(12, abs=0.05)


def test_a_jump_of_the_localisation_is_no_disturbance(trained):
    loop = Loop(trained("go1"), "go1")
    loop.controller.set_goal([9, 0, 0])
    loop.run(2)
    loop.robot.state = loop.robot.state + np.array([0.3, 0.5, 0.2, 0, 0, 0])
    for _ in range(10):
        loop.run(0.05)
        assert max(map(abs, loop.found.values())) < 0.03


def test_the_estimate_outlasts_new_settings_and_a_gap_but_not_a_reset(trained):
    loop = Loop(trained("arm"), "arm", gravity=1.5)
    controller = loop.controller
    loop.run(3)
    found = loop.found
    assert abs(found["offset.shoulder_torque"]) > 0.1
    controller.configure(mppi_dk.load_task("arm", {"mppi": {"temperature": 0.3}}))
    controller.reset(resume=True)
    assert loop.found == found
    controller.reset()
    assert not any(loop.found.values())


def test_effort_counts_from_the_command_that_holds_the_goal(trained):
    effort = {"costs": {"effort": {"weights": {"thrust": 1.0}}}}
    loop = Loop(trained("drone"), "drone", effort, gain=0.8)
    assert loop.error(loop.run(25)[-50:], ["z"]) < 0.005
    assert loop.controller.plan[0, 0] > 1.2 * loop.task.rest[0]


@pytest.mark.parametrize(("late", "every"), [(3, 1), (6, 1), (3, 4)])
def test_the_age_of_a_state_is_made_up_for(trained, late, every):
    """States come `late` steps after they were measured, and a new one only `every` so many."""
    times = 0.05 * np.arange(240)
    poses = np.c_[1.5 + 0.8 * (1 - np.cos(0.7 * times)), 0 * times, 0 * times]
    errors = []
    for told in False, True:
        loop = Loop(trained("go1"), "go1")
        loop.controller.set_trajectory(times, poses)
        past = deque([loop.robot.state] * 12, 12)
        misses = []
        for step, pose in enumerate(poses[1:200]):
            age = late + step % every
            command = loop.controller.step(past[-1 - age], age=0.05 * age * told)
            past.append(loop.robot.step(command))
            misses.append(abs(past[-1][0] - pose[0]))
        errors.append(max(misses[40:]))
    assert errors[1] < 0.005 and errors[1] < errors[0] / 10


def test_an_age_between_two_periods_counts_in_full(trained):
    moving = np.array([0, 0, 0, 0.5, 0, 0])
    ahead = []
    for age in 0.0, 0.05, 0.075, 0.1:
        controller = Loop(trained("go1"), "go1").controller
        controller.step(moving, applied=[0.57, 0, 0], age=age)
        ahead.append(controller.predicted_states()[0, 0])
    assert np.diff(ahead) == pytest.approx([0.025, 0.0125, 0.0125], abs=0.002)


@pytest.mark.parametrize("age", [-1, 60])
def test_no_age_keeps_it_from_stopping(trained, age):
    loop = Loop(trained("drone"), "drone")
    command = loop.controller.stop(loop.robot.state, age=age)
    assert command == pytest.approx(loop.task.rest, abs=0.2)


@pytest.mark.parametrize("age", [-0.1, float("nan"), 60, "soon"])
def test_an_impossible_age_is_refused(trained, age):
    with pytest.raises(mppi_dk.Error, match="age: expected from 0 to"):
        Loop(trained("go1"), "go1").controller.step(np.zeros(6), age=age)
