import dataclasses
import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk.koopman.coverage import novelty, with_coverage
from mppi_dk.logs import Episode
from mppi_dk.plants import Simulation, make_plant


@pytest.fixture
def slow_boat(trained):
    collection = {"episodes": 100, "scales": [0.3]}
    return trained(
        "boat", {"training": {"iterations": 200}, "simulator": {"collection": collection}}
    )


def make_controller(model, risk_aversion, **mppi):
    settings = {"uncertainty": {"risk_aversion": risk_aversion}, "mppi": mppi}
    return mppi_dk.Controller(mppi_dk.load_task(model.description.task, settings), model)


def sent_far(model, risk_aversion):
    """The model's health at each step, and its error in position 3 s ahead."""
    controller, healths, states, commands = make_controller(model, risk_aversion), [], [], []
    controller.set_goal([30, 0, 0])
    boat = Simulation(make_plant(controller.task), [0, 0, 0.5, 0, 0, 0])
    for _ in range(100):
        commands.append(controller.step(boat.state))
        healths.append(controller.model_health)
        states.append(boat.step(commands[-1]))
    assert boat.state[0] > 5
    return healths, math.dist(model.predict([states[69]], commands[70:])[-1, :2], boat.state[:2])


def test_risk_aversion_keeps_a_boat_where_its_model_predicts_well(slow_boat):
    (bold, bold_error), (wary, wary_error) = sent_far(slow_boat, 0), sent_far(slow_boat, 10)
    assert not bold[0].outside_training_data
    assert all(health.outside_training_data for health in bold[20:])
    # The bold one's commands stay near the logged ones too, which bounds how far out it gets.
    wary_excess, bold_excess = (max(each.novelty for each in run) - 1 for run in (wary, bold))
    assert wary_excess < 0.3 * bold_excess
    assert wary_error < 0.5 * bold_error


def test_coverage_finds_unseen_combinations_and_ignores_a_glitch(trained):
    inputs = np.random.default_rng(0).uniform(-1, 1, (5000, 1)) * [1, 1]
    states = np.random.default_rng(1).uniform(-1, 1, (5001, 6)) * [100, 100, 3, 1, 0, 1]
    states[77, 5] = -143.6
    model = with_coverage(trained("boat"), [Episode(states, inputs)])

    def of(*point):
        return novelty(point, model.data_range, model.posterior)

    assert of(0.8, 0, -0.8, 0.8, 0.8) < 1
    assert of(0, 0, 0, 0.3, -0.3) > 1  # The thrusters never differed.
    assert of(0, 0, -1.2, 0, 0) > 1
    assert of(0, 0.2, 0, 0, 0) > 1  # It never moved sideways.


@pytest.mark.parametrize("name", ["pendulum", "go1-paper", "drone"])
def test_every_back_end_charges_the_same_for_uncertainty(rough, name):
    model, costs = rough(name), []
    for backend in ("numba", "numpy", "torch"):
        controller = make_controller(model, 1, backend=backend, samples=64, horizon=10)
        controller.step(np.full(len(model.layout.states), 12.0))
        costs.append(dict(controller.diagnostics.costs)["uncertainty"])
    assert costs[0] > 0
    assert costs == pytest.approx([costs[0]] * 3, rel=0.01)


def test_a_model_without_coverage_loads_and_runs_but_cannot_avoid_risk(trained, tmp_path):
    bare = dataclasses.replace(trained("boat"), data_range=None, posterior=None)
    mppi_dk.save_model(bare, tmp_path / "bare.safetensors")
    model = mppi_dk.load_model(tmp_path / "bare.safetensors")
    controller = make_controller(model, 0)
    controller.step(np.zeros(6))
    assert controller.model_health.novelty is None
    with pytest.raises(mppi_dk.Error, match="Train it again"):
        make_controller(model, 1)
