"""The controller's contract, and the faults that users of other MPPI controllers report."""

import dataclasses
import math

import gymnasium
import numpy as np
import pytest

import mppi_dk
from mppi_dk import Controller, Status
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.mppi.backends import simd
from mppi_dk.mppi.defaults import completed
from mppi_dk.plants import Simulation, make_plant, make_simulation
from mppi_dk.task import with_overrides

REST = [0.0] * 6


@pytest.fixture
def drive(trained):
    """A run with the task's default model. `plant` changes the simulator alone."""

    def run(name, start, overrides=None, goal=None, plant=None, seconds=None, seed=0):
        task = mppi_dk.load_task(name, overrides)
        controller = Controller(task, trained(name), seed)
        if goal is not None:
            controller.set_goal(goal)
        actual = make_plant(with_overrides(task, {"simulator": {"parameters": plant or {}}}))
        simulation = Simulation(actual, [*start, 0, 0, 0])
        return run_closed_loop(controller, simulation, seconds or task.simulator.duration)

    return run


def test_it_swings_up_gymnasiums_pendulum(trained):
    controller, returns = Controller(mppi_dk.load_task("pendulum"), trained("pendulum")), []
    for seed in range(20):
        environment, angles = gymnasium.make("Pendulum-v1"), []
        (cosine, sine, rate), _ = environment.reset(seed=seed)
        controller.reset()
        for _ in range(200):
            angles.append(math.atan2(sine, cosine))
            (cosine, sine, rate), reward, *_ = environment.step(controller.step([angles[-1], rate]))
            returns.append(reward)
        assert max(np.abs(angles[-50:])) < 0.1
    assert sum(returns) / 20 > -147


@pytest.mark.parametrize("start", [(20, 10, math.pi / 3), (4, 0, math.pi / 2), (-12, -15, -2)])
def test_it_parks_the_boat(drive, start):
    errors = drive("boat", start).errors
    assert errors["position"] < 0.15
    assert errors["yaw"] < 0.1


@pytest.mark.parametrize("heading", [0.3, 1.5, 3.1, -2.0])
@pytest.mark.parametrize("factor", [0.6, 1, 1.4])
def test_the_go1_arrives_though_its_delays_and_lags_are_off(drive, heading, factor):
    plant = {
        "delay": [factor * s for s in (0.1, 0.17, 0.1)],
        "lag": [factor * s for s in (0.1, 0.05, 0.07)],
    }
    assert max(drive("go1", (-0.5, 0.4, heading), plant=plant).errors.values()) < 0.03


def test_it_is_as_exact_kilometres_away(drive):
    near, far = (drive("go1", (x, -x, 1), goal=(x + 1, -x, 0)) for x in (0, 7e5))
    np.testing.assert_allclose(far.commands[:10], near.commands[:10], atol=1e-3)
    assert far.reached


def test_a_seed_gives_the_same_commands_also_after_a_reset(trained):
    first, again, other = (
        Controller(mppi_dk.load_task("go1"), trained("go1"), s) for s in (1, 1, 2)
    )
    expected = [first.step(REST).tolist() for _ in range(5)]
    first.reset()
    assert [first.step(REST).tolist() for _ in range(5)] == expected
    assert [again.step(REST).tolist() for _ in range(5)] == expected
    assert other.step(REST).tolist() != expected[0]


def test_it_predicts_from_the_command_that_was_applied(trained):
    controller = Controller(mppi_dk.load_task("go1"), trained("go1"))
    controller.step(REST)
    controller.step(REST, applied=[-0.5, 0.2, 0])
    history = np.vstack([np.zeros((5, 3)), [-0.5, 0.2, 0], controller.plan])
    expected = controller.model.predict([REST] * 7, history)
    np.testing.assert_allclose(controller.predicted_states(), expected, atol=1e-3)


def test_new_weights_and_matrices_do_not_recompile(trained):
    model = trained("go1")
    controller = Controller(mppi_dk.load_task("go1"), model)
    compiled = len(simd._functions)
    heavy = with_overrides(controller.task, {"costs": {"effort": {"weights": {"cmd_vx": 1e7}}}})
    controller.configure(heavy, dataclasses.replace(model, transition=0.999 * model.transition))
    assert abs(controller.step(REST)[0]) < 0.01
    assert len(simd._functions) == compiled


