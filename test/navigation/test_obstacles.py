import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mppi_dk
from mppi_dk import Status
from mppi_dk.geometry.poses import placed
from mppi_dk.navigation.world.field import draw
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.task.navigation import SafetySettings

POCKET = np.array([[3, 0, 0.5], [2.6, 0.7, 0.4], [2.6, -0.7, 0.4], [2, 1, 0.3], [2, -1, 0.3]])
WALL = np.array([[3, y, 0.2] for y in np.arange(-20, 20, 0.2)])


def room(value=100, door=0):
    """8 m by 4 m from (-1, -2), with a wall from x = 3 to 3.1 and a door so many cells wide."""
    cells = np.zeros((80, 160), np.int8)
    cells[:, 80:82] = value
    cells[50 : 50 + door] = 0
    return cells, 0.05, (-1, -2, 0)


@given(st.integers(0, 1000), st.floats(0.02, 0.5), st.floats(0.03, 0.7), st.floats(-4, 4))
def test_a_grids_distances_are_those_to_its_nearest_square(seed, resolution, spacing, shift):
    cells = np.random.default_rng(seed).random((17, 23)) < 0.04
    cells[3, 4] = True
    grid = Grid.checked(cells, resolution, (0, 0, 0), None)
    xs, ys = shift + spacing * np.arange(12), shift / 2 + spacing * np.arange(9)
    middles = (np.argwhere(cells)[:, ::-1] + 0.5) * resolution
    outside = abs(np.stack(np.meshgrid(xs, ys), axis=-1)[:, :, None] - middles) - resolution / 2
    expected = np.linalg.norm(np.maximum(outside, 0), axis=-1).min(axis=-1)
    found = np.zeros((9, 12), dtype=np.float32)
    draw(found, grid.boxes((0, 0), 20, SafetySettings()), xs[0], ys[0], spacing, 1.5)
    assert found == pytest.approx(np.minimum(expected, 1.5), abs=1e-4)


def test_a_grid_lies_where_its_origin_and_frame_put_it(trip):
    controller, cells = trip("go1").controller, np.zeros((10, 30), bool)
    cells[2, 20] = True
    controller.set_grid(cells, 0.1, (5, -3, 0.7), frame=(-1, 2, 2))
    for place, gap in [((2.6, 0.25), 0.2), ((2.05, 0.7), 0.1), ((0.5, 0.25), math.inf)]:
        controller.step([*placed(placed(np.array(place), (5, -3, 0.7)), (-1, 2, 2)), 0, 0, 0, 0])
        assert controller.navigation.clearance == pytest.approx(gap, abs=0.005)


def test_a_moved_frame_keeps_the_distance_field_and_changed_cells_do_not(trip):
    robot, (cells, *placing) = trip("go1", start=(2.3, 0, 0, 0, 0, 0)), room()
    controller, state = robot.controller, robot.simulation.state
    controller.set_grid(cells, *placing)
    controller.step(state)
    values = controller._obstacles.cells.field.values
    controller.set_grid(cells, *placing, frame=(-0.2, 0, 0))
    controller.step(state)
    assert controller._obstacles.cells.field.values is values
    assert controller.navigation.clearance == pytest.approx(0.2, abs=0.005)
    cells[:] = 0
    controller.set_grid(cells, *placing)
    controller.step(state)
    assert controller.navigation.clearance == math.inf


@pytest.mark.parametrize("by_path", [False, True])
@pytest.mark.parametrize(("name", "size"), [("go1", 1), ("diff_drive", 1), ("boat", 2)])
def test_it_goes_round_a_pocket_in_its_way(trip, name, size, by_path):
    robot = trip(name)
    robot.controller.set_obstacles(size * POCKET)
    end = [6 * size, 0, 0]
    robot.controller.set_path([[0, 0, 0], end]) if by_path else robot.controller.set_goal(end)
    assert robot.go(40 * size) is Status.ARRIVED
    assert robot.clearance(size * POCKET) > 0.05


@pytest.mark.parametrize("by_path", [False, True])
def test_it_backs_out_of_a_dead_end_that_is_deeper_than_it_sees(trip, by_path):
    angles, robot = np.linspace(-1.9, 1.9, 40), trip("go1", start=(1, 0, 0, 0, 0, 0))
    cup = np.column_stack([2 + 2.5 * np.cos(angles), 1.5 * np.sin(angles), np.full(40, 0.1)])
    robot.controller.set_obstacles(cup)
    robot.controller.set_path([[0, 0], [6, 0]]) if by_path else robot.controller.set_goal([6, 0, 0])
    assert robot.go(40) is Status.ARRIVED
    assert robot.clearance(cup) > 0.05


def test_a_detour_is_no_short_cut(trip):
    robot = trip("go1")
    robot.controller.set_path([[0, 0], [4, 0], [4, 1.5], [0, 1.5]])
    robot.controller.set_obstacles([[1.3, 0, 0.3]])
    assert robot.go(40) is Status.ARRIVED
    assert robot.nearest([4, 0.75]) < 0.1


def test_it_finds_a_door_that_it_just_fits_through(trip):
    robot = trip("go1")
    robot.controller.set_grid(*room(door=17))
    robot.controller.set_goal([6, 0, 0])
    assert robot.go(30) is Status.ARRIVED
    assert robot.clearance([[x, y, 0] for x in (3, 3.1) for y in (0.5, 1.35)]) > 0.05


