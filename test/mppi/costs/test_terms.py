from pathlib import Path

import numpy as np
import pytest

import mppi_dk
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.mppi.backends import simd
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.task import with_overrides

EXAMPLE = Path(__file__).parents[3] / "examples" / "own_cost.yaml"


def walk(task, seconds, goal=None):
    controller = mppi_dk.Controller(task, make_plant(task))
    if goal:
        controller.set_goal(goal)
    return controller, run_closed_loop(controller, Simulation(controller.model, [0] * 6), seconds)


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize("followed", ["path", "trajectory"])
def test_a_back_end_agrees_with_the_reference_on_every_term(backend, followed):
    def costs(backend):
        task = mppi_dk.load_task(EXAMPLE, {"mppi": {"backend": backend}, "costs": {"forward": {}}})
        controller = mppi_dk.Controller(task, make_plant(task))
        if followed == "trajectory":
            controller.set_trajectory([0, 9], [[2, 0, 0], [5, 1, 2]])
        controller.set_obstacles([[2.8, 0.7, 0.2], [1.2, 0, 0.2]])
        controller.set_grid(np.eye(40, dtype=bool), 0.07, (1, -0.7, -0.75))
        controller.step([2, 0.1, 0.2, 0.3, 0, 0])
        optimiser = controller._planner
        return dict(zip(optimiser.problem.terms, optimiser.backend.term_costs(), strict=True))

    expected, found = costs("numpy"), costs(backend)
    for name in (followed, "obstacles", "grid", "forward", "slow_zone"):
        assert expected[name].any(), name
        assert found[name] == pytest.approx(expected[name], rel=5e-3, abs=0.05), name


def test_the_examples_term_slows_the_robot_in_its_zone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    task = mppi_dk.load_task(EXAMPLE)
    controller, run = walk(task, 9)
    x, speed = run.states[:, 0], run.states[:, 3]
    assert speed[abs(x - 2.5) < 0.3].mean() < 0.7 * speed[abs(x - 0.8) < 0.3].mean()
    assert controller.diagnostics.shares["slow_zone"] > 0

    compiled, moved = len(simd._functions), {"slow_zone": {"parameters": {"y": 100}}}
    controller.configure(with_overrides(task, {"costs": {"custom": moved}}))
    controller.step(run.states[-1])
    assert controller.diagnostics.shares["slow_zone"] == pytest.approx(0)
    assert len(simd._functions) == compiled


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (None, "cannot be loaded .FileNotFoundError"),
        ("def cost(step, p) return 0", "cannot be loaded .SyntaxError"),
        ("def costs(step, p): return 0", "did you mean 'costs'"),
        ("def cost(step, p): return 1 if step.state.x > 0 else 0", "use `where`"),
        ("def cost(step, p): return step.state.z", "no attribute 'z'"),
        ("def cost(step, p): step.state.x", "return a cost"),
    ],
)
def test_a_faulty_term_is_refused_by_name_before_the_first_step(tmp_path, code, message):
    if code:
        (tmp_path / "mine.py").write_text(code)
    custom = {"mine": {"function": f"{tmp_path / 'mine.py'}:cost"}}
    task = mppi_dk.load_task("go1", {"costs": {"custom": custom}})
    with pytest.raises(mppi_dk.Error, match=rf"costs\.custom\.mine: .*{message}"):
        mppi_dk.Controller(task, make_plant(task))


def test_a_term_cannot_take_a_built_in_name():
    with pytest.raises(mppi_dk.Error, match="'goal' is the name of a built-in term"):
        mppi_dk.load_task("go1", {"costs": {"custom": {"goal": {"function": "mine:cost"}}}})


def test_preferring_forward_keeps_it_from_backing_to_a_goal():
    def slowest(costs):
        _, run = walk(mppi_dk.load_task("go1", {"costs": costs}), 5, goal=[-3, 0, 0])
        return run.states[:, 3].min()

    assert slowest({}) < -0.6
    assert slowest({"forward": {"reverse": 1000}}) > -0.15


def test_a_speed_limit_holds_on_a_faster_path():
    bounds = {"limits": {"vx": [-0.3, 0.3], "vy": [-0.05, 0.05]}, "weight": 10_000}
    settings = {"costs": {"bounds": bounds}, "scenario": {"path": [[0, 0], [5, 0]]}}
    _, run = walk(mppi_dk.load_task("go1", settings), 4)
    assert 0.25 < run.states[:, 3].max() < 0.33
