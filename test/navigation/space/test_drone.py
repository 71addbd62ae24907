"""A drone follows paths in space, and keeps clear of spheres, boxes, points and the floor."""

import itertools

import numpy as np
import pytest

from mppi_dk import Controller, Error, load_task
from mppi_dk.plants import make_simulation
from mppi_dk.task import with_overrides

RADIUS = 0.25
WALL = [3.1, 0, 0, 0.2, 100, 100]


class Drone:
    """Its controller's model has 5% more thrust than it, and half the drag."""

    def __init__(self, start=(0, 0, 1.5), speed=2, **overrides):
        simulator = {"start": dict(zip("xyz", start, strict=True)) | {"yaw": 1}}
        task = load_task("drone", {"path": {"speed": speed}, "simulator": simulator})
        self.simulation = make_simulation(task)
        model = self.simulation.plant.model_copy(update={"gain": 1.05, "drag": 0.15})
        self.controller = Controller(with_overrides(task, overrides), model)
        self._states = [self.simulation.state]

    @property
    def states(self):
        return np.array(self._states)

    @property
    def track(self):
        return self.states[:, :3]

    def run(self, seconds, until="arrived", act=None):
        for _ in range(round(seconds / 0.02)):
            command = (act or self.controller.step)(self.simulation.state)
            self._states.append(self.simulation.step(command))
            if self.controller.status == until:
                break
        assert not self.simulation.crashed
        return self.controller.status

    def gap(self, boxes):
        boxes = np.array(boxes, dtype=float)
        beyond = np.abs(self.track[:, None] - boxes[:, :3]) - boxes[:, 3:] / 2
        return np.linalg.norm(beyond.clip(0), axis=2).min() - RADIUS


def test_goals_and_trajectories_take_x_y_z_and_yaw_in_any_frame():
    drone = Drone()
    controller = drone.controller
    controller.set_goal([1, 0, 2, 0.5], frame=[0, 0, 1, 0, 0, np.pi / 2], velocity=[0, 0, 1, 0])
    np.testing.assert_allclose(controller.goal[:6], [0, 1, 3, 0, 0, 0.5 + np.pi / 2], atol=1e-9)
    controller.set_trajectory([0, 1.5], [[0, 0, 1.5], [1, 0, 2]])
    assert drone.run(5) == "arrived"
    np.testing.assert_allclose(drone.states[-1, [0, 1, 2, 5]], [1, 0, 2, 1], atol=0.05)


def test_it_follows_a_path_that_climbs_and_turns_back_at_its_speeds():
    drone = Drone()
    path = np.array([[0, 0, 1.5], [3, 0, 1.5], [3, 0, 3], [3, 0, 2], [0, 1, 2]])
    drone.controller.set_path(path, speeds=[1, 1, 2, 2, 2])
    assert drone.controller.navigation.remaining == pytest.approx(5.5 + 10**0.5)
    assert drone.run(12) == "arrived"
    line = np.linspace(path[:-1], path[1:], 200).reshape(-1, 3)
    apart = np.linalg.norm(drone.track[:, None] - line, axis=2)
    assert apart.min(axis=1).max() < 0.15 and apart.min(axis=0).max() < 0.2
    speeds = np.linalg.norm(drone.states[:, 6:9], axis=1)
    assert 0.9 < speeds[:100].max() < 1.15 and speeds.max() < 2.2
    assert drone.states[-1, 5] == pytest.approx(1, abs=0.05)


def test_a_path_that_moves_a_little_with_its_frame_keeps_the_progress_of_a_lap():
    drone = Drone()
    turns = np.linspace(0, 2 * np.pi, 40)
    lap = np.column_stack([np.sin(turns), 1 - np.cos(turns), 1.5 + 0 * turns, turns])
    for step in range(100):
        drone.controller.set_path(lap, frame=[0.01 * (step % 2), 0, 0])
        drone.run(0.08)
    assert drone.controller.status == "arrived" and drone.track[:, 1].max() > 1.9


@pytest.mark.parametrize("east", [0, 5e5], ids=["at zero", "at UTM coordinates"])
def test_it_takes_off_and_flies_through_a_forest(east):
    drone = Drone(start=(east, 0, 0), safety={"floor": 0})
    balls = np.random.default_rng(0).uniform([2, -2, 0, 0.3], [7, 2, 3, 0.5], (16, 4))
    balls = np.vstack([balls, [4, 0, 1, 0.5]]) + np.array([east, 0, 0, 0])
    drone.controller.set_obstacles(balls)
    drone.controller.set_path([[east, 0, 1], [east + 9, 0, 1]])
    assert drone.run(12) == "arrived"
    gaps = np.linalg.norm(drone.track[:, None] - balls[:, :3], axis=2) - balls[:, 3]
    assert gaps.min() > RADIUS and drone.track[50:, 2].min() > RADIUS


def test_it_finds_its_way_out_of_a_dead_end_that_faces_the_goal():
    drone = Drone(safety={"floor": 0})
    sides = [[0.5, side, 1.5, 3, 0.1, 3] for side in (-1, 1)]
    boxes = [[2, 0, 1.5, 0.1, 2, 3], [0.5, 0, 3, 3, 2, 0.1], *sides]
    drone.controller.set_boxes(boxes)
    drone.controller.set_goal([4, 0, 1.5, 1])
    assert drone.run(15) == "arrived" and drone.gap(boxes) > 0


def test_it_waits_before_a_wall_with_no_way_round_and_goes_on_when_that_is_gone():
    drone = Drone()
    drone.controller.set_boxes([WALL])
    drone.controller.set_path([[0, 0, 1.5], [5, 0, 1.5]])
    assert drone.run(4) == "blocked" and 0 < drone.gap([WALL]) < 0.5
    assert drone.controller.navigation.clearance == pytest.approx(
        3 - RADIUS - drone.track[-2, 0], abs=0.01
    )
    drone.controller.set_boxes([])
    assert drone.run(5) == "arrived"