def test_it_parks_beside_an_obstacle_but_not_in_one(trip):
    robot = trip("go1")
    robot.controller.set_obstacles([[2.6, 0, 0.2]])
    robot.controller.set_goal([2, 0, 0])
    assert robot.go(12) is Status.ARRIVED
    robot.controller.set_goal([2.6, 0, 0])
    assert robot.go(3) is Status.BLOCKED
    assert robot.clearance([[2.6, 0, 0.2]]) > 0.05


@pytest.mark.parametrize(
    ("value", "safety", "status"),
    [
        (100, {}, Status.BLOCKED),
        (-1, {}, Status.BLOCKED),
        (-1, {"unknown": "free"}, Status.ARRIVED),
        (99, {"occupied": 100}, Status.ARRIVED),
    ],
)
def test_the_settings_say_which_cells_make_a_wall(trip, value, safety, status):
    robot = trip("go1", safety=safety)
    robot.controller.set_grid(*room(value))
    robot.controller.set_path([[0, 0], [4, 0]])
    assert robot.go(12) is status


@pytest.mark.parametrize("name", ["go1", "diff_drive", "boat"])
def test_it_waits_clear_of_a_wall_and_goes_on_when_that_is_gone(trip, name):
    robot = trip(name, path={"detour": 5})  # By default, the boat would find the wall's end.
    robot.controller.set_obstacles(WALL)
    robot.controller.set_path([[0, 0], [5, 0]])
    assert robot.go(14) is Status.BLOCKED
    assert robot.command == pytest.approx(robot.task.rest, abs=0.01)
    assert robot.speeds[-1] < 0.01
    assert 0.05 < robot.clearance(WALL) < 0.5
    robot.controller.set_obstacles([])
    assert robot.go(30) is Status.ARRIVED


def test_with_detours_off_it_stays_on_its_path(trip):
    robot = trip("go1", path={"detour": 0})
    robot.controller.set_obstacles([[2, 0, 0.1]])
    robot.controller.set_path([[0, 0], [4, 0]])
    assert robot.go(6) is Status.BLOCKED
    assert abs(robot.states[:, 1]).max() < 0.05


@pytest.mark.parametrize(("name", "learned"), [("go1", True), ("boat", True), ("go1-paper", False)])
def test_the_safety_check_alone_stops_a_robot_whose_costs_ignore_a_wall(trip, name, learned):
    robot = trip(name, learned, costs={"obstacles": None, "path": None})
    robot.controller.set_obstacles(WALL)
    robot.controller.set_goal([10, 0, 0])
    robot.go(7)
    assert robot.speeds.max() > 0.6
    assert Status.BLOCKED in robot.statuses
    assert 0.02 < robot.clearance(WALL) < 0.3


def test_a_boat_that_would_glide_into_a_new_wall_reverses_its_thrust(trip):
    robot = trip("boat", start=(0, 0, 0, 2, 0, 0), path={"detour": 5})
    robot.controller.set_obstacles(WALL)
    robot.controller.set_path([[0, 0], [9, 0]])
    robot.go(0.1)
    assert robot.command.max() < 0
    assert robot.go(15) is Status.BLOCKED
    assert robot.clearance(WALL) > 0.05


def test_when_every_sample_collides_it_retries_stops_says_so_and_recovers(trip, monkeypatch):
    robot, keys = trip("go1"), []
    backend = robot.controller._planner.backend
    rollout = backend.rollout
    monkeypatch.setattr(backend, "rollout", lambda key: keys.append(key) or rollout(key))
    robot.controller.set_trajectory([0, 3], [[0, 0], [1, 0]])
    robot.controller.set_obstacles([[0, 0, 4]])
    assert robot.go(0.05) is Status.BLOCKED
    assert len(set(keys)) == 2
    assert robot.command.tolist() == [0, 0, 0]
    robot.controller.set_obstacles([])
    assert robot.go(8) is Status.ARRIVED


def test_a_robot_inside_the_margin_may_leave_it(trip):
    robot = trip("go1")
    robot.controller.set_obstacles([[0.52, 0, 0.2]])
    robot.controller.set_goal([-1, 0, 0])
    assert robot.go(10) is Status.ARRIVED
    assert robot.clearance([[0.52, 0, 0.2]]) > 0.015


def test_the_margin_follows_the_models_error_and_the_speed(trip):
    controller = trip("go1").controller

    def margins(error):
        model, errors = controller.model, {"position": (error,) * 40}
        description = model.description.model_copy(update={"errors": errors})
        controller.configure(model=dataclasses.replace(model, description=description))
        for speed in 0, 0.3, 0.7:
            controller.step([0, 0, 0, speed, 0, 0])
            yield controller.navigation.margin - 0.05

    (rest, slow, fast), worse = margins(0.05), [*margins(0.15)]
    assert rest == 0 and 0.005 < slow < fast / 2
    assert worse == pytest.approx([0, 3 * slow, 3 * fast])


def test_a_scenario_needs_a_planar_robot():
    with pytest.raises(mppi_dk.Error, match="scenario need the states x y yaw"):
        mppi_dk.load_task("pendulum", {"scenario": {"obstacles": [[0, 0, 1]]}})
