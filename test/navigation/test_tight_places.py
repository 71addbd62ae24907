"""Docks, aisles, passages and goals behind a robot that cannot reverse.

The states are measured with noise, and gaps are those of the true outline to the cells' edges.
"""

import math

import numpy as np
import pytest
from scipy import ndimage

import mppi_dk
from mppi_dk import Status
from mppi_dk.geometry.poses import all_within, placed
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.task import with_overrides

CELL, CORNER = 0.05, -8.0
NOISE = np.array([0.002, 0.002, 0.002, 0.01, 0.01, 0.01])
HALL = -5, 0, -3, 3


def forward_only(name):
    task = mppi_dk.load_task(name)
    ahead, turn = (dict(each) for each in task.inputs)
    return {"inputs": [ahead | {"limits": (0, ahead["limits"][1])}, turn]}


class Drive:
    """Rooms are boxes of x from, x to, y from and y to. The world is turned by `angle`."""

    def __init__(self, name, start, rooms=(), size=None, angle=0.0, model=None, **settings):
        if size:
            corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * size / 2
            settings["footprint"] = corners.tolist()
        self.task = with_overrides(mppi_dk.load_task(name), settings)
        self.controller = mppi_dk.Controller(self.task, model or make_plant(self.task))
        self.size = np.array(size or (0, 0))
        self.frame = 0, 0, angle
        state = self.task.state_vector({})
        state[:3] = placed(np.array(start, float), self.frame, yaw=True)
        self.robot = Simulation(make_plant(self.task), state)
        self.random = np.random.default_rng(0)
        self.states = []
        self.statuses = []
        if rooms:
            self._build(rooms)

    def _build(self, rooms):
        centres = CORNER + CELL * (np.indices((320, 480))[::-1].reshape(2, -1).T + 0.5)
        x, y = all_within(np.array(self.frame), centres).T
        free = np.any([(a < x) & (x < b) & (c < y) & (y < d) for a, b, c, d in rooms], axis=0)
        free = free.reshape(320, 480)
        self.controller.set_grid(~free, CELL, (CORNER, CORNER, 0))
        faces = centres[(ndimage.binary_dilation(free) & ~free).ravel()]
        self.walls = np.vstack([faces + CELL / 2 * (np.array(at) - 1) for at in np.ndindex(3, 3)])

    def follow(self, path, seconds):
        self.controller.set_path(path, self.frame)
        return self.go(seconds)

    def reach(self, goal, seconds):
        self.controller.set_goal(goal, self.frame)
        return self.go(seconds)

    def go(self, seconds):
        for _ in range(round(seconds / self.task.dt)):
            measured = self.robot.state.copy()
            measured[:6] += NOISE * self.random.standard_normal(6)
            self.states.append(self.robot.step(self.controller.step(measured)))
            self.statuses.append(self.controller.status)
            if self.controller.status is Status.ARRIVED:
                break
        return self.controller.status

    @property
    def gap(self):
        outside = (np.abs(all_within(s[:3], self.walls)) - self.size / 2 for s in self.states[::4])
        least = min(np.hypot(*np.maximum(each, 0).T).min() for each in outside)
        return least - (0 if self.size.any() else self.task.radius)

    @property
    def longest_block(self):
        """In seconds. Nav2 gives up after 0.3."""
        runs, _ = ndimage.label([each is Status.BLOCKED for each in self.statuses])
        return self.task.dt * np.bincount(runs)[1:].max(initial=0)

    @property
    def travelled(self):
        return np.hypot(*np.diff(np.array(self.states)[:, :2], axis=0).T).sum()


@pytest.mark.parametrize("reverses", [True, False])
def test_it_leaves_a_wall_that_it_faces_from_3_cm(trained, reverses):
    robot = {"size": (0.6, 0.4)} if reverses else forward_only("diff_drive") | {"radius": 0.3}
    drive = Drive("diff_drive", (-0.33, 0, 0), [HALL], model=trained("diff_drive"), **robot)
    assert drive.follow([[-0.33, 0], [-2, 0]], 15) is Status.ARRIVED
    assert drive.gap > 0.025 and drive.longest_block <= 0.3


@pytest.mark.slow
def test_a_round_robot_that_is_sent_into_the_wall_gets_no_nearer(trained):
    robot = forward_only("diff_drive") | {"radius": 0.3, "costs": {"obstacles": None}}
    drive = Drive("diff_drive", (-0.33, 0, 0), [HALL], model=trained("diff_drive"), **robot)
    drive.controller.set_trajectory([0, 10], [[-0.33, 0, 0], [1, 0, 3]])
    drive.go(10)
    assert drive.gap > 0.02


def test_it_backs_out_of_a_dock_with_8_cm_to_each_side():
    drive = Drive("diff_drive", (0.37, 0, 0), [HALL, (-1, 0.7, -0.3, 0.3)], (0.6, 0.44))
    assert drive.follow([[0.37, 0], [-2, 0]], 15) is Status.ARRIVED
    assert drive.gap > 0.025


