"""What an `automatic` task takes from its model."""

from dataclasses import replace

import numpy as np
import pytest

import mppi_dk
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.koopman.cornering import Cornering
from mppi_dk.mppi.defaults import completed
from mppi_dk.mppi.scales import agility, instability
from mppi_dk.plants import make_plant, make_simulation
from mppi_dk.task import Task


def complete(name, overrides=None):
    task = mppi_dk.load_task(name, overrides)
    return completed(task, make_plant(task))


def constants(**parameters):
    return {"simulator": {"parameters": parameters}}


@pytest.mark.parametrize(
    ("name", "radius", "sideways"),
    [
        ("car", 0.5 / np.tan(0.5), False),
        ("diff_drive", 0, False),
        ("boat", 0, False),
        ("omni", 0, True),
    ],
)
def test_a_model_shows_how_its_robot_can_turn(name, radius, sideways):
    task = mppi_dk.load_task(name)
    found = agility(task, make_plant(task))
    assert (found.turning_radius, found.sideways) == (pytest.approx(radius, abs=0.01), sideways)


@pytest.mark.slow
def test_a_car_is_judged_only_by_bends_about_as_hard_as_those_in_its_logs(trained, monkeypatch):
    monkeypatch.setattr("mppi_dk.mppi.scales.ICE", 0.0)
    task = mppi_dk.load_task("car")
    model = trained("car")
    description = model.description.model_copy(update={"cornering": Cornering(shown=0.3)})
    whole = agility(task, model)
    gentle = agility(task, replace(model, description=description))
    assert gentle.turn_rate == pytest.approx(1.25 * (0.3 / whole.turning_radius) ** 0.5, rel=0.1)
    assert gentle.speed == pytest.approx(whole.speed, rel=0.05)
    assert gentle.turning_radius == pytest.approx(whole.turning_radius, rel=0.1)


def test_a_change_of_steering_costs_more_on_a_faster_path():
    tasks = (complete("car", {"path": {"speed": speed}}) for speed in (0.5, 1))
    slow, fast = (task.costs.input_rate.weights for task in tasks)
    assert fast["steering_angle"] > 3 * slow["steering_angle"] > 0
    assert fast["speed"] == slow["speed"]


def test_a_pendulum_is_unstable_only_upright():
    tasks = (mppi_dk.load_task("pendulum", {"goal": {"state": {"angle": a}}}) for a in (0, np.pi))
    up, down = (instability(task, make_plant(task)) for task in tasks)
    assert up == pytest.approx(15**0.5, rel=0.02) and down == pytest.approx(0, abs=0.01)


def test_a_robot_that_is_slow_to_stop_looks_farther_ahead_and_minds_its_speed():
    quick, heavy = complete("omni"), complete("omni", constants(acceleration=[0.2, 0.2, 1]))
    inputs = [item.model_dump() | {"rate": 0.3} for item in quick.inputs]
    for slow in heavy, complete("omni", {"inputs": inputs}):
        assert slow.mppi.horizon > 2 * quick.mppi.horizon
        assert slow.costs.goal.weights["vx"] > 10 * quick.costs.goal.weights["vx"]


def test_a_light_arm_gets_less_noise_and_a_shorter_horizon():
    usual, light = (
        complete("arm"),
        complete("arm", constants(mass=1e-3, armature=2e-3, damping=0.01)),
    )
    assert light.mppi.horizon < usual.mppi.horizon and all(light.noise_std < usual.noise_std / 2)


def test_what_the_user_set_wins():
    costs = {"goal": {"weights": {"shoulder": 7}}, "effort": None}
    task = complete("arm", {"mppi": {"horizon": 9, "noise_std": [2, 3]}, "costs": costs})
    assert (task.mppi.horizon, task.mppi.noise_std, task.costs.effort) == (9, (2, 3), None)
    assert task.costs.goal.weights["shoulder"] == 7 and task.costs.goal.weights["elbow"] > 0


def test_only_a_task_without_costs_is_automatic_unasked():
    task = mppi_dk.load_task("go1-paper")
    assert completed(task, make_plant(task)) is task
    assert completed(Task(**task.layout.model_dump()), make_plant(task)).costs.goal.weights["x"] > 0


@pytest.mark.parametrize("name", ["omni", "car", "arm"])
def test_each_kind_reaches_its_goal_on_defaults(name):
    task = mppi_dk.load_task(name)
    simulation = make_simulation(task)
    run = run_closed_loop(mppi_dk.Controller(task, simulation.plant), simulation, 10)
    assert run.reached, run.summary


def test_a_drone_plans_a_whole_lean_though_its_model_was_scored_over_ten_steps(trained):
    model = trained("drone")
    errors = {name: each[:10] for name, each in model.description.errors.items()}
    brief = replace(model, description=model.description.model_copy(update={"errors": errors}))
    assert completed(mppi_dk.load_task("drone"), brief).mppi.horizon > 40
