import numpy as np

import mppi_dk
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.plants import make_plant, make_simulation
from mppi_dk.report.run import errors, trajectory


def test_the_shipped_scenario_is_simulated_to_its_end(cli, model_file, tmp_path):
    report = tmp_path / "run.html"
    result = cli("simulate", "navigate", "--model", model_file("go1"), "--report", report)
    assert result.returncode == 0, result.stdout
    assert "Reached the goal" in report.read_text()


def test_a_blocked_lap_is_missed_and_its_plot_shows_why(trained):
    task = mppi_dk.load_task("navigate", {"scenario": {"path": [[0, 0], [3, 0], [3, 3], [0, 0]]}})
    controller = mppi_dk.Controller(task, trained("go1"))
    controller.set_grid(np.ones((400, 400), bool), 0.5, (-100, -100, 0))
    run = run_closed_loop(controller, make_simulation(task), 0.5)
    assert run.errors["position"] < 0.03
    assert run.summary.startswith("Missed the goal (blocked)")

    (axes,) = trajectory(run).axes
    shown = {text.get_text() for text in axes.get_legend().get_texts()}
    assert shown >= {"path", "obstacles", "plans", "rollouts", "robot", "blocked"}
    assert len(axes.images) == 1
    assert np.ptp(axes.get_ylim()) < 10


def test_a_miss_shows_above_the_plans_and_errors_have_units():
    task = mppi_dk.load_task("diff_drive")
    run = run_closed_loop(mppi_dk.Controller(task, make_plant(task)), make_simulation(task), 3)
    (axes,) = trajectory(run).axes
    drawn = {each.get_label(): each for each in axes.get_children()}
    assert drawn["robot"].zorder > drawn["plans"].zorder
    assert f"missed: {run.errors['position']:.2f} m\nfrom the goal" in drawn
    (axes,) = errors(run).axes
    assert axes.get_legend_handles_labels()[1] == ["position (m)", "yaw (rad)"]
    assert " m, yaw " in run.summary
