"""Validation finds the form that a robot needs."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.koopman import from_bytes, to_bytes
from mppi_dk.logs import Episode, read_logs
from mppi_dk.task import with_overrides
from mppi_dk.training import evaluate, learn, open_loop_errors, train
from mppi_dk.training.score import baselines
from mppi_dk.training.selection import planned_iterations

TANK = mppi_dk.Task(
    dt=0.1,
    states=[{"name": "level"}],
    inputs=[{"name": "valve", "limits": [-1, 1]}],
    model={"method": "linear", "lift_dim": 6, "hidden": 16},
    training={"iterations": 300, "horizon": 8, "batch": 64, "learning_rate": 0.02},
)


def tank(delay=0, dead_band=0.0):
    random = np.random.default_rng(0)
    inputs = np.repeat(random.uniform(-1, 1, (700, 1)), 3, axis=0)
    flows = np.roll(inputs - inputs.clip(-dead_band, dead_band), delay)
    states = np.zeros((len(inputs) + 1, 1))
    for k, flow in enumerate(flows):
        states[k + 1] = 0.7 * states[k] + flow
    return [Episode(states + random.normal(0, 0.01, states.shape), inputs)]


def test_a_delay_gets_a_history_that_covers_it():
    episodes, seen = tank(delay=4), []
    learned = learn(TANK, episodes, on_progress=lambda done, loss: seen.append(done))
    assert learned.model.history > 4 and learned.evaluation.grade == "good"
    assert seen == list(range(1, len(seen) + 1))
    assert TANK.training.iterations < len(seen) <= planned_iterations(TANK, episodes)


def test_a_dead_band_gets_an_input_map_and_what_is_set_stays():
    task = with_overrides(TANK, {"model": {"history": 1, "lift_dim": 2}})
    learned = learn(task, tank(dead_band=0.35))
    assert learned.model.input_map is not None
    assert set(learned.trials[0][0]) == {"input_map", "input_lift", "method", "regularisation"}


def test_a_short_log_is_used_whole_but_the_model_keeps_its_held_out_errors():
    fixed = dict.fromkeys(TANK.training.choose.model_dump(), False)
    task = with_overrides(TANK, {"training": {"regularisation": 1, "choose": fixed}})
    learned = learn(task, [tank(dead_band=0.2)[0].part(0, 300)])
    assert learned.refitted and not learned.trials
    held_out = learned.evaluation.errors["model"]["level"]
    assert learned.model.description.errors["level"] == pytest.approx(held_out)


def test_least_squares_is_shipped_where_it_does_better_unless_the_method_is_set():
    hasty = with_overrides(TANK, {"model": {"lift_dim": 1}, "training": {"iterations": 2}})
    learned = learn(hasty, tank(delay=4))
    assert learned.model.method == learned.task.model.method == "arx"
    assert learned.evaluation.missed["model"] == learned.evaluation.missed["arx"] < 0.05
    pinned = learn(with_overrides(hasty, {"model": {"method": "linear"}}), tank(delay=4))
    assert pinned.model.method == "linear"
    assert pinned.evaluation.missed["model"] > pinned.evaluation.missed["arx"]


def test_evaluate_scores_the_arx_that_was_stored_and_does_not_fit_one():
    model = from_bytes(
        to_bytes(train(with_overrides(TANK, {"training": {"iterations": 2}}), tank()))
    )
    backwards = [Episode(each.states, -each.inputs) for each in tank()]
    assert evaluate(model, tank(), 8).missed["arx"] < 0.05
    assert evaluate(model, backwards, 8).missed["arx"] > 1


def test_training_looks_as_far_ahead_as_a_plan_unless_told_otherwise():
    task = with_overrides(TANK, {"mppi": {"horizon": 25}, "model": {"method": "arx"}})
    assert learn(task, tank()).evaluation.steps == 25
    assert learn(with_overrides(task, {"training": {"horizon": 9}}), tank()).evaluation.steps == 9


@pytest.mark.parametrize(("spring", "unseen"), [(0.0, ("place",)), (3.0, ())])
def test_a_position_is_kept_from_the_model_unless_it_matters(spring, unseen):
    inputs = np.repeat(np.random.default_rng(0).uniform(-1, 1, (400, 1)), 5, axis=0)
    states = np.zeros((len(inputs) + 1, 2))
    for k, (push,) in enumerate(inputs):
        place, speed = states[k]
        states[k + 1] = place + 0.1 * speed, 0.9 * speed + 0.1 * (push - spring * place) / 4
    names = {
        "states": [{"name": "place"}, {"name": "speed"}],
        "model": {"method": "arx", "history": 1},
    }
    description = learn(with_overrides(TANK, names), [Episode(states, inputs)]).model.description
    assert (description.rates, description.unseen) == ({"place": "speed"}, unseen)


def test_the_papers_recipe_is_left_as_it_is():
    task = with_overrides(TANK, {"model": {"method": "paper"}, "training": {"iterations": 5}})
    learned = learn(task, tank())
    assert learned.model.method == "paper" and not learned.trials


@pytest.mark.real_data
@pytest.mark.slow
def test_a_real_go2_is_predicted_within_3_cm_after_a_second(real_data):
    """The form is the one that validation chooses; benchmarks/real_data.py runs the choice."""
    task = mppi_dk.load_task(
        "go1",
        {
            "model": {
                "input_map": True,
                "input_lift": 16,
                "lift_dim": 5,
                "history": 6,
                "method": "linear",
            },
            "training": {"regularisation": 1},
        },
    )
    first, second = (read_logs(real_data / "go2" / f"run-{n}", task).episodes for n in (1, 2))
    ours, theirs = (
        open_loop_errors(each, second, 20, 6)["position"][-1]
        for each in (learn(task, first).model, baselines.arx(task, first, 6))
    )
    assert ours <= 0.03 < theirs


def test_a_joint_that_bears_a_load_is_seen_however_many_others_there_are():
    random, count = np.random.default_rng(0), 6
    inputs = np.repeat(random.uniform(-1, 1, (600, count)), 5, axis=0)
    springs = np.array([0.3, 0, 0, 0, 0, 0])
    states = np.zeros((len(inputs) + 1, 2, count))
    for k, pushes in enumerate(inputs):
        places, speeds = states[k]
        forces = pushes - springs * places + random.normal(0, 0.5, count)
        states[k + 1] = places + 0.1 * speeds, 0.9 * speeds + 0.1 * forces
    names = {
        "states": [{"name": f"{kind}{joint}"} for kind in ("q", "dq") for joint in range(count)],
        "inputs": [{"name": f"u{joint}", "limits": [-1, 1]} for joint in range(count)],
        "model": {"method": "arx", "history": 1},
    }
    episode = Episode(states.reshape(len(states), -1), inputs)
    description = learn(with_overrides(TANK, names), [episode]).model.description
    assert "q0" not in description.unseen and len(description.unseen) > count / 2
