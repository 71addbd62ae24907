import json
from pathlib import Path

import numpy as np
import pytest

from mppi_dk import Controller, load_task
from mppi_dk.commissioning.review.review import review_run
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.control.recorder import RunRecorder
from mppi_dk.logs.read.discovery import find_logs
from mppi_dk.logs.run import read_run
from mppi_dk.plants import make_simulation
from mppi_dk.report.review_plots import track

RELEASED = Path(__file__).parents[1] / "formats" / "1"


@pytest.fixture(scope="module")
def tour(trained, tmp_path_factory):
    """A bag of a path with a stop on it, a trajectory and a moving goal."""
    task = load_task("go1")
    controller = Controller(task, trained("go1"))
    simulation = make_simulation(task)
    bag = tmp_path_factory.mktemp("runs") / "<b>$tour$"

    def drive(steps):
        for _ in range(steps):
            command = controller.step(simulation.state)
            recorder.add(simulation.state, command)
            simulation.step(command)

    with RunRecorder(controller, bag) as recorder:
        controller.set_path([simulation.state[:2], [1, 0.4]])
        controller.set_obstacles([[1, -1.5, 0.2]])
        controller.set_points([[0.52, 1.48]])
        controller.set_grid([[0, 100]], 0.2, [-1, -1.2, 0])
        drive(20)
        controller.set_speed_limit(0)
        drive(20)
        controller.set_speed_limit(None)
        drive(120)
        controller.set_trajectory([0, 3], [[1, 0.4, 0], [2, 0.4, 0]])
        drive(100)
        controller.set_goal([2, 0.4, 0], velocity=[0.3, 0, 0])
        drive(60)
    return bag


def test_each_job_and_stop_of_a_run_is_told(cli, tour, model_file):
    result = cli("review", tour, "--task", "go1", "--model", model_file("go1"), "--json")
    (run,) = json.loads(result.stdout)["runs"]
    path, trajectory, _ = jobs = run["jobs"]
    assert [job["kind"] for job in jobs] == ["path", "trajectory", "moving goal"]
    assert [job["start"] for job in jobs] == pytest.approx([0, 8, 13])
    assert all(job["arrived"] for job in jobs)
    assert trajectory["tracking_error"]["position"]["rms"] < 0.05
    (stop,) = path["stops"]
    assert (stop["start"], stop["duration"]) == pytest.approx((1, 1))
    assert "speed limit" in stop["cause"]
    assert run["model"]["missed"] < 0.25
    assert not run["missing"] + run["warnings"]


def test_the_page_draws_each_obstacle_which_the_bag_holds_once(tour):
    task = load_task("go1")
    log = read_run(find_logs(tour)[0], task)
    (sighting,) = log.journal.sightings
    assert sighting.circles == [(1, -1.5, 0.2)]
    (axes,) = track(review_run(log, task)).axes
    (points,) = [line for line in axes.lines if line.get_label() == "obstacles"]
    assert sorted(points.get_xydata().tolist()) == [[-0.7, -1.1], [0.5, 1.5]]
    assert len(axes.collections) == 1


@pytest.mark.parametrize(("name", "error"), [("arm", "elbow"), ("drone", "yaw")])
@pytest.mark.slow
def test_the_figures_are_those_of_the_simulated_run(cli, trained, tmp_path, name, error):
    task = load_task(name)
    run = run_closed_loop(Controller(task, trained(name)), make_simulation(task), 1, tmp_path / "a")
    result = cli("review", tmp_path / "a", "--task", name, "--json")
    (job,) = json.loads(result.stdout)["runs"][0]["jobs"]
    assert job["final_error"][error] == pytest.approx(run.errors[error])
    changes = np.sqrt(np.mean(np.diff(run.commands, axis=0) ** 2, axis=0))
    assert list(job["roughness"].values()) == pytest.approx(changes)
    assert job["arrived"] is False


def test_runs_stand_side_by_side_and_their_names_stay_text(cli, tour, model_file, tmp_path):
    model = model_file("go1")
    page = tmp_path / "page.html"
    assert cli("simulate", "go1", "--model", model, "--record", tmp_path / "plain").returncode == 0
    runs = tour, tmp_path / "plain"
    result = cli("review", *runs, "--task", "go1", "--model", model, "--report", page)
    (arrived,) = [line for line in result.stdout.splitlines() if "3 of 3  " in line]
    assert "1 of 1" in arrived
    assert "&lt;b&gt;$tour$" in page.read_text()
    assert "<b>" not in page.read_text()
    assert page.read_text().count("<img") == 11


def test_a_bag_of_an_earlier_release_gives_what_it_can(cli):
    given = "--task", RELEASED / "task.yaml", "--model", RELEASED / "linear.safetensors"
    result = cli("review", RELEASED / "bag", *given)
    assert result.returncode == 0
    assert "roughness: cmd_vx (m/s)" in result.stdout
    assert "the model misses" in result.stdout
    assert "has no reference and no status" in result.stdout


def test_bad_input_gets_one_message(cli, tour, model_file, tmp_path):
    (tmp_path / "empty.mcap").touch()
    arm = model_file("arm")
    cases = {
        "no such file": ("review", tmp_path / "absent", "--task", "go1"),
        "no topics": ("review", tmp_path / "empty.mcap", "--task", "go1"),
        "Give the task that it ran with": ("review", tour, "--task", "arm"),
        "Train a model for this task": ("review", tour, "--task", "go1", "--model", arm),
        "is read by": ("review", tour, "--task", "go1", "--report", next(tour.glob("*.mcap"))),
        "never overwritten": ("simulate", "go1", "--record", tour),
    }
    for words, arguments in cases.items():
        result = cli(*arguments)
        assert (result.returncode, result.stdout) == (2, "")
        assert words in result.stderr
        assert len(result.stderr.splitlines()) == 1
