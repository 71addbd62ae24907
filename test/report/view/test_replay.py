import numpy as np
import pytest

import mppi_dk
from mppi_dk.logs import read_logs
from mppi_dk.plants import make_plant, make_simulation
from mppi_dk.report.view import Replay

GAP = slice(200, 260)
"""The rows, from 10 to 13 s, that the log lacks."""


@pytest.fixture
def replay(server, trained, tmp_path):
    """After 20 s of the log, the robot gets half the speed that is commanded."""
    task = mppi_dk.load_task("diff_drive")
    robot = make_simulation(task)
    rows = []
    for time in task.dt * np.arange(600):
        command = np.array([0.3 + 0.1 * np.sin(time), 0.5 * np.cos(time)])
        rows.append([100 + time, *robot.state, *command])
        robot.step(command * [0.5 if time > 20 else 1, 1])
    header = ",".join(["t", *task.state_names, *task.input_names])
    log = tmp_path / "log.csv"
    np.savetxt(log, np.delete(rows, GAP, axis=0), delimiter=",", header=header, comments="")
    controller = mppi_dk.Controller(task, make_plant(task))
    view = Replay(server, controller, trained("diff_drive"), read_logs(log, task))
    view._running.value = False
    return view, np.array(rows)


def test_the_slider_is_the_logs_clock_and_the_curves_start_there(replay):
    view, rows = replay
    for moved, shown in (0, 0), (5, 5), (11, 13), (25, 25), (29.95, 29.95):
        view._time.value = moved
        view.show(0.05)
        _, logged, predicted = view._ahead_plot.data
        assert view._time.value == pytest.approx(shown, abs=0.01)
        assert logged[0] == predicted[0] == pytest.approx(rows[round(20 * shown), 4])
        assert np.isfinite(predicted).all()


def test_the_error_over_the_whole_log_shows_where_the_model_is_wrong(replay):
    view, _ = replay
    view._ahead.value = 1.0
    view.show(0.05)
    times, errors, _ = view._error_plot.data
    assert times[0] < 0.5 and times[-1] > 28.5
    assert errors[times < 18].max() < 0.03 and errors[times > 21].min() > 0.05
