import dataclasses

import numpy as np
import pytest

import mppi_dk
from mppi_dk import Status
from mppi_dk.koopman.cornering import Cornering

X = np.linspace(0, 4, 41)
LINE = np.c_[X, 0 * X]
MIDDLE = abs(X - 2) < 0.55
WIDE = np.ones((len(X), 2))


def speeds_near(robot, x):
    return robot.speeds[abs(robot.states[:, 0] - x) < 0.3]


def test_it_has_braked_by_a_slow_stretch_and_speeds_up_after_it(trip):
    robot = trip("diff_drive", path={"speed": 5})
    robot.controller.set_path(LINE, speeds=np.where(MIDDLE, 0.15, 0.4))
    assert robot.go(30) is Status.ARRIVED
    assert speeds_near(robot, 1.8) == pytest.approx(0.15, abs=0.03)
    assert speeds_near(robot, 3.2).mean() == pytest.approx(0.4, rel=0.1)


@pytest.mark.parametrize(("speed", "limit"), [(0.2, None), (5, 0.2)])
def test_the_set_speed_and_a_limit_cap_the_speeds(trip, speed, limit):
    robot = trip("diff_drive", path={"speed": speed})
    robot.controller.set_speed_limit(limit)
    robot.controller.set_path(LINE, speeds=0 * X + 0.5)
    robot.go(5)
    assert 0.15 < robot.speeds.max() < 0.23


def test_speeds_may_start_and_end_at_rest_and_points_may_repeat(trip):
    robot = trip("diff_drive")
    robot.controller.set_path([[0, 0], [0, 0], [1, 0], [2, 0]], speeds=[0, 0, 0.4, 0])
    assert robot.go(20) is Status.ARRIVED


def test_a_detour_keeps_to_the_speeds(trip):
    robot = trip("diff_drive")
    robot.controller.set_path(LINE, speeds=np.where(X < 3.9, 0.2, 0.5))
    robot.controller.set_obstacles([[1.2, 0, 0.2]])
    robot.go(7)
    assert robot.controller.navigation.detouring
    assert robot.speeds.max() < 0.25


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize(
    "shape", [{"radius": 0.3}, {"footprint": [[0.2, 0.3], [-0.2, 0.3], [-0.2, -0.3], [0.2, -0.3]]}]
)
def test_the_outline_leaves_the_line_to_keep_off_an_edge(trip, side, shape):
    robot = trip("diff_drive", **shape)
    widths = WIDE.copy()
    widths[MIDDLE, side] = 0.2
    robot.controller.set_path(LINE, widths=widths)
    assert robot.go(25) is Status.ARRIVED
    away = robot.states[abs(robot.states[:, 0] - 2) < 0.5, 1] * (1 if side else -1)
    assert 0.1 < away.min() < away.max() < 0.3


def test_it_does_not_enter_a_stretch_that_is_too_narrow(trip):
    robot = trip("diff_drive", radius=0.3)
    robot.controller.set_path(LINE, widths=np.where(MIDDLE[:, None], 0.25, WIDE))
    robot.go(25)
    assert 0.5 < robot.states[:, 0].max() < 1.5
    assert Status.STALLED in robot.statuses


def test_a_detour_does_not_leave_the_track(trip):
    robot = trip("diff_drive", radius=0.2)
    robot.controller.set_path(LINE, widths=0.5 * WIDE)
    robot.controller.set_obstacles([[1.5, 0, 0.3]])
    robot.go(15)
    assert abs(robot.states[:, 1]).max() < 0.3


def test_from_off_the_track_it_returns_at_its_usual_pace(trip):
    fastest = []
    for widths in None, 0.5 * WIDE:
        robot = trip("diff_drive", start=(0, 1.5, 0, 0, 0, 0), path={"speed": 0.2})
        robot.controller.set_path(LINE, widths=widths)
        assert robot.go(40) is Status.ARRIVED
        fastest.append(robot.speeds[robot.states[:, 1] > 0.9].max())
    assert fastest[1] == pytest.approx(fastest[0], rel=0.05)


def test_a_bend_asks_no_more_than_the_logged_grip(trip, trained, monkeypatch):
    monkeypatch.setattr("mppi_dk.koopman.cornering.ICE", 0.0)
    model = trained("diff_drive")
    angles = np.linspace(0, 5, 100)
    pulled = []
    for shown in 0.05, 0.15:
        description = model.description.model_copy(update={"cornering": Cornering(shown=shown)})
        robot = trip("diff_drive")
        robot.controller.configure(model=dataclasses.replace(model, description=description))
        robot.controller.set_path(np.c_[np.sin(angles), 1 - np.cos(angles)], speeds=0 * angles + 9)
        robot.go(6)
        pulled.append(np.mean(robot.states[-40:, 3] * robot.states[-40:, 5]))
    assert pulled == pytest.approx([0.05, 0.15], rel=0.25)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"speeds": [1, 1]}, r"speeds: expected 41 values.*shape \(2,\)"),
        ({"speeds": "fast"}, "not an array of numbers"),
        ({"speeds": X - 1}, "-1 at point 0"),
        ({"speeds": np.where(MIDDLE, np.nan, 1)}, "nan at point 15"),
        ({"widths": X}, r"widths: expected 41 rows.*shape \(41,\)"),
        ({"widths": -WIDE}, "not negative"),
    ],
)
def test_bad_speeds_or_widths_are_refused_and_the_old_path_stays(trip, given, message):
    controller = trip("diff_drive").controller
    controller.set_path([[0, 0], [1, 0]])
    with pytest.raises(mppi_dk.Error, match=message):
        controller.set_path(LINE, **given)
    assert len(controller.path) == 2
