"""Rate limits, and stops that do not rest on the model. The robots are those of benchmarks/."""

import runpy
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mppi_dk
from mppi_dk.koopman.braking import Braking, Stop
from mppi_dk.logs import Episode, read_logs
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.training.data.stops import measure_braking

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


def test_no_stop_of_the_logs_is_longer_than_the_stored_curve():
    """One stop in ten is on a slippery patch."""
    episodes, stops = [], []
    for index, speed in enumerate(np.linspace(0.2, 0.5, 30)):
        braking = 0.2 if index % 10 == 5 else 0.4
        speeds = np.clip(speed - braking * TASK.dt * np.arange(-30, 70), 0, speed)
        states, inputs = np.zeros((100, 6)), np.zeros((99, 2))
        states[:, 3], inputs[:30, 0] = speeds, speed
        episodes.append(Episode(states, inputs))
        stops.append((speed, speed**2 / (2 * braking)))
    stored = measure_braking(TASK, episodes)
    shares = [length / stored.distance(speed, 0) for speed, length in stops]
    assert 0.95 < max(shares) < 1.01


def test_a_push_shortens_the_stored_stop_only_where_it_shortened_the_logged_ones(trained, measured):
    boat, sluggish = trained("boat").description.braking, measured(SLUGGISH)
    glide = Simulation(make_plant(mppi_dk.load_task("boat")), [0, 0, 0, 1.5, 0, 0])
    real = max(glide.step([0, 0])[0] for _ in range(200))
    assert boat.distance(1.5, 0, pushing=True) < 0.6 * real < 0.65 * boat.distance(1.5, 0)
    assert sluggish.distance(0.4, 0, pushing=True) > 0.9 * sluggish.distance(0.4, 0)


def test_a_model_of_format_1_crawls_among_obstacles_and_only_there(trained):
    old = knowing(trained("diff_drive"), None)
    tops = []
    for circles in [], [[3, 2, 0.2]]:
        controller, robot = mppi_dk.Controller(TASK, old), Robot(BASE)
        controller.set_path([[0, 0], [6, 0]])
        controller.set_obstacles(circles)
        tops.append(max(robot.step(controller.step(robot.state))[3] for _ in range(100)))
    assert tops[0] > 0.4 and 0.03 < tops[1] < 0.15


def test_a_ramp_is_found_only_where_there_is_one(measured):
    np.testing.assert_allclose(measured(RAMPED).rates, [[0.3, 0.6]] * 2, rtol=0.05)
    assert measured(SLUGGISH).rates == ((None, None),) * 2


def test_a_hopeful_model_stops_in_time_once_it_knows_the_real_stops(trained, measured, least_gap):
    hopeful = trained("diff_drive")
    assert least_gap(SLUGGISH, TASK, hopeful, 0.5) < 0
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


def shuttle(driver, steps, delay=0):
    """Drive to and fro behind `driver(step, command, last)`. Gives the rates and the commands."""
    controller, robot = mppi_dk.Controller(TASK, make_plant(TASK)), Robot(BASE)
    reports, rates, commands = deque([np.zeros(2)] * (delay + 1), delay + 1), [], []
    for step in range(steps):
        controller.set_goal([-9 if step // 100 % 2 else 9, 0, 0])
        commands.append(controller.step(robot.state, reports[0]))
        reports.append(driver(step, commands[-1], reports[-1]))
        robot.step(reports[-1])
        rates.append(controller.rates[:, 0].copy())
    return np.array(rates), np.array(commands)[:, 0]


def ramp(command, last, rate=0.3):
    return last + np.clip(command - last, -rate * TASK.dt, rate * TASK.dt)


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize("until", [30, 170])
def test_a_ramp_that_has_gone_is_dropped(until, delay):
    rates, _ = shuttle(lambda k, u, last: ramp(u, last) if k < until else u, until + 200, delay)
    assert rates[until] == pytest.approx([0.3, 0.3], rel=0.1)
    assert np.isinf(rates[-1]).all()


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize(
    "driver",
    [
        lambda k, u, last: ramp(u, last),
        lambda k, u, last: last if k % 2 else ramp(u, last, 0.6),
        lambda k, u, last: 0 * u if k % 70 == 69 else ramp(u, last),
    ],
    ids=["steady", "at half the rate", "with emergency stops"],
)
def test_a_ramp_that_lasts_is_never_dropped(driver, delay):
    rates, _ = shuttle(driver, 600, delay)
    np.testing.assert_allclose(rates[60:], 0.3, rtol=0.1)


def test_commands_keep_to_a_noticed_ramp_but_for_brief_probes():
    _, commands = shuttle(lambda k, u, last: ramp(u, last), 600)
    assert np.mean(np.abs(np.diff(commands[60:])) > 0.31 * TASK.dt) < 0.12


def test_a_driver_that_ramps_only_upwards_is_soon_known_to_stop_at_once():
    def driver(step, command, last):
        return ramp(command, np.clip(command, np.minimum(last, 0), np.maximum(last, 0)))

    rates, _ = shuttle(driver, 600)
    np.testing.assert_allclose(rates[250:], [[0.3, np.inf]] * 350, rtol=0.1)
