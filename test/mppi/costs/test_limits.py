"""Limits that hold with no weight to guess."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.plants import Simulation, make_plant


def drive(controller, robot, steps, noise=0.0):
    random = np.random.default_rng(0)
    measure = lambda: random.normal(robot.state, noise)  # noqa: E731
    return np.array([robot.step(controller.step(measure())) for _ in range(steps)])


@pytest.mark.parametrize("goal", [0.8, 1.3, 2.8])
def test_a_joint_keeps_to_its_speed_and_its_end_wherever_it_is_sent(trained, goal):
    limits = {"shoulder": [-1, 1], "shoulder_rate": [-0.3, 0.3]}
    task = mppi_dk.load_task("arm", {"costs": {"bounds": {"limits": limits}}})
    controller = mppi_dk.Controller(task, trained("arm"))
    controller.set_goal([goal, 0, 0, 0])
    states = drive(controller, Simulation(make_plant(task), np.zeros(4)), 300, 5e-4)
    assert 0.27 < states[:, 2].max() < 0.32
    assert states[:, 0].max() == pytest.approx(min(goal, 1), abs=0.01)


def test_a_weight_makes_a_bound_soft(trained):
    bounds = {"limits": {"shoulder": [-1, 1]}, "weight": 1}
    task = mppi_dk.load_task("arm", {"costs": {"bounds": bounds}})
    robot = Simulation(make_plant(task), np.zeros(4))
    assert drive(mppi_dk.Controller(task, trained("arm")), robot, 300)[-1, 0] > 1.2


@pytest.mark.parametrize("limit", [0.3, 0.1, 0.03])
def test_a_speed_limit_that_falls_is_kept_and_used(trained, limit):
    task = mppi_dk.load_task("diff_drive")
    controller = mppi_dk.Controller(task, trained("diff_drive"))
    controller.set_path([[0, 0], [30, 0]])
    robot = Simulation(make_plant(task), np.zeros(6))
    drive(controller, robot, 60, 0.002)
    controller.set_speed_limit(limit)
    speeds = drive(controller, robot, 120, 0.002)[20:, 3]
    assert speeds.max() < 1.1 * limit + 0.005
    assert speeds.mean() > 0.7 * limit


def test_a_fast_robot_uses_a_limit_that_is_far_below_its_sampling_noise():
    inputs = [{"name": name, "limits": [-2, 2]} for name in ("cmd_vx", "cmd_wz")]
    task = mppi_dk.load_task("diff_drive", {"inputs": inputs, "path": {"speed": 1.5}})
    controller = mppi_dk.Controller(task, make_plant(task))
    controller.set_path([[0, 0], [30, 0]])
    controller.set_speed_limit(0.03)
    speeds = drive(controller, Simulation(make_plant(task), np.zeros(6)), 120, 0.01)[20:, 3]
    assert 0.021 < speeds.mean() < 0.033


@pytest.mark.parametrize("current", [(0.15, 0), (0.3, 0.05)])
@pytest.mark.parametrize("learned", [False, True])
def test_a_blocked_boat_keeps_off_the_quay_that_a_current_sets_it_towards(
    trained, learned, current
):
    task = mppi_dk.load_task("boat", {"path": {"speed": 1.0, "detour": 0}})
    controller = mppi_dk.Controller(task, trained("boat") if learned else make_plant(task))
    cells = np.zeros((400, 200))
    cells[:, 130:] = 100
    controller.set_grid(cells, 0.1, (-5, -20, 0))
    controller.set_path([[0, 0], [9.5, 0]])
    boat = Simulation(make_plant(task).model_copy(update={"current": current}), np.zeros(6))
    states = drive(controller, boat, 900)
    assert 5 < states[:, 0].max() < 8 - task.radius
    assert controller.status == "blocked"
