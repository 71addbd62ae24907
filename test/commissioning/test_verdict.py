"""The verdict, on least-squares models of logs with one flaw each."""

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest

import mppi_dk
from mppi_dk.commissioning import verdict
from mppi_dk.commissioning.jobs import jobs_of
from mppi_dk.control import rehearsal
from mppi_dk.control.rehearsal import RELIFT, StandIn
from mppi_dk.koopman.braking import Braking, Stop
from mppi_dk.logs import Episode
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.task import with_overrides
from mppi_dk.training import learn

FIXED = {"model": {"method": "arx", "history": 2, "input_lift": 0}, "mppi": {"samples": 128}}
LINEAR = {"simulator": {"parameters": {"acceleration": [99, 99, 99]}}}


@pytest.fixture(autouse=True)
def few_trips(monkeypatch):
    monkeypatch.setattr(verdict, "TRIPS", 2)
    monkeypatch.setattr(rehearsal, "TRIP_HORIZONS", 4)


@pytest.fixture(scope="module")
def task():
    return mppi_dk.load_task("omni", FIXED | LINEAR)


def record(task, seconds=100, shape=np.asarray, noise=0.0):
    random = np.random.default_rng(0)
    shares = shape(random.uniform(-1, 1, (seconds, len(task.inputs))))
    inputs = np.repeat(shares * task.high, 20, axis=0)
    robot = Simulation(make_plant(task), np.zeros(6))
    states = np.array([robot.state, *map(robot.step, inputs)])
    return [Episode(states + random.normal(0, noise, states.shape), inputs)]


@pytest.fixture(scope="module")
def sound(task):
    episodes = record(task)
    return learn(task, episodes), episodes


def judged(task, episodes):
    found = verdict.judge(task, learn(task, episodes), episodes)
    return found.grade, "\n".join(found.lines)


def test_a_sound_log_is_good(task, sound):
    found = verdict.judge(task, *sound)
    assert found.grade == "good" and not found.notes[1:]
    assert re.search(r"follows .* within [\d.]+ cm .* parks within [\d.]+ cm and", found.lines[-1])


def test_a_robot_that_cannot_reverse_is_judged_by_how_it_follows():
    inputs = [{"name": "cmd_vx", "limits": [0, 0.1]}, {"name": "cmd_wz", "limits": [-0.4, 0.4]}]
    task = mppi_dk.load_task("diff_drive", FIXED | {"inputs": inputs})
    forwards = record(task, 200, lambda shares: np.c_[abs(shares[:, 0]), shares[:, 1]])
    grade, said = judged(task, forwards)
    assert grade == "good" and "cannot reverse" in said and "parks" not in said


def test_parking_is_not_asked_where_only_the_model_says_that_it_reverses(task, sound):
    model = sound[0].model
    forwards = record(task, shape=np.abs)
    complete = rehearsal.for_rehearsal(task, model)
    assert jobs_of(complete, model, sound[1], 2, 0).trips
    assert not jobs_of(complete, model, forwards, 2, 0).trips


def test_an_arm_is_tried_in_its_logged_postures_and_not_at_a_placeholder():
    servo = [{"name": "target", "limits": [-3, 3], "rest": 2, "setpoint": "q"}]
    robot = {"dt": 0.05, "states": [{"name": "q", "unit": "rad"}], "inputs": servo}
    task = with_overrides(mppi_dk.Task(**robot, automatic=True), FIXED)
    targets = np.random.default_rng(0).uniform(1.5, 2.5, (100, 1)).repeat(20, axis=0)
    angles = np.array(
        [*accumulate(targets, lambda q, u: q + 0.2 * (u - q), initial=np.ones(1) * 2)]
    )
    grade, said = judged(task, [Episode(angles, targets)])
    assert grade == "good" and re.search(r"settles within [\d.]+ rad", said)


def test_inputs_that_always_moved_together_are_named_as_the_cause(task):
    grade, said = judged(task, record(task, shape=lambda shares: shares[:, [0, 1, 0]]))
    assert grade == "poor" and "cmd_vx and cmd_wz always move together" in said
    assert "mppi-dk tune" not in said