def test_it_stays_above_the_floor_when_its_goal_is_below():
    drone = Drone(start=(0, 0, 4), safety={"floor": 1})
    drone.controller.set_goal([0, 0, -5, 1])
    assert drone.run(4) == "blocked"
    assert 1 + RADIUS < drone.track[:, 2].min() < 1.7


@pytest.mark.parametrize("speed", [2, 5])
def test_the_stop_check_alone_keeps_a_trajectory_out_of_a_wall(speed):
    drone = Drone(start=(-4, 0, 1.5), costs={"obstacles": None})
    drone.controller.set_boxes([WALL])
    drone.controller.set_trajectory([0, 9 / speed, 20], [[x, 0, 1.5] for x in (-4, 5, 5)])
    drone.run(9 / speed + 1.5)
    assert 0 < drone.gap([WALL]) < 0.3
    assert np.linalg.norm(drone.states[:, 6:9], axis=1).max() > 0.5 * speed


def test_a_stop_brakes_hard_before_a_wall_that_appears():
    drone = Drone(speed=3)
    drone.controller.set_path([[0, 0, 1.5], [20, 0, 1.5]])
    drone.run(2)
    wall = [drone.track[-1, 0] + 1.7, 0, 0, 0.2, 100, 100]
    drone.controller.set_boxes([wall])
    drone.run(2.5, act=drone.controller.stop)
    assert drone.gap([wall]) > 0 and np.abs(drone.states[-1, 6:9]).max() < 0.1


def test_it_gives_way_to_a_ball_that_flies_at_it_and_was_seen_a_while_ago():
    drone = Drone()
    drone.controller.set_goal([0, 0, 1.5, 1])
    drone.controller.set_obstacles([[5, 0, 1.5, 0.3, -2, 0, 0]], age=0.5)
    drone.run(4, until=None)
    ball = np.array([[4 - 0.04 * step, 0, 1.5] for step in range(len(drone.track))])
    np.testing.assert_allclose(drone.controller.obstacles, [[*ball[-2], 0.3]], atol=1e-9)
    assert np.linalg.norm(drone.track - ball, axis=1).min() > 0.3 + RADIUS
    assert np.linalg.norm(drone.track[-1] - [0, 0, 1.5]) < 0.1


def test_it_flies_over_a_fence_of_points_and_forgets_those_that_beams_pass_through():
    drone = Drone(safety={"floor": 0})
    controller = drone.controller
    fence = np.array([*itertools.product([2], np.arange(-6, 6, 0.1), np.arange(0, 1.81, 0.1))])
    controller.set_points(np.vstack([fence, [0.1, 0, 1.5], [np.nan] * 3]), sensor=[0, 0, 1.5])
    controller.set_goal([4, 0, 1.5, 1])
    assert drone.run(8) == "arrived" and drone.gap([[2, 0, 0.9, 0, 12, 1.8]]) > 0
    assert np.all(controller.points[:, 0] == 2)

    controller.forget_points()
    controller.set_points([[6, 0, 1.5], [4, 2, 1.5]], sensor=[4, 0, 1.5])
    controller.set_points([[9, 0, 1.45], [9, 0, 1.55]], sensor=[4, 0, 1.5])
    assert sorted(set(controller.points[:, 0])) == [4, 9]


def test_a_box_turns_with_its_frame_and_a_tilted_one_is_taken_as_the_upright_one_around_it():
    drone = Drone()
    controller = drone.controller
    controller.set_boxes([[0, 2, 1.5, 20, 0.2, 4]], frame=[0, 0, np.pi / 4])
    drone.run(0.02)
    assert controller.navigation.clearance == pytest.approx(1.9 - RADIUS, abs=1e-4)
    assert controller.clearance_at([0, 0, 4.5]) == pytest.approx(np.hypot(1.9, 1) - RADIUS)
    controller.set_boxes([[0, 0, 0, 2, 1, 1]], frame=[5, 0, 0, np.pi / 4, 0, 0])
    np.testing.assert_allclose(controller.boxes, [[5, 0, 0, 2, 2**0.5, 2**0.5, 0]], atol=1e-9)


def test_new_settings_keep_the_path_and_the_obstacles():
    drone = Drone()
    controller = drone.controller
    controller.set_boxes([box := [2.5, 0, 1.5, 0.5, 0.5, 0.5]])
    controller.set_path([[0, 0, 1.5], [4, 0, 1.5]])
    drone.run(0.6)
    controller.configure(with_overrides(controller.task, {"safety": {"margin": 0.4}}))
    assert drone.run(8) == "arrived" and drone.gap([box]) > 0.38


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda to: to.set_obstacles([[0, 0, 1]]), "x, y, z, radius"),
        (lambda to: to.set_obstacles([[0, 0, 1, -1]]), "a radius is -1"),
        (lambda to: to.set_obstacles(np.ones((10_001, 4))), "at most 10,000"),
        (lambda to: to.set_boxes([[0, 0, 1, 1, -2, 1]]), "a width is -2"),
        (lambda to: to.set_boxes([[0, 0, 1, 1, np.inf, 1]]), "infinity in width"),
        (lambda to: to.set_boxes([], age=-1), "an age of 0 or more"),
        (lambda to: to.set_path([[0, 0], [1, 1]]), "x, y, z"),
        (lambda to: to.set_path([[0, 0, 1]], widths=[[1, 1]]), "widths"),
        (lambda to: to.set_points([[0, 0]]), "x, y and z"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(Error, match=message):
        call(Drone().controller)
