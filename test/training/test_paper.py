import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.training import collect, train

PUBLISHED = {
    "pendulum": (20, 2000, [1], 0.1, "fixed", {"angle": 1, "rate": 0.1}),
    "boat": (
        20,
        600,
        [0.8] * 2,
        20,
        "fixed",
        dict.fromkeys(["x", "y", "yaw", "vx", "vy", "wz"], 1),
    ),
    "go1": (40, 900, [0.18] * 3, 0.5, "std", {"x": 6, "y": 20, "yaw": 4.5}),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_paper_task_has_the_published_settings_and_none_of_our_additions(name):
    task = load_task(f"{name}-paper")
    horizon, samples, variance, temperature, rule, weights = PUBLISHED[name]
    mppi, goal, data = task.mppi, task.costs.goal, task.simulator.collection
    assert (mppi.horizon, mppi.samples) == (horizon, samples)
    assert (mppi.temperature, mppi.temperature_rule) == (temperature, rule)
    assert task.noise_std**2 == pytest.approx(variance)
    assert (goal.weights, goal.terminal, goal.lookahead) == (weights, {}, None)
    assert not (task.costs.effort or task.costs.input_rate or task.goal.rest)
    assert not (mppi.refine or task.observer.enabled)
    assert not (mppi.antithetic or mppi.knots or mppi.fresh_share or task.adaptation.enabled)
    assert (mppi.noise_scales, data.scales, data.hold) == ((1,), (1,), 1)
    assert (task.model.method, task.model.history, task.model.input_map) == ("paper", 1, False)


@pytest.mark.parametrize("name", ["pendulum", "boat"])
def test_a_paper_task_is_the_same_robot_as_the_default_one(name):
    ours, theirs = load_task(name), load_task(f"{name}-paper")
    assert theirs.layout == ours.layout
    assert theirs.simulator.plant == ours.simulator.plant
    assert theirs.simulator.parameters == ours.simulator.parameters


@pytest.mark.parametrize("batch", [256, 1_000_000])
def test_a_push_turns_the_pendulum_forwards_although_its_data_cross_the_wrap(batch):
    settings = {"iterations": 150, "batch": batch}
    data = {"collection": {"episodes": 10}}
    task = load_task("pendulum-paper", {"training": settings, "simulator": data})
    episodes = collect(task)
    assert sum((np.abs(np.diff(each.states[:, 0])) > 6).sum() for each in episodes) > 50
    model = train(task, episodes)
    pushed, free = (model.predict([[2.0, 0.0]], [[torque]] * 3)[-1] for torque in (1, 0))
    assert pushed - free == pytest.approx([0.045, 0.45], rel=0.3)