def test_it_edges_away_from_a_wall_beside_it():
    drive = Drive("diff_drive", (0, 0, 0), [(-7, 9, -3, 0.35)], (0.9, 0.52))
    assert drive.follow([[0, 0], [0, -2]], 25) is Status.ARRIVED
    assert drive.gap > 0.04


@pytest.mark.parametrize(
    ("depth", "angle"), [(2.5, 0.4), pytest.param(14, 0, marks=pytest.mark.slow)]
)
def test_it_reverses_out_of_an_aisle_that_is_too_narrow_to_turn_in(depth, angle):
    aisle = -1, depth + 1, -0.45, 0.45
    drive = Drive("diff_drive", (depth, 0, 0), [HALL, aisle], (0.9, 0.5), angle)
    assert drive.follow([[depth, 0], [-2.5, 0]], 15 + 2.5 * depth) is Status.ARRIVED
    assert drive.gap > 0.05 and drive.longest_block <= 0.3


def test_a_robot_that_cannot_reverse_is_blocked_in_such_an_aisle():
    rooms = HALL, (-1, 9, -0.45, 0.45)
    drive = Drive("diff_drive", (3, 0, 0), rooms, (0.9, 0.5), **forward_only("diff_drive"))
    assert drive.follow([[3, 0], [-2.5, 0]], 6) is Status.BLOCKED
    assert drive.gap > 0.05 and drive.travelled < 0.3


def passage(length, width):
    return (-3, 2, -3, 3), (1, 3 + length, -width / 2, width / 2), (2 + length, 6 + length, -3, 3)


@pytest.mark.parametrize(
    ("size", "length", "width", "angle"),
    [
        ((0.5, 1.0), 1.5, 0.85, 0.6),
        pytest.param((0.7, 1.5), 2, 1.0, 0, marks=pytest.mark.slow),
        pytest.param((0.5, 1.0), 10, 0.85, 0, marks=pytest.mark.slow),
    ],
)
def test_a_wide_base_turns_to_slide_through_a_passage(size, length, width, angle):
    drive = Drive("omni", (0, 0, 0), passage(length, width), size, angle)
    assert drive.follow([[0, 0], [4 + length, 0]], 20 + 2.5 * length) is Status.ARRIVED
    assert drive.gap > 0.05


def test_it_stops_at_a_passage_that_it_fits_in_no_way():
    drive = Drive("omni", (0, 0, 0), passage(2, 0.5), (0.5, 1.0))
    assert drive.follow([[0, 0], [6, 0]], 8) is Status.BLOCKED
    assert drive.gap > 0.05


@pytest.mark.parametrize("goal", [(-0.1, 0, 0), (0, 0.2, 0), (-1.5, 0, 0), (0, -0.3, 1.5)])
def test_a_base_that_cannot_reverse_turns_to_a_goal_behind_or_beside_it(goal):
    drive = Drive("diff_drive", (0, 0, 0), **forward_only("diff_drive"))
    assert drive.reach(goal, 15) is Status.ARRIVED
    assert drive.travelled < 1.3 * math.hypot(*goal[:2]) + 0.1
    assert Status.STALLED not in drive.statuses


@pytest.mark.parametrize(("goal", "loops"), [((-0.3, 0.2, 0), True), ((0.2, 0, 0), False)])
def test_a_car_that_cannot_reverse_comes_round_only_if_it_must(goal, loops):
    drive = Drive("car", (0, 0, 0), **forward_only("car"))
    assert drive.reach(goal, 40) is Status.ARRIVED
    assert (drive.travelled > 1) == loops


def test_such_a_car_goes_round_once_while_its_localisation_jitters():
    drive = Drive("car", (0, 0, 0), **forward_only("car"))
    for shift in drive.random.normal(0, 0.005, (120, 3)):
        drive.controller.set_goal([-0.5, 0.2, 0], shift)
        drive.go(0.25)
    assert math.dist(drive.states[-1][:2], (-0.5, 0.2)) < 0.1 and drive.travelled < 11


@pytest.mark.slow
def test_such_a_car_comes_round_on_the_side_that_is_free():
    drive = Drive("car", (0, 0, 0), [(-6, 6, -6, 0.8)], (0.6, 0.4), **forward_only("car"))
    assert drive.reach((-0.5, 0.1, 0), 40) is Status.ARRIVED
    assert drive.gap > 0.05


@pytest.mark.parametrize("name", ["diff_drive", "car"])
@pytest.mark.parametrize("by_goal", [False, True])
def test_told_to_stop_here_it_does_not_come_round_for_its_braking_distance(name, by_goal):
    drive = Drive(name, (0, 0, 0), **forward_only(name))
    drive.follow([[0, 0], [9, 0]], 3)
    before = drive.travelled
    if by_goal:
        drive.reach(drive.states[-2][:3], 5)
    else:
        drive.follow(np.zeros((0, 2)), 5)
    assert drive.travelled - before < 0.4 and abs(drive.states[-1][2]) < 0.2
