import runpy
import shutil
from pathlib import Path

import joblib
import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.experiments import trial
from mppi_dk.experiments.comparison import Comparison, count
from mppi_dk.experiments.runner import run_trials
from mppi_dk.experiments.trial import Training, Trial, against_truth
from mppi_dk.task import with_overrides

SMALL = {
    "mppi": {"backend": "numpy", "samples": 16, "horizon": 4},
    "training": {"iterations": 3},
    "simulator": {"duration": 0.25, "collection": {"episodes": 10, "steps": 40}},
}


def pair(changes=None, seed=0):
    task = with_overrides(load_task("pendulum-paper", SMALL), changes or {})
    return against_truth("group", task, seed, {"paper": Training(task, seed)})


def states(outcomes):
    return np.array([run.states for _, runs in outcomes for run in runs])


@pytest.fixture
def work(monkeypatch):
    """The kind of each piece of work that is done in this process."""
    done = []
    for kind in (Training, Trial):

        def counted(self, *arguments, run=kind.run):
            result = run(self, *arguments)
            done.append(type(self).__name__)
            return result

        monkeypatch.setattr(kind, "run", counted)
    return done


@pytest.mark.parametrize(
    ("changes", "again"),
    [
        ({}, []),
        ({"ros": {"timeout": 3}}, []),
        ({"mppi": {"samples": 17}}, ["Trial", "Trial"]),
        ({"training": {"iterations": 4}}, ["Training", "Trial"]),
        ({"simulator": {"parameters": {"gain": 2}}}, ["Training", "Trial", "Trial"]),
    ],
)
def test_a_second_run_does_only_what_a_changed_setting_affects(tmp_path, work, changes, again):
    run_trials(pair(), tmp_path, jobs=1)
    work.clear()
    run_trials(pair(changes), tmp_path, jobs=1)
    assert work == again


def test_results_of_other_source_are_made_again(tmp_path, work, monkeypatch):
    run_trials(pair(), tmp_path, jobs=1)
    work.clear()
    package = Path(trial.__file__).parents[1]
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    assert runpy.run_path(copy / "experiments" / "trial.py")["SOURCE"] == trial.SOURCE
    (copy / "mppi" / "weights.py").write_text("changed = True")
    changed = runpy.run_path(copy / "experiments" / "trial.py")["SOURCE"]
    monkeypatch.setattr(trial, "SOURCE", changed)
    run_trials(pair(), tmp_path, jobs=1)
    assert work == ["Training", "Trial", "Trial"]


def test_an_interrupted_run_resumes_to_the_same_results(tmp_path, work, monkeypatch):
    trials, run = pair(seed=0) + pair(seed=1), Training.run

    def interrupted(self):
        if self.seed == 1:
            raise KeyboardInterrupt
        return run(self)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Training, "run", interrupted)
        run_trials(trials, tmp_path / "resumed", jobs=1)
    resumed = run_trials(trials, tmp_path / "resumed", jobs=1)
    assert work.count("Training") == 2
    assert np.array_equal(states(resumed), states(run_trials(trials, tmp_path / "whole", jobs=1)))


@pytest.mark.parametrize("length", [0, 3, 300])
def test_damaged_results_are_made_again(tmp_path, length):
    first = run_trials(pair(), tmp_path, jobs=1)
    for path in tmp_path.glob("*/*"):
        path.write_bytes(path.read_bytes()[:length])
    assert np.array_equal(states(run_trials(pair(), tmp_path, jobs=1)), states(first))


def test_a_failed_training_counts_against_its_method_and_stops_nothing(tmp_path):
    too_little = {"simulator": {"collection": {"episodes": 2, "steps": 2}}}
    comparison = Comparison(run_trials(pair(too_little), tmp_path, jobs=1), "group")
    truth, learned = comparison.table({"Ran": count(lambda run: True)}).rows
    assert truth[-1] == "1 of 1"
    assert learned == ["paper", "none", "none", "0 of 1"]


def test_a_back_end_that_only_gives_whole_lists_gives_the_same_results(tmp_path):
    class WholeLists(joblib.parallel.ThreadingBackend):
        supports_return_generator = False

    trials = [pair(seed=seed)[0] for seed in range(5)]
    with joblib.parallel_config(backend=WholeLists()):
        spread = run_trials(trials, tmp_path / "spread", jobs=2)
    assert np.array_equal(states(spread), states(run_trials(trials, tmp_path / "here", jobs=1)))


def test_other_processes_give_the_same_results(tmp_path):
    trials = [pair(seed=seed)[0] for seed in range(2)]
    spread = run_trials(trials, tmp_path / "spread", jobs=2)
    assert np.array_equal(states(spread), states(run_trials(trials, tmp_path / "here", jobs=1)))
