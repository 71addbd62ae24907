"""The Gauss-Newton step after the sampled update."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mppi_dk
from mppi_dk.kernel import BLOCK
from mppi_dk.mppi import refiner
from mppi_dk.mppi.gauss_newton import best_shares
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.plants import Simulation, make_plant

TIMES = 0.05 * np.arange(260)
PHASES = 0.4 * TIMES**2 / (TIMES + 1)
CIRCLE = np.c_[np.sin(PHASES), 1 - np.cos(PHASES), PHASES]


def around_a_circle(model, steps=200, **mppi):
    task = mppi_dk.load_task("go1", {"mppi": mppi})
    controller = mppi_dk.Controller(task, model)
    controller.set_trajectory(TIMES, CIRCLE)
    robot = Simulation(make_plant(task), np.zeros(6))
    states = np.array([robot.step(controller.step(robot.state)) for _ in range(steps)])
    return task.difference(states, np.pad(CIRCLE[1 : steps + 1], ((0, 0), (0, 3))))[:, :3]


def as_probed(jacobian, residuals):
    return np.c_[residuals, residuals[:, None] + jacobian].astype(np.float32)


@given(seed=st.integers(0, 2**32 - 1), count=st.integers(1, 12))
def test_far_from_its_bounds_the_step_is_least_squares(seed, count):
    random = np.random.default_rng(seed)
    jacobian, residuals = random.normal(size=(40, count)), random.normal(size=40)
    bounds = np.outer([-1e6, 1e6], np.ones(count))
    expected = np.linalg.lstsq(jacobian, -residuals, rcond=None)[0]
    assert best_shares(as_probed(jacobian, residuals), bounds) == pytest.approx(expected, abs=1e-4)


def test_where_one_input_is_at_its_limit_another_makes_up_for_it():
    jacobian, residuals = np.array([[1.0, 1.0], [0.0, 0.01]]), np.array([-3.0, 0.0])
    shares = best_shares(as_probed(jacobian, residuals), np.array([[-1.0, -9.0], [1.0, 9.0]]))
    assert shares == pytest.approx([1, 2], abs=0.01)


def test_refining_follows_a_trajectory_several_times_as_closely(trained):
    sampled, refined = (around_a_circle(trained("go1"), refine=on)[60:] for on in (False, True))
    assert np.abs(refined).max() < 0.003
    assert np.linalg.norm(refined) < np.linalg.norm(sampled) / 2


@pytest.mark.parametrize("backend", ["numpy", "torch"])
def test_every_back_end_refines_alike(trained, backend):
    small = {"steps": 6, "samples": 16, "horizon": 20}
    ours = around_a_circle(trained("go1"), backend=backend, **small)
    assert ours == pytest.approx(around_a_circle(trained("go1"), **small), abs=2e-4)
    assert ours != pytest.approx(around_a_circle(trained("go1"), refine=False, **small), abs=2e-4)


@pytest.fixture
def refinements(monkeypatch):
    """The scores of each sampled plan and of what refining made of it."""
    seen = []
    refine = Optimiser.refine

    def watched(optimiser, samples):
        refined = refine(optimiser, samples)
        if samples.weights is not None:
            plans = np.stack([samples.plan, refined.plan] * (BLOCK // 2), axis=-1).astype("f")
            costs, _, novelties = optimiser.backend.score(plans)
            seen.append([costs[:2].copy(), novelties[:, :2].max(axis=0), novelties[0, :2].copy()])
        return refined

    monkeypatch.setattr(Optimiser, "refine", watched)
    return seen


@pytest.mark.parametrize("name", ["navigate", "car", "pendulum"])
def test_a_refined_plan_never_costs_more_than_the_sampled_one(refinements, name):
    task = mppi_dk.load_task(name)
    controller = mppi_dk.Controller(task, make_plant(task))
    robot = Simulation(make_plant(task), task.state_vector(task.simulator.start))
    for _ in range(120):
        robot.step(controller.step(robot.state))
    sampled, refined = np.array(refinements)[:, 0].T
    assert np.all(refined <= sampled)
    assert np.mean(refined < sampled) > 0.3


def test_it_leaves_the_training_data_no_farther_than_the_samples_do(trained, refinements):
    slow = {"episodes": 100, "scales": [0.3]}
    model = trained("boat", {"training": {"iterations": 200}, "simulator": {"collection": slow}})
    task = mppi_dk.load_task("boat")
    controller = mppi_dk.Controller(task, model)
    controller.set_goal([30, 0, 0])
    boat = Simulation(make_plant(task), np.zeros(6))
    for _ in range(40):
        boat.step(controller.step(boat.state))
    _, (sampled, refined), (first, _) = np.array(refinements).transpose(1, 2, 0)
    allowed = np.maximum(np.maximum(sampled, refiner.FARTHER * first), refiner.TRUSTED)
    assert np.all(refined <= allowed + 1e-5)
    assert sampled.max() > refiner.TRUSTED


@pytest.mark.parametrize(("returned", "within"), [("[error]", 1e-3), ("error**2", 0.05)])
def test_a_term_of_your_own_is_refined_if_it_gives_residuals(tmp_path, returned, within):
    source = tmp_path / "own.py"
    source.write_text(f"def at(step, p):\n    error = step.state.x - p.x\n    return {returned}\n")
    own = {"at": {"function": f"{source}:at", "weight": 30, "parameters": {"x": 0.3}}}
    settings = {"costs": {"goal": None, "custom": own}, "mppi": {"backend": "numpy", "samples": 32}}
    task = mppi_dk.load_task("diff_drive", settings | {"goal": {"state": {"x": 9}}})
    controller = mppi_dk.Controller(task, make_plant(task))
    robot = Simulation(make_plant(task), np.zeros(6))
    for _ in range(50):
        robot.step(controller.step(robot.state))
    assert robot.state[0] == pytest.approx(0.3, abs=within)
    problem = controller._planner.problem
    counts = dict(zip(problem.terms, problem.residual_counts, strict=True))
    assert counts["at"] == returned.startswith("[")
