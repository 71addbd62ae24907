import csv
import sys
from dataclasses import replace

import pytest

from mppi_dk.experiments.reproduce import EXPERIMENTS
from mppi_dk.task import with_overrides

SMALL = {
    "mppi": {"backend": "numpy", "samples": 8, "horizon": 3},
    "model": {"hidden": 8},
    "training": {"iterations": 2, "horizon": 3, "batch": 32},
    "simulator": {"duration": 0.2, "collection": {"episodes": 6, "steps": 30}},
}


def shrunk(trial):
    training = trial.training
    training = training and replace(training, task=with_overrides(training.task, SMALL))
    return replace(trial, task=with_overrides(trial.task, SMALL), training=training)


@pytest.fixture
def small(monkeypatch):
    """Every trial of one seed, cut down to a few steps."""
    for experiment in EXPERIMENTS.values():

        def trials(seed, quick, whole=experiment.trials):
            return [shrunk(trial) for trial in whole(seed, quick)]

        monkeypatch.setattr(experiment, "trials", trials)
        monkeypatch.setattr(experiment, "TRAININGS", 1)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_every_trial_reaches_the_report_and_the_csv_files(cli, small, tmp_path):
    result = cli("reproduce", "--out", tmp_path, "--jobs", 1)
    assert result.returncode == 0, result.stderr
    assert "Training" in result.stderr
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for name, experiment in EXPERIMENTS.items():
        assert f"{name}: " in result.stdout
        trials = experiment.trials(0, False)
        runs, steps = rows(tmp_path / f"{name}.csv"), rows(tmp_path / f"{name}-steps.csv")
        assert len(runs) == sum(len(trial.starts) or 1 for trial in trials)
        assert all(f"<td>{trial.name}</td>" in page for trial in trials)
        assert all((tmp_path / run["model"]).is_file() for run in runs if run["model"])
        costs = [sum(float(row["cost"]) for row in table) for table in (runs, steps)]
        assert costs[0] == pytest.approx(costs[1], rel=1e-4)


def test_a_quick_run_of_one_experiment_says_that_it_is_one(cli, small, tmp_path):
    assert cli("reproduce", "boat", "--quick", "--out", tmp_path, "--jobs", 1).returncode == 0
    assert {path.name for path in tmp_path.glob("*.csv")} == {"boat.csv", "boat-steps.csv"}
    assert "a quick run" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_misspelt_experiment_names_the_nearest(cli, tmp_path):
    result = cli("reproduce", "boot", "--out", tmp_path / "out")
    assert result.returncode == 2
    assert "did you mean 'boat'" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_file_in_place_of_the_folder_is_refused_before_any_work(cli, tmp_path):
    (file := tmp_path / "notes").write_text("mine")
    result = cli("reproduce", "--out", file)
    assert result.returncode == 2
    assert "Choose a folder" in result.stderr
    assert file.read_text() == "mine"


def test_a_missing_extra_gives_its_install_command(cli, tmp_path, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("mppi_dk.experiments")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setattr("mppi_dk.experiments", sys.modules["mppi_dk"].experiments)
    monkeypatch.setitem(sys.modules, "casadi", None)
    result = cli("reproduce", "--out", tmp_path)
    assert result.returncode == 2
    assert "pip install '.[paper]'" in result.stderr