def test_with_no_finite_cost_it_stops_says_so_and_recovers(trained):
    controller = Controller(mppi_dk.load_task("boat"), trained("boat"))
    assert (controller.step([5, 0, 0, 1e30, 0, 0]) < 0.001).all()
    assert (controller.status, controller.diagnostics.invalid_samples) == (Status.FAULT, 512)
    assert controller.step([5, 0, 0, 0, 0, 0]).any()
    assert controller.status is Status.MOVING


def test_samples_whose_cost_overflows_are_counted_and_left_out(trained):
    task = mppi_dk.load_task("go1", {"costs": {"effort": {"weights": {"cmd_vx": 1e38}}}})
    controller = Controller(task, trained("go1"))
    assert np.isfinite(controller.step(REST)).all()
    assert 0 < controller.diagnostics.invalid_samples < task.mppi.samples


@pytest.mark.parametrize("state", [[0, 0, np.nan, 0, 0, 0], [0] * 5, [REST], "here", None])
def test_a_bad_state_is_refused_and_leaves_no_trace(trained, state):
    disturbed, calm = (Controller(mppi_dk.load_task("go1"), trained("go1")) for _ in range(2))
    with pytest.raises(mppi_dk.Error, match=r"expected 6 finite values \(x, y, yaw, vx, vy, wz\)"):
        disturbed.step(state)
    assert disturbed.step(REST).tolist() == calm.step(REST).tolist()


@pytest.mark.parametrize(
    "overrides",
    [
        {"costs": {"goal": None, "effort": None, "input_rate": None}},
        {"mppi": {"samples": 1}},
        {"mppi": {"samples": 1, "fresh_share": 0, "temperature_rule": "std"}},
        {"mppi": {"noise_std": [0, 0]}},
    ],
)
def test_degenerate_settings_do_not_drift(drive, overrides):
    assert abs(drive("diff_drive", (0, 0, 0), overrides).commands).max() < 1e-6


def test_a_cost_that_turns_flat_under_way_stops_the_robot(trained):
    controller = Controller(mppi_dk.load_task("go1"), trained("go1"))
    assert controller.step(REST).any()
    controller.configure(with_overrides(controller.task, {"mppi": {"samples": 1}}))
    assert not controller.step(REST).any()


def test_an_input_can_be_held_fixed(drive):
    inputs = mppi_dk.load_task("go1").model_dump()["inputs"]
    inputs[1]["limits"] = (0, 0)
    run = drive("go1", (0, 0, 0), {"inputs": inputs})
    assert not run.commands[:, 1].any()
    assert run.errors["position"] < 0.1


def test_smoothing_never_passes_the_limits():
    smoothed = {"smoothing": {"window": 9, "order": 4}, "noise_std": [9], "temperature": 0.01}
    task = mppi_dk.load_task("pendulum", {"mppi": smoothed})
    simulation = make_simulation(task)
    run = run_closed_loop(Controller(task, simulation.plant), simulation, 3)
    assert abs(run.commands).max() == 2


@pytest.mark.parametrize("distance", [20, 5000])
def test_it_uses_a_doubled_speed_limit(trained, distance):
    inputs = mppi_dk.load_task("diff_drive").model_dump()["inputs"]
    inputs[0]["limits"] = (-1, 1)
    task = mppi_dk.load_task("diff_drive", {"inputs": inputs})
    controller = Controller(task, trained("diff_drive", {"inputs": inputs}))
    run = run_closed_loop(controller, Simulation(make_plant(task), [-distance, 0, 0, 0, 0, 0]), 6)
    assert run.states[-60:, 3].mean() > 0.9


def test_it_turns_the_short_way_round(drive):
    run = drive("go1", (0, 0, math.radians(179)), goal=(0, 0, math.radians(-179)))
    assert run.reached
    assert abs(run.states[:, 5]).sum() * run.task.dt < math.radians(4)


@pytest.mark.parametrize("side", [1.0, -0.2])
def test_a_wheeled_base_reaches_a_goal_beside_it(drive, side):
    assert drive("diff_drive", (0, 0, 0), goal=(0, side, 0)).reached


def test_at_the_goal_it_rests_and_says_so(drive):
    run = drive("go1", (-0.5, 0.4, 0.3))
    arrival = run.statuses.index(Status.ARRIVED)
    assert set(run.statuses[arrival:]) == {Status.ARRIVED}
    assert not run.commands[arrival:].any()


