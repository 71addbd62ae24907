"""`tune`, and that it and `reproduce` give the same results on a Dask cluster."""

import joblib
import pytest
from distributed import Client, LocalCluster

import mppi_dk
from mppi_dk.control import rehearsal, tuning
from mppi_dk.experiments.runner import run_trials
from mppi_dk.experiments.trial import Training, against_truth

SLUGGISH = """
extends: omni
mppi: {samples: 64, horizon: 20}
costs: {effort: {weights: {cmd_vx: 300, cmd_vy: 300, cmd_wz: 30}}}
"""
BRIEF = {"training": {"iterations": 30}, "simulator": {"collection": {"episodes": 60}}}


@pytest.fixture(autouse=True)
def few_trips(monkeypatch):
    for name, count in ("TRIPS", 1), ("UNSEEN_TRIPS", 2), ("POPULATION", 4):
        monkeypatch.setattr(tuning, name, count)
    monkeypatch.setattr(rehearsal, "TRIP_HORIZONS", 2)
    monkeypatch.setitem(tuning.FACTORS, "horizon", 1)  # One kernel to compile.


@pytest.fixture
def sluggish(tmp_path):
    (path := tmp_path / "my robot.yaml").write_text(SLUGGISH)
    return path


def test_it_writes_better_settings_in_a_file_that_extends_the_task(cli, model_file, sluggish):
    out = sluggish.parent / "elsewhere" / "tuned.yaml"
    options = "--out", out, "--generations=3", "--jobs=1", "--set=radius=0.7"
    result = cli("tune", sluggish, "--model", model_file("omni", BRIEF), *options)
    assert result.returncode == 0 and "before" in result.stdout and "Nothing" not in result.stdout
    tuned = mppi_dk.load_task(out)
    assert (tuned.mppi.samples, tuned.radius) == (64, 0.7) and sluggish.read_text() == SLUGGISH
    model = mppi_dk.load_model(model_file("omni", BRIEF))
    tasks = [rehearsal.for_rehearsal(mppi_dk.load_task(each), model) for each in (sluggish, out)]
    trips = rehearsal.plan_trips(tasks[0], model, 4, seed=1)
    before, after = (tuning.score(each, model, trips, 1) for each in tasks)
    assert after.cost < before.cost


def test_it_refuses_to_overwrite_and_a_model_of_another_robot(cli, model_file, sluggish):
    model = model_file("omni", BRIEF)
    taken = cli("tune", sluggish, "--model", model, "--out", sluggish)
    assert taken.returncode == 2 and "exists" in taken.stderr
    other = cli("tune", "car", "--model", model, "--out", sluggish.with_name("new.yaml"))
    assert other.returncode == 2 and "Train a model for this task" in other.stderr
    assert [*sluggish.parent.iterdir()] == [sluggish] and sluggish.read_text() == SLUGGISH


@pytest.mark.slow
def test_a_dask_cluster_gives_what_one_process_does(trained, sluggish, tmp_path):
    task, model = mppi_dk.load_task(sluggish), trained("omni", BRIEF)
    small = {"duration": 0.25, "collection": {"episodes": 10, "steps": 40}}
    paper = mppi_dk.load_task(
        "pendulum-paper",
        {"mppi": {"backend": "numpy"}, "training": {"iterations": 3}, "simulator": small},
    )
    trials = against_truth("group", paper, 0, {"paper": Training(paper, 0)})

    def results(jobs):
        outcomes = run_trials(trials, tmp_path / str(jobs), jobs)
        states = [run.states.tolist() for _, runs in outcomes for run in runs]
        return tuning.tune(task, model, generations=1, jobs=jobs), states

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            spread = results(-1)
        assert any(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert spread == results(1)
