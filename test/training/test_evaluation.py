"""Open-loop errors, the baselines beside them, and the verdict."""

import dataclasses

import numpy as np
import pytest

import mppi_dk
from mppi_dk.errors import LogError
from mppi_dk.logs import Episode
from mppi_dk.training import collect, compare, evaluate, open_loop_errors
from mppi_dk.training.score import baselines


def runs(name, **overrides):
    collection = {"episodes": 12, "steps": 60, "scales": [1.0]}
    task = mppi_dk.load_task(name, {"simulator": {"collection": collection}} | overrides)
    return task, collect(task, seed=5)


@pytest.mark.parametrize("known", [4, 8])
def test_the_errors_are_those_of_predict_on_every_window(trained, known):
    model, episode = trained("diff_drive"), runs("diff_drive")[1][0]
    misses = [
        model.predict(episode.states[k : k + known], episode.inputs[k : k + known + 9])[-1, :2]
        - episode.states[k + known + 9, :2]
        for k in range(len(episode) - known - 8)
    ]
    expected = np.sqrt(np.mean(np.sum(np.square(misses), axis=1)))
    assert open_loop_errors(model, [episode], 10, known)["position"][-1] == pytest.approx(expected)


def test_each_naive_baseline_is_exact_on_the_robot_that_it_assumes():
    task, times = mppi_dk.load_task("diff_drive"), 0.05 * np.arange(61)
    pose = [0.4 * np.sin(times), 0.4 - 0.4 * np.cos(times), times]
    states = np.column_stack([*pose, np.tile([0.4, 0, 1], (61, 1))])
    obeying, ignoring = (Episode(states, np.tile(u, (60, 1))) for u in ([0.4, 1], [0, 0]))

    def error(baseline, episode):
        return open_loop_errors(baseline(task), [episode], 20)["position"][-1]

    assert error(baselines.as_commanded, obeying) < 1e-4
    assert error(baselines.constant_velocity, ignoring) < 1e-4
    assert error(baselines.as_commanded, ignoring) == pytest.approx(0.8 * np.sin(0.5))


def test_arx_finds_a_linear_system_with_a_delay_given_the_history():
    inputs = np.random.default_rng(0).uniform(-1, 1, (300, 1))
    states = np.zeros((301, 1))
    for k in range(2, 300):
        states[k + 1] = 0.8 * states[k] + inputs[k - 2]
    task = mppi_dk.Task(dt=0.1, states=[{"name": "h"}], inputs=[{"name": "u", "limits": [-1, 1]}])
    data = [Episode(states, inputs)]
    short, long = (open_loop_errors(baselines.arx(task, data, h), data, 10)["h"] for h in (1, 3))
    assert long.max() < 1e-4 < 0.3 < short.min()


@pytest.mark.parametrize("name", ["go1", "diff_drive", "boat", "pendulum", "go1-paper"])
def test_only_velocity_commands_can_be_taken_as_the_motion(name):
    assert baselines.takes_velocities(mppi_dk.load_task(name)) == (name in ("go1", "diff_drive"))


def test_a_model_is_good_on_its_robot_and_poor_on_one_wired_backwards(trained):
    model, episodes = trained("go1"), runs("go1")[1]
    assert evaluate(model, episodes, 20).grade == "good"
    backwards = evaluate(model, [Episode(e.states, -e.inputs) for e in episodes], 20)
    assert backwards.grade == "poor" and "Do not control" in backwards.verdict


def test_models_of_any_history_are_ranked_and_a_diverging_one_is_last(trained, rough):
    best, episodes = trained("go1"), runs("go1")[1]
    wild = dataclasses.replace(best, transition=1e30 * best.transition)
    scores = compare([best, rough("go1", history=1), wild], episodes, 20)
    assert scores[0] < scores[1] < scores[2] == np.inf
    assert evaluate(wild, episodes, 20).as_json()["missed"]["model"] is None


def test_a_horizon_longer_than_any_episode_is_refused(trained):
    with pytest.raises(LogError, match="shorten the horizon"):
        evaluate(trained("go1"), runs("go1")[1], 100)
