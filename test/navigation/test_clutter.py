"""Small parts of benchmarks/barn.py and benchmarks/manoeuvres.py, in worlds that are made here.

The robots have noise and limits that the controller's models, which are plants, know nothing of.
"""

import math
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import mppi_dk
from mppi_dk import Status
from mppi_dk.plants import make_plant
from mppi_dk.task import with_overrides


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return import_module


def known(robot):
    task = mppi_dk.load_task({"base": "diff_drive", "car": "car"}[robot])
    return task, make_plant(task)


def posts(seed):
    """Clumps between two walls, with a way 0.75 m wide through them and none straight on."""
    random = np.random.default_rng(seed)
    while True:
        solid = np.zeros((64, 30), dtype=bool)
        solid[34:] = ndimage.binary_dilation(random.random((30, 30)) < 0.03)
        solid[:, [0, -1]] = solid[0] = True
        regions, _ = ndimage.label(ndimage.distance_transform_edt(~solid) >= 3)
        if regions[20, 15] in regions[-1] and solid[34:, 15].any():
            return 0.15 * np.argwhere(solid)[:, ::-1] + [-4.425, 0.075]


@pytest.mark.parametrize(("sense", "seed"), [("map", 0), ("map", 1), ("lidar", 2)])
def test_it_gets_through_clutter_untouched(benchmark, sense, seed):
    barn, (task, plant) = benchmark("barn"), known("base")
    world = barn.World(seed, posts(seed), np.array([barn.START[:2], barn.GOAL[:2]]), 10)
    task = with_overrides(task, {"footprint": barn.FOOTPRINT.tolist()})
    run = barn.drive(mppi_dk.Controller(task, plant), barn.DESIGNS["base"], world, sense)
    assert (run.outcome, run.gap > 0.03, run.score > 0.125) == ("success", True, True)


def test_the_judge_sees_a_robot_that_is_given_no_obstacles_collide(benchmark, monkeypatch):
    barn = benchmark("barn")
    world = barn.World(0, np.array([[-2.05, 4]]), np.array([barn.START[:2], barn.GOAL[:2]]), 10)
    monkeypatch.setattr(barn, "scan", lambda *_: None)
    run = barn.drive(mppi_dk.Controller(*known("base")), barn.DESIGNS["base"], world, "lidar-path")
    assert (run.outcome, run.score) == ("collision", 0)


@pytest.mark.parametrize("trial", ["door", "reverse", "corners", "cusp", "car_detour", "stall"])
def test_the_bar_is_met(benchmark, trial):
    results = list(benchmark("manoeuvres").TRIALS[trial](known, 1))
    assert results and all(met for _, met in results), results


def test_a_long_robot_backs_out_of_a_passage_that_it_cannot_turn_in(benchmark):
    manoeuvres = benchmark("manoeuvres")
    trip = manoeuvres.Trip(known, "base", (1, 0, 0), footprint=manoeuvres.LONG)
    walls = np.linspace([[0, 0.42], [0, -0.42]], [[2, 0.42], [2, -0.42]], 50).reshape(-1, 2)
    walls = np.vstack([walls, np.linspace([2, -0.42], [2, 0.42], 20)])
    trip.controller.set_obstacles(np.column_stack([walls, np.zeros(len(walls))]))
    trip.controller.set_goal([1, 1.5, 0])
    assert trip.go(40)
    assert trip.gap(manoeuvres.LONG, walls) > 0.03


def test_a_detour_is_found_though_the_path_is_sent_again_at_every_step(trip):
    robot = trip("diff_drive", learned=False)
    robot.controller.set_obstacles([[1.5, 0, 0.6]])
    for _ in range(300):
        x = min(robot.states[-1, 0], 3.4)
        robot.controller.set_path([[x, 0], [3.5, 0]])
        robot.go(robot.task.dt)
    assert robot.nearest([3.5, 0]) < 0.1


def test_a_fast_small_robot_does_not_step_over_a_thin_wall(trip):
    inputs = [{"name": "cmd_vx", "limits": [-4, 4]}, {"name": "cmd_wz", "limits": [-1.5, 1.5]}]
    robot = trip("diff_drive", learned=False, inputs=inputs, radius=0.02, costs={"path": None})
    cells = np.ones((2000, 1), dtype=bool)
    robot.controller.set_grid(cells, 0.01, (4, -10, 0))
    robot.controller.set_goal([7, 0, 0])
    assert robot.go(3) is not Status.ARRIVED
    assert robot.speeds.max() > 2 and robot.states[:, 0].max() < 4 - 0.02


@pytest.mark.parametrize("backend", ["numpy", "torch"])
def test_the_back_ends_agree_on_every_navigation_cost(trip, backend):
    def costs(name):
        outline, mppi = [[0.3, 0.2], [-0.3, 0.2], [0, -0.2]], {"samples": 64, "backend": name}
        controller = trip("diff_drive", learned=False, footprint=outline, mppi=mppi).controller
        controller.set_path([[0, 0], [0.7, 0], [0.7, 2]])
        controller.set_obstacles([[0.5, -0.6, 0.2, 0, 0], [1.5, 1, 0.2, -0.3, -0.2]])
        controller.set_grid(np.ones((3, 9), dtype=bool), 0.05, (-0.2, 0.45, 0.1))
        controller.set_speed_limit(0.3)
        controller.step([0, 0, 0.1, 0.2, 0, 0])
        optimiser = controller._planner
        optimiser.problem.tables.sampling.plan[:] = 0.3, 0
        optimiser.backend.rollout((1, 2))
        return dict(zip(optimiser.problem.terms, optimiser.backend.term_costs(), strict=True))

    ours, theirs = costs("numba"), costs(backend)
    for name in "path", "obstacles", "grid", "moving obstacles", "speed limit":
        assert np.median(ours[name]) > 0 or ours[name].max() > 1, name
        # Just over the speed limit, its large weight magnifies the rounding of a float32 speed.
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-3, atol=0.01, err_msg=name)


def test_it_turns_to_face_a_path_behind_it_unless_the_yaws_count(trip):
    robot = trip("diff_drive", learned=False)
    robot.controller.set_path([[0, 0, 0], [-2, 0, math.pi]])
    assert robot.go(15) is Status.ARRIVED
    assert robot.states[:, 3].min() > -0.2
