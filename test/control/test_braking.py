"""Rate limits, and stops that do not rest on the model. The robots are those of benchmarks/."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mppi_dk
from mppi_dk.koopman.braking import Braking, Stop
from mppi_dk.logs import read_logs
from mppi_dk.plants import make_plant
from mppi_dk.training.stops import measure_braking

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
ROBOTS = runpy.run_path(str(BENCHMARKS / "robots.py"))
Robot, DESIGNS = ROBOTS["Robot"], ROBOTS["DESIGNS"]
TASK = mppi_dk.load_task("diff_drive")
BASE = DESIGNS["base"]
SLUGGISH = replace(BASE, acceleration=(0.15, 5), hold=(1, 8))
RAMPED = replace(BASE, ramp=(0.3, 0.6), hold=(0.5, 5))


@pytest.fixture
def measured(tmp_path):
    def measure(design):
        ROBOTS["record"](design, tmp_path / "log.csv")
        return measure_braking(TASK, read_logs([tmp_path / "log.csv"], TASK).episodes)

    return measure


@pytest.fixture
def least_gap(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return runpy.run_path(str(BENCHMARKS / "braking.py"))["least_gap"]


def knowing(model, braking):
    return replace(model, description=model.description.model_copy(update={"braking": braking}))


def with_rates(rate, **settings):
    inputs = [item.model_dump() | {"rate": rate} for item in TASK.inputs]
    return mppi_dk.load_task("diff_drive", {"inputs": inputs, **settings})


@pytest.mark.parametrize("design", [BASE, SLUGGISH, RAMPED, replace(BASE, delay=10)])
def test_the_stored_stop_is_about_the_real_one(measured, design):
    robot = Robot(design)
    for _ in range(200):
        robot.step([0.4, 0])
    start, speed = robot.truth[[0, 3]]
    for _ in range(200):
        robot.step([0, 0])
    real = robot.truth[0] - start
    assert 0.85 * real - 0.01 < measured(design).distance(speed, 0) < 1.5 * real + 0.01


def test_a_ramp_is_found_only_where_there_is_one(measured):
    np.testing.assert_allclose(measured(RAMPED).rates, [[0.3, 0.6]] * 2, rtol=0.05)
    assert measured(SLUGGISH).rates == ((None, None),) * 2


def test_a_hopeful_model_stops_in_time_once_it_knows_the_real_stops(trained, measured, least_gap):
    hopeful = trained("diff_drive")
    assert least_gap(SLUGGISH, TASK, knowing(hopeful, None), 0.5) < 0
    assert 0 < least_gap(SLUGGISH, TASK, knowing(hopeful, measured(SLUGGISH)), 0.5) < 0.6


def test_among_obstacles_it_keeps_to_the_speeds_that_it_has_stopped_from(trained):
    slow = Braking(stops={"forward": Stop(linear=0.2, quadratic=0, fastest=0.2)})
    controller = mppi_dk.Controller(TASK, knowing(trained("diff_drive"), slow))
    controller.set_path([[0, 0], [6, 0]])
    controller.set_obstacles([[3, 2, 0.2]])
    robot, speeds = Robot(BASE), []
    for _ in range(150):
        robot.step(controller.step(robot.state))
        speeds.append(robot.truth[3])
    assert np.mean(speeds[20:]) > 0.15 and max(speeds) < 1.15 * slow.top_speed()


@pytest.mark.parametrize("backend", ["numba", "numpy", "torch"])
def test_samples_and_commands_keep_to_the_rates(backend):
    task = with_rates([0.4, 0.8], mppi={"backend": backend, "samples": 64, "horizon": 20})
    controller, robot, sent = mppi_dk.Controller(task, make_plant(task)), Robot(BASE), [task.rest]
    for step in range(30):
        controller.set_goal([5 if step < 12 else -5, 0, 0])
        sent.append(controller.step(robot.state))
        robot.step(sent[-1])
        if not step:
            speeds = np.abs(controller.sampled_states(64)[..., 3]).max(axis=0)
            assert np.all(speeds <= 0.4 * task.dt * np.arange(1, 21)) and speeds.max() > 0.1
    forward = np.array(sent)[:, 0]
    rates = np.diff(forward) / task.dt
    assert rates.max() == pytest.approx(0.4) and -0.8 - 1e-9 < rates.min() < -0.4
    assert np.abs(np.diff(controller.plan, axis=0)).max() <= 0.8 * task.dt + 1e-9


@pytest.mark.parametrize(("design", "rate"), [(RAMPED, 0.3), (BASE, np.inf)])
def test_a_ramp_is_noticed_in_what_the_driver_applied(design, rate):
    controller, robot = mppi_dk.Controller(TASK, make_plant(TASK)), Robot(design)
    controller.set_goal([4, 0, 0])
    for _ in range(40):
        robot.step(controller.step(robot.state, robot.applied))
    assert controller.rates[0, 0] == pytest.approx(rate, rel=0.05)
