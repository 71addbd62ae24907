"""What is held out, and why a model of a noisy log does not depend on its seed."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.logs import Episode
from mppi_dk.task import with_overrides
from mppi_dk.training import learn, open_loop_errors, train
from mppi_dk.training.data.splits import folds
from mppi_dk.training.ensemble import Ensemble, distil
from mppi_dk.training.train import divide

FIXED = dict.fromkeys(mppi_dk.load_task("arm").training.choose.model_dump(), False)
TANK = mppi_dk.Task(
    dt=0.1,
    states=[{"name": "level"}],
    inputs=[{"name": "valve", "limits": [-1, 1]}],
    model={"method": "bilinear", "lift_dim": 4, "history": 6, "input_lift": 8},
    training={"iterations": 300, "horizon": 8, "choose": FIXED},
)


def tank(steps, seed, gain=1.0, noise=0.0, vigour=1.0):
    random = np.random.default_rng(seed)
    inputs = vigour * np.repeat(random.uniform(-1, 1, (steps // 4, 1)), 4, axis=0)
    states = np.zeros((len(inputs) + 1, 1))
    for k, valve in enumerate(inputs):
        states[k + 1] = 0.7 * states[k] + gain * np.tanh(2 * valve) + random.normal(0, noise)
    return Episode(states, inputs)


@pytest.mark.parametrize("seed", range(4))
def test_whole_runs_are_held_out_but_never_the_only_fast_one(seed):
    fast = tank(400, 9)
    runs = [fast, *(tank(400, number, vigour=0.7) for number in range(3))]
    fitted, held_out = divide(TANK, runs, seed)
    assert sorted(map(id, fitted + held_out)) == sorted(map(id, runs))
    assert len(held_out) == 1 and held_out[0] is not fast


@pytest.mark.parametrize("lengths", [[2000], [1000, 1000], [2000, 40, 40]])
def test_pieces_are_held_out_where_no_run_can_be_spared(lengths):
    _, held_out = divide(TANK, [tank(each, 0) for each in lengths], 0)
    assert len(held_out) > 2
    assert sum(map(len, held_out)) / sum(lengths) == pytest.approx(0.2, abs=0.07)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("gap", [0, 400])
def test_a_log_that_starts_gently_is_not_judged_by_its_start(seed, gap):
    full = tank(2000, 0)
    log = Episode(full.states, full.inputs * np.linspace(0, 1, 2000)[:, None] ** 2)
    _, held_out = divide(TANK, [log.part(0, gap), log.part(gap, 2000)], seed)
    assert np.vstack([each.inputs for each in held_out]).std() > 0.65 * log.inputs.std()


def test_each_transition_is_left_out_by_one_member():
    numbered = Episode(np.zeros((1001, 1)), np.arange(1000.0)[:, None])
    parts = folds([numbered], 4, 30, 0)
    assert sorted(u for _, held in parts for each in held for u in each.inputs[:, 0]) == [
        *range(1000)
    ]
    assert all(sum(map(len, fitted + held)) == 1000 for fitted, held in parts)


def test_a_student_predicts_the_weighted_mean_of_its_teachers():
    weak, strong = (train(TANK, [tank(1200, 0, gain)]) for gain in (0.4, 1.2))
    ensemble = Ensemble([weak, strong], [1, 3])
    student = distil(TANK, {}, ensemble, [tank(1200, 1)], 0, lambda *_: None)
    ours, theirs = (
        open_loop_errors(each, [tank(800, 2)], 8)["level"][-1] for each in (student, strong)
    )
    assert ours < 0.4 * theirs


@pytest.mark.slow
def test_a_noisy_log_gives_a_better_model_than_its_first_fit_and_much_the_same_for_each_seed():
    log, unseen = [tank(400, 0, noise=0.3)], tank(400, 1)
    learned = [learn(TANK, log, seed) for seed in range(2)]
    firsts, lasts = [each.unrefitted for each in learned], [each.model for each in learned]

    def error(models):
        return np.mean([open_loop_errors(each, [unseen], 8)["level"].mean() for each in models])

    def difference(models):
        one, other = (each.predict(unseen.states[:1], unseen.inputs) for each in models)
        return np.abs(one - other).mean()

    assert error(lasts) < 0.9 * error(firsts)
    assert difference(lasts) < 0.7 * difference(firsts)


def test_a_clean_log_is_fitted_once():
    task = with_overrides(TANK, {"model": {"input_map": True}})
    done = []
    learned = learn(task, [tank(2000, 0)], on_progress=lambda count, _: done.append(count))
    assert not learned.refitted and len(done) == task.training.iterations