def test_a_log_of_full_commands_only_is_told_what_it_lacks(task):
    _, said = judged(task, record(task, shape=np.round))
    assert "cmd_vx near" in said and "commands of every size" in said


def test_a_short_log_is_told_how_long_to_be(task):
    grade, said = judged(task, record(task, seconds=15))
    assert grade == "fair" and "15 s of log are too few" in said


def test_one_state_that_is_not_predicted_is_enough(task, sound):
    (episode,) = sound[1]
    inputs = np.c_[episode.inputs[:, :2], episode.inputs[::-1, 2]]
    grade, said = judged(task, [Episode(episode.states, inputs)])
    assert grade == "poor" and "of the motion in yaw" in said


def test_a_tolerance_within_the_noise_is_named(task):
    tight = with_overrides(task, {"goal": {"tolerance": {"yaw": 0.002}}})
    grade, said = judged(tight, record(task, noise=0.004))
    assert (
        grade == "good" and "too noisy for `goal.tolerance`, so it was judged by yaw: 0.01" in said
    )


def test_settings_that_cannot_reach_the_goal_are_blamed_and_not_the_log(task, sound):
    lazy = {"costs": {"effort": {"weights": dict.fromkeys(task.input_names, 1e5)}}}
    found = verdict.judge(with_overrides(task, lazy), *sound)
    assert found.grade == "poor" and "mppi-dk tune" in found.doubts[0].text


def test_twins_that_disagree_with_the_model_lower_the_grade(task, sound, monkeypatch):
    (episode,) = sound[1]
    reversed_ = learn(task, [Episode(episode.states, -episode.inputs)]).model
    monkeypatch.setattr(verdict, "fit", lambda *_, **__: reversed_)
    found = verdict.judge(task, *sound)
    assert found.grade != "good" and "half the logs it misses 4 of 6" in found.doubts[0].text


@pytest.mark.parametrize(
    ("braking", "note"),
    [
        (Braking(crawl=0.12), "no stops, so near obstacles it keeps to 0.12 m/s"),
        (Braking(stops={"forward": Stop(linear=0.2, quadratic=0, fastest=0.2)}), "to 0.25 of its"),
    ],
)
def test_it_says_how_the_logs_stops_cap_the_speed(task, sound, braking, note):
    model = sound[0].model
    model = replace(model, description=model.description.model_copy(update={"braking": braking}))
    assert note in "".join(verdict.notes_on(rehearsal.for_rehearsal(task, model), model))


def test_a_dead_band_that_the_model_smooths_over_is_named(task, sound):
    (episode,) = sound[1]
    robot = Simulation(make_plant(task), np.zeros(6))
    felt = episode.inputs * (np.abs(episode.inputs) > [0, 0.08, 0])
    _, said = judged(
        task, [Episode(np.array([robot.state, *map(robot.step, felt)]), episode.inputs)]
    )
    assert "answers cmd_vy within 0.075 of rest less" in said


def test_a_state_that_the_goal_leaves_open_is_tried_where_the_log_had_it(task, sound):
    states = [*task.model_dump()["states"], {"name": "volts"}]
    (episode,) = sound[1]
    volts = 24 + np.random.default_rng(0).normal(0, 0.1, len(episode.states))
    longer = Episode(np.c_[episode.states, volts], episode.inputs)
    assert judged(with_overrides(task, {"states": states}), [longer])[0] == "good"


def test_a_stand_in_moves_as_its_model_forecasts_and_not_on_its_own_first_steps(trained):
    model = trained("go1")
    start = np.zeros(len(model.layout.states))
    commands = np.random.default_rng(0).uniform(-0.3, 0.3, (RELIFT, len(model.layout.inputs)))
    robot = StandIn(model, start)
    moved = [robot.step(command) for command in commands]
    np.testing.assert_allclose(moved, model.predict([start], commands), atol=1e-9)
