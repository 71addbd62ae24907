"""Every back end against the float64 reference, on the same noise."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mppi_dk
from mppi_dk.koopman import modal
from mppi_dk.mppi.backends import program
from mppi_dk.mppi.defaults import completed
from mppi_dk.mppi.estimate import Estimate, History
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.mppi.weights import weigh
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.plants import make_plant
from mppi_dk.task import with_overrides

EVERY_TERM = {
    "bounds": {"limits": {"vx": [-0.2, 0.3], "yaw": [-3, 3]}, "weight": 10},
    "perturbation": {"form": "quadratic", "nu": 3, "weights": {"cmd_vx": 1, "cmd_wz": 2}},
}
CASES = {
    "bilinear": ("go1", {"costs": EVERY_TERM}, {"method": "bilinear", "input_map": True}),
    "linear": ("diff_drive", {"mppi": {"knots": 1, "antithetic": False}}, {"method": "linear"}),
    "paper": ("go1-paper", {"costs": {"perturbation": {"nu": 2}}}, {"hidden": 32}),
    "angles": ("pendulum", {}, {}),
    "input lift": ("diff_drive", {}, {"method": "bilinear", "input_lift": 12}),
    "rigid body": ("drone", {}, {"input_lift": 4, "unseen": []}),
    "arx": ("arm", {}, {"method": "arx", "history": 3}),
    "raw angles": ("pendulum-paper", {}, {"features": "raw"}),
    **{f"true {name}": (name, {}, None) for name in ("boat", "go1", "go1-paper", "pendulum")},
}


@pytest.fixture(scope="module", params=CASES)
def case(request, rough):
    name, overrides, model = CASES[request.param]
    task = with_overrides(mppi_dk.load_task(name, overrides), {"mppi": {"horizon": 12}})
    model = make_plant(task) if model is None else rough(name, **model)
    return completed(task, model), model


def ready(task, model, seed, far=0.0, **mppi):
    """An optimiser with a random past, plan and goal."""
    random = np.random.default_rng(seed)
    optimiser = Optimiser(with_overrides(task, {"mppi": mppi}), model)
    history, shift = History(task), task.state_vector({"x": far, "y": -far})
    goal = random.uniform(-0.5, 0.5, len(task.states)) + shift
    for _ in range(8):
        state = random.uniform(-0.5, 0.5, len(task.states)) + shift
        history.add(state, random.uniform(task.low, task.high))
    plan = optimiser.problem.tables.sampling.plan
    plan[:] = random.uniform(task.low, task.high, plan.shape)
    d = random.uniform(-0.2, 0.2, optimiser.disturbance.size)
    past = state, history.states, history.inputs, history.steps
    optimiser.lift(Estimate(*past, task.rest, optimiser.rate_limit, d), goal)
    optimiser.problem.aim_at(Guidance(goal, None, Obstacles()), state)
    return optimiser


def assert_agree(ours, reference, key):
    refines = ours.task.mppi.refine
    ours, reference = ours.backend, reference.backend
    costs = reference.rollout(key)
    np.testing.assert_allclose(ours.rollout(key), costs, rtol=2e-3, atol=1e-3)
    np.testing.assert_allclose(ours.term_costs(), reference.term_costs(), rtol=2e-3, atol=1e-2)
    weights = np.random.default_rng(key).dirichlet(np.ones(len(costs)))
    np.testing.assert_allclose(ours.average(weights), reference.average(weights), atol=1e-5)
    inputs = reference.inputs(np.arange(len(costs)))
    np.testing.assert_allclose(ours.inputs(np.arange(len(costs))), inputs, atol=1e-4)
    np.testing.assert_allclose(ours.trace(inputs), reference.trace(inputs), atol=2e-3)
    if refines:
        plans = np.resize(inputs, (32, *inputs.shape[1:])).transpose(1, 2, 0).astype("f", "C")
        for found, expected in zip(ours.score(plans), reference.score(plans), strict=True):
            np.testing.assert_allclose(
                found, expected, rtol=2e-3, atol=2e-3 * abs(expected).max(initial=0)
            )


words = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize("backend", ["numba", "torch"])
@settings(max_examples=4)
@given(key=st.tuples(words, words), samples=st.integers(1, 150), far=st.sampled_from([5e3, 0, 6e6]))
def test_a_back_end_agrees_with_the_reference(case, backend, key, samples, far):
    ours = ready(*case, key[0], far, samples=samples, backend=backend)
    assert_agree(ours, ready(*case, key[0], far, samples=samples, backend="numpy"), key)


@settings(max_examples=4)
@given(seed=words)
def test_the_compiled_lift_is_the_model_s_own(case, seed):
    ours, reference = (ready(*case, seed, backend=name).problem for name in ("numba", "numpy"))
    expected = reference.tables.now.hidden
    scale = np.abs(expected).max(initial=0)
    np.testing.assert_allclose(ours.tables.now.hidden, expected, atol=1e-5 * scale)


@pytest.mark.parametrize("rule", ["fixed", "std", "quantile"])
@given(
    seed=words,
    samples=st.integers(1, 150),
    scale=st.sampled_from([1.0, 1e-12, 1e4, 1e30]),
    odd=st.sampled_from([None, None, 1e37, np.inf, np.nan]),
)
def test_the_kernel_weighs_as_the_reference_does(rule, seed, samples, scale, odd):
    task = mppi_dk.load_task("pendulum", {"mppi": {"horizon": 12, "temperature_rule": rule}})
    optimiser = ready(task, make_plant(task), 0, samples=samples)
    costs = (scale * np.random.default_rng(seed).normal(2, 1, samples)).astype(np.float32)
    costs[seed % samples] = odd or costs[0]
    weights, invalid = optimiser.backend.weigh(costs, optimiser.task.mppi)
    expected, expected_invalid = weigh(costs, optimiser.task.mppi)
    assert (weights is None, invalid) == (expected is None, expected_invalid)
    if expected is not None:
        np.testing.assert_allclose(weights, expected, rtol=1e-4, atol=1e-12)


def test_a_history_holds_the_last_measurements_however_many_came():
    history = History(mppi_dk.load_task("pendulum"), 3)
    for step in range(10):
        history.add(np.full(2, step), np.full(1, -step))
        expected = [max(step - age, 0) for age in (2, 1, 0)]
        assert history.states[:, 1].tolist() == (-history.inputs[:, 0]).tolist() == expected
        assert history.steps == step + 1


@pytest.mark.parametrize("form", [{"method": "linear"}, {"method": "bilinear", "input_lift": 12}])
def test_a_model_with_no_modal_form_gives_the_same_costs(rough, monkeypatch, form):
    model = rough("diff_drive", **form)
    task = completed(mppi_dk.load_task("diff_drive"), model)
    fast = ready(task, model, 0)
    monkeypatch.setattr(modal, "MAX_CONDITION", 0)
    dense = ready(task, model, 0)
    assert (fast.problem.tables.dynamics.modal, dense.problem.tables.dynamics.modal) == (1, 0)
    assert_agree(dense, fast, (1, 2))


@pytest.mark.parametrize("threads", [2, 3, 50])
def test_results_do_not_depend_on_the_threads(threads):
    task = mppi_dk.load_task("go1", {"mppi": {"samples": 333, "horizon": 12}})
    one, many = (ready(task, make_plant(task), 0, threads=n).backend for n in (1, threads))
    weights = np.full(333, 1 / 333)
    np.testing.assert_array_equal(many.rollout((3, 4)), one.rollout((3, 4)))
    np.testing.assert_array_equal(many.average(weights), one.average(weights))


def test_a_torch_rollout_never_reads_from_its_device(case):
    """A tensor on the meta device has no values, so reading one raises."""
    from mppi_dk.mppi.backends.gpu import Torch

    problem = ready(*case, 0, backend="numpy").problem
    on_meta = problem.task.mppi.model_copy(update={"device": "meta"})
    problem.task = problem.task.model_copy(update={"mppi": on_meta})
    assert Torch(problem).enqueue((1, 2)).is_meta


def test_a_missing_gpu_is_an_error():
    task = mppi_dk.load_task("go1", {"mppi": {"device": "cuda:99"}})
    with pytest.raises(mppi_dk.Error, match="finds no cuda:99"):
        mppi_dk.Controller(task, make_plant(task))


def test_the_kernel_is_portable_vector_code(case):
    source = program.rollout_source(ready(*case, 0, backend="numpy").problem)
    assert "<16 x float>" in source
    assert set(re.findall(r'@"llvm\.(\w+)', source)) <= {"sqrt", "fabs"}
    assert not re.search("x86|avx|asm", source)


FIRST_COMMAND = """
import sys, mppi_dk
from mppi_dk.mppi.backends import simd
task = mppi_dk.load_task("boat", {"mppi": {"horizon": 12}})
print(*mppi_dk.Controller(task, mppi_dk.load_model(sys.argv[1])).step([1.0] * 6))
print(sum(len(each.stats.cache_misses) for run in simd._functions.values() for each in run))
assert "torch" not in sys.modules
"""


@pytest.fixture
def first_command(rough, tmp_path):
    """Starts a controller in a new process. Gives a function that waits for what it compiled."""
    model, path = rough("boat"), tmp_path / "model"
    mppi_dk.save_model(model, path)
    task = mppi_dk.load_task("boat", {"mppi": {"horizon": 12, "backend": "numpy"}})
    expected = mppi_dk.Controller(task, model).step([1.0] * 6)

    def start(**variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-c", FIRST_COMMAND, path]
        process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

        def finish():
            *values, compiled = process.communicate()[0].split()
            assert process.returncode == 0
            np.testing.assert_allclose(np.array(values, dtype=float), expected, atol=5e-3)
            return int(compiled)

        return finish

    return start


@pytest.mark.slow
def test_processes_share_the_compile_cache_and_never_import_torch(first_command):
    racing = [first_command(), first_command()]
    assert sum(finish() for finish in racing) > 0
    assert first_command()() == 0


@pytest.mark.slow
def test_it_runs_where_no_cache_can_be_written(first_command):
    only_that_folder = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}
    assert first_command(NUMBA_CACHE_DIR="/dev/null/cache", **only_that_folder)() > 0


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="these are x86 processors")
@pytest.mark.parametrize(("name", "features"), [("haswell", "+avx2,+fma"), ("generic", "")])
@pytest.mark.slow
def test_other_processors_give_the_same_command(first_command, name, features):
    assert first_command(NUMBA_CPU_NAME=name, NUMBA_CPU_FEATURES=features)() > 0