@pytest.mark.parametrize("rule", ["quantile", "std"])
def test_the_costs_scale_does_not_matter(drive, rule):
    task = mppi_dk.load_task("go1")
    costs = completed(task, make_plant(task)).costs

    def commands(factor):
        terms = {
            name: {"weights": getattr(costs, name).weights}
            for name in ("goal", "effort", "input_rate")
        }
        terms["goal"]["terminal"] = costs.goal.terminal
        for term in terms.values():
            term |= {key: {name: factor * w for name, w in term[key].items()} for key in term}
        return drive(
            "go1", (0, 1, 2), {"costs": terms, "mppi": {"temperature_rule": rule}}, seconds=0.5
        ).commands

    np.testing.assert_allclose(commands(100), commands(1), atol=0.01)


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [("go1", {"dt": 0.1}, r"0\.05 s.*0\.1 s"), ("boat", {}, "'go1'.*'boat'")],
)
def test_a_model_for_something_else_is_refused_naming_both(trained, name, overrides, message):
    with pytest.raises(mppi_dk.Error, match=message):
        Controller(mppi_dk.load_task(name, overrides), trained("go1"))


def test_arguments_of_the_wrong_kind_are_refused(trained):
    task, model = mppi_dk.load_task("go1"), trained("go1")
    controller = Controller(task, model)
    for call, message in [
        (lambda: Controller("go1", model), "`load_task`.*got str"),
        (lambda: Controller(task, model, seed=None), "seed: expected a whole number"),
        (lambda: controller.configure(model), "`load_task`.*got Model"),
        (lambda: controller.configure({"mppi": {"samples": 9}}), "`with_overrides`, got dict"),
        (lambda: mppi_dk.load_task({"dt": 0.1}), "name or a YAML path, got dict"),
        (lambda: mppi_dk.load_model(None), "path of a model file, got NoneType"),
        (lambda: mppi_dk.save_model("go1.safetensors", model), "a model and then a path"),
    ]:
        with pytest.raises(mppi_dk.Error, match=message):
            call()


@pytest.mark.parametrize("plant", [{"lag": [0.3, 0.3, 0.3]}, {"drift": 0.2}, {"dead_band": 0.1}])
def test_poor_actuators_end_in_rest_or_a_stall(drive, plant):
    run = drive("go1", (-0.5, 0.4, 0.3), plant=plant, seconds=25)
    assert run.statuses[-1] in (Status.ARRIVED, Status.STALLED)
    assert np.ptp(run.states[-60:, :3], axis=0).max() < (0.03 if run.reached else 0.1)


def test_a_robot_that_ignores_it_is_reported_as_stalled(drive):
    assert drive("go1", (0, 0, 0), plant={"gain": [0, 0, 0]}).statuses[-1] is Status.STALLED


def test_without_a_warm_start_the_last_plan_is_forgotten(trained):
    mppi = {"warm_start": False, "noise_std": [0.01, 0.01], "refine": False}
    task = mppi_dk.load_task("boat", {"mppi": mppi, "observer": {"enabled": False}})
    cold = Controller(task, trained("boat"))
    warm = Controller(with_overrides(task, {"mppi": {"warm_start": True}}), trained("boat"))
    for _ in range(100):
        commands = [each.step([-9, 0, 0, 0, 0, 0]) for each in (cold, warm)]
    assert abs(commands[0]).max() < 0.05 < 0.15 < abs(commands[1]).max()


@pytest.mark.parametrize("form", ["importance", "quadratic"])
def test_the_control_cost_is_the_papers(form):
    settings = {"form": form, "nu": 4, "weights": {"torque": 3}}
    overrides = {"costs": {"goal": None, "perturbation": settings}, "mppi": {"noise_std": [0.5]}}
    task = mppi_dk.load_task("pendulum-paper", overrides)
    optimiser = Controller(task, make_plant(task)).prepare()
    u = optimiser.problem.tables.sampling.plan[:] = np.linspace(-1, 1, 20)[:, None]
    costs, gamma = optimiser.backend.rollout((1, 2)), 3 / 8
    d = optimiser.backend.inputs(range(len(costs))) - u
    expected = (
        gamma * u * d / 0.25 if form == "importance" else 3 * (u * u / 2 + gamma * d * d + u * d)
    )
    np.testing.assert_allclose(costs, expected.sum(axis=(1, 2)), atol=1e-4)
