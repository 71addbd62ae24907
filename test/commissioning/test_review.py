"""Reviews of motion whose errors are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from mppi_dk import Task, load_task
from mppi_dk.commissioning.review.prediction import check_model
from mppi_dk.commissioning.review.review import review_run
from mppi_dk.logs.run import RunLog
from mppi_dk.plants import make_simulation
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.journal import Journal, Reference, StatusChange
from mppi_dk.signals.recording import Series
from mppi_dk.training import train

TASK = load_task("go1")
LINE = [[0, 0], [10, 0]]


def reference(time, kind, x, **more):
    goal = [x, 0, 0, 0, 0, 0]
    return Reference(time=time, kind=kind, names=TASK.state_names, goal=goal, **more)


def reviewed(references, *statuses):
    """For 10 s the robot goes along y = 0.1 at 1 m/s, while cmd_vx leaps by 0.2 at each step."""
    times = TASK.dt * np.arange(201)
    states = np.zeros((201, 6))
    states[:, 0] = times
    states[:, 1] = 0.1
    inputs = np.zeros((200, 3))
    inputs[::2, 0] = 0.2
    changes = [
        StatusChange(time=time, status=status, cause=" ".join(cause))
        for time, status, *cause in statuses or [(0, "moving")]
    ]
    journal = Journal(references, changes)
    log = RunLog("run", Series(times, states), [(0.0, Episode(states, inputs))], journal, [])
    return review_run(log, TASK)


def test_a_path_s_error_is_from_its_nearest_point():
    (job,) = reviewed([reference(1, "path", 10, points=LINE)], (1, "moving"), (9, "arrived")).jobs
    np.testing.assert_allclose(job.errors_under_way["position"], 0.1)
    assert job.time == 8
    assert job.roughness == pytest.approx({"cmd_vx": 0.2, "cmd_vy": 0, "cmd_wz": 0})
    assert job.final_errors == pytest.approx({"position": 0.1, "yaw": 0})


def test_a_trajectory_s_error_is_from_where_it_was_due():
    late = reference(2, "trajectory", 9, points=[[1, 0.1], [9, 0.1]], times=[0, 8])
    (job,) = reviewed([late]).jobs
    np.testing.assert_allclose(job.errors_under_way["position"], 1.0)
    assert job.time is None


def test_a_stream_of_goals_is_one_that_moves():
    goals = [reference(time, "goal", time) for time in TASK.dt * np.arange(201)]
    (job,) = reviewed(goals).jobs
    assert job.job.kind == "moving goal"
    np.testing.assert_allclose(job.errors_under_way["position"], 0.1)


@pytest.mark.parametrize(
    ("second", "before", "jobs"),
    [
        (reference(5, "path", 10.1, points=[[5, 0], [10.1, 0]]), "moving", 1),
        (reference(5, "path", 13, points=[[3, 0], [13, 0]], corrected=True), "moving", 1),
        (reference(5, "path", 13, points=[[3, 0], [13, 0]]), "moving", 2),
        (reference(5, "path", 10, points=LINE), "arrived", 2),
        (reference(5, "path", 10, points=LINE), "waiting", 2),
        (reference(5, "goal", 10), "moving", 2),
    ],
    ids=["planned again", "corrected", "elsewhere", "next lap", "after disarming", "a goal"],
)
def test_only_something_new_is_a_new_job(second, before, jobs):
    first = reference(0, "path", 10, points=LINE)
    assert len(reviewed([first, second], (0, "moving"), (4, before), (5, "moving")).jobs) == jobs


def test_stops_have_their_causes_and_idle_waiting_is_none():
    review = reviewed(
        [reference(1, "goal", 7)],
        (0, "waiting", "no goal"),
        (1, "moving"),
        (2, "blocked", "a wall"),
        (2.5, "moving"),
        (2.6, "blocked", "a wall"),
        (3, "waiting", "disabled"),
        (4, "moving"),
        (7, "arrived"),
        (8, "waiting", "disarmed"),
    )
    stops = [(stop.start, stop.duration, stop.cause) for stop in review.jobs[0].stops]
    assert stops == [(2, 1, "a wall"), (3, 1, "disabled")]
    assert len(review.stops) == 2
    assert review.jobs[0].final_errors["position"] == pytest.approx(np.hypot(1, 0.1))


def test_a_stop_at_the_last_state_belongs_to_the_last_job():
    (job,) = reviewed([reference(0, "goal", 20)], (0, "moving"), (10, "stopped", "no state")).jobs
    assert [stop.cause for stop in job.stops] == ["no state"]


def driven(inputs):
    simulation = make_simulation(TASK)
    states = np.array([simulation.state, *map(simulation.step, inputs)])
    series = Series(TASK.dt * np.arange(len(states)), states)
    return RunLog("run", series, [(0.0, Episode(states, inputs))], Journal([], []), [])


def test_the_largest_miss_is_where_the_robot_was_pushed(trained):
    log = driven(np.tile([0.4, 0, 0], (200, 1)))
    assert review_run(log, TASK, trained("go1")).advice[0].startswith("Nothing")
    log.states.values[120:, 1] += 1.5
    review = review_run(log, TASK, trained("go1"))
    assert 5 <= review.prediction.worst[0].time < 6
    assert review.prediction.worst[0].errors["position"] == pytest.approx(1.5, abs=0.1)
    assert "Record more like the motion at 5." in review.advice[0]


def test_a_state_that_no_input_moves_is_no_error_of_the_model():
    states = [{"name": "level"}, {"name": "outflow"}]
    inputs = [{"name": "pump", "limits": [0, 1]}]
    task = Task(dt=0.1, states=states, inputs=inputs, model={"method": "arx"})
    random = np.random.default_rng(0)
    pumps = random.random(300).repeat(10)
    outflows = random.random(200).repeat(15)
    levels = lfilter([0, 0.1], [1, -0.95], pumps - outflows)
    episode = Episode(np.c_[levels, outflows], pumps[:-1, None])
    prediction = check_model(train(task, [episode]), task, [(0.0, episode)], 10)
    assert list(prediction.errors) == ["level"]
    assert prediction.missed < 0.02


def test_it_asks_for_what_lay_beyond_the_training_data(trained):
    narrow = trained("go1").data_range.copy()
    narrow[:, -1] = 0, 1 / (1.05 * 0.3)
    model = replace(trained("go1"), data_range=narrow)
    review = review_run(driven(np.tile([0, 0, -0.6], (100, 1))), TASK, model)
    assert review.advice[0].startswith("Record cmd_wz out to -0.60 rad/s.")
    assert "ends at -0.30 rad/s" in review.advice[0]
