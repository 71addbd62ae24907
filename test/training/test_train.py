import numpy as np
import pytest

import mppi_dk
from mppi_dk.logs import Episode
from mppi_dk.training import collect, open_loop_errors, train
from mppi_dk.training.data.splits import split


def brief(name, iterations=150, parameters=None, **model):
    simulator = {"collection": {"episodes": 100, "steps": 50}, "parameters": parameters or {}}
    training = {"iterations": iterations, "batch": 128, "horizon": 10, "learning_rate": 0.02}
    return mppi_dk.load_task(name, {"model": model, "training": training, "simulator": simulator})


def error_of(task, state):
    """After 10 steps, on runs that training never saw."""
    return open_loop_errors(train(task, collect(task)), collect(task, seed=1), 10)[state][-1]


def test_only_a_bilinear_model_learns_that_turning_makes_a_boat_slide():
    assert error_of(brief("boat", 300, method="bilinear"), "vy") < 0.6 * error_of(
        brief("boat", 300, method="linear"), "vy"
    )


def test_the_published_recipe_beats_holding_the_velocity():
    task = brief("boat", method="paper")
    runs = np.array([episode.states[:, 3] for episode in collect(task, seed=1)])
    assert error_of(task, "vx") < 0.5 * np.sqrt(np.mean((runs[:, 10:] - runs[:, :-10]) ** 2))


def test_history_absorbs_a_delay():
    errors = [error_of(brief("go1", 30, history=history), "position") for history in (1, 6)]
    assert errors[1] < 0.3 * errors[0]


def test_an_input_map_holds_a_dead_band():
    tasks = [brief("go1", 300, {"dead_band": 0.2}, input_map=mapped) for mapped in (False, True)]
    assert error_of(tasks[1], "vx") < 0.7 * error_of(tasks[0], "vx")


def test_the_input_lift_holds_an_acceleration_limit():
    """From full speed, this robot takes 25 steps to stop."""
    inputs = np.repeat(np.random.default_rng(0).uniform(-1, 1, (100, 1)), 30, axis=0)
    states = np.zeros((len(inputs) + 1, 1))
    for k, command in enumerate(inputs):
        states[k + 1] = states[k] + np.clip(0.4 * (command - states[k]), -0.04, 0.04)
    robot = {"dt": 0.1, "states": [{"name": "v"}], "inputs": [{"name": "u", "limits": [-1, 1]}]}

    def error_of_a_stop(units):
        form = {"method": "linear", "lift_dim": 2, "input_lift": units}
        task = mppi_dk.Task(**robot, model=form, training={"iterations": 200})
        speeds = train(task, [Episode(states, inputs)]).predict([[0.9]], np.zeros((25, 1)))
        return abs(speeds[:, 0] - np.maximum(0.86 - 0.04 * np.arange(25), 0)).mean()

    assert error_of_a_stop(4) < 0.5 * error_of_a_stop(0)


@pytest.mark.parametrize("method", ["paper", "linear", "bilinear"])
def test_a_seed_gives_the_same_model(method):
    task = brief("boat", 5, method=method)
    first, again, other = (train(task, collect(task), seed).transition for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("lengths", [[2000], [30] * 40, [500, 45, 31]])
def test_every_transition_is_either_fitted_or_held_out(lengths):
    ends = np.cumsum(lengths)
    numbered = [
        np.arange(end - length, end)[:, None] for end, length in zip(ends, lengths, strict=True)
    ]
    episodes = [Episode(np.zeros((len(each) + 1, 1)), each) for each in numbered]
    fitted, held_out = split(episodes, share=0.2, shortest=30, seed=0)
    assert sorted(np.vstack([each.inputs for each in fitted + held_out]).ravel()) == list(
        range(ends[-1])
    )
    assert sum(map(len, held_out)) / ends[-1] == pytest.approx(0.2, abs=0.07)


@pytest.mark.slow
def test_the_command_writes_a_model_and_shows_progress_apart_from_its_result(cli, tmp_path):
    brevity = "--set", "training.iterations=20", "--set", "simulator.collection.episodes=50"
    result = cli("train", "--task", "boat", "--method", "linear", "--out", tmp_path / "m", *brevity)
    assert result.returncode == 0
    assert "100%" in result.stderr
    assert "100%" not in result.stdout
    assert mppi_dk.load_model(tmp_path / "m").method == "linear"
