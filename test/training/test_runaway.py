"""A vehicle's model stays bounded under held commands, unless the vehicle itself does not."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.logs import Episode
from mppi_dk.mppi.scales import held, respond
from mppi_dk.training import collect, train


@pytest.mark.parametrize("seed", range(5))
def test_a_car_that_never_held_a_command_is_not_predicted_to_run_away(seed):
    collection = {"episodes": 30, "steps": 40, "hold": 5}
    task = mppi_dk.load_task(
        "car",
        {"training": {"iterations": 200, "horizon": 10}, "simulator": {"collection": collection}},
    )
    model = train(task, collect(task, seed=seed), seed)
    velocities = respond(task, model, np.zeros(6), held(task.extremes, 400))[..., 3:]
    assert np.abs(velocities).max() < 20


def test_a_base_that_balances_is_still_predicted_to_fall():
    """Its lean grows by a tenth at each step, and its pilot keeps it up."""
    random, states, inputs = np.random.default_rng(0), np.zeros((2001, 7)), np.zeros((2000, 1))
    for k, (x, _, _, vx, _, _, lean) in enumerate(states[:-1]):
        u = inputs[k, 0] = np.clip(3 * lean + random.uniform(-0.5, 0.5), -1, 1)
        states[k + 1, [0, 3, 6]] = x + 0.05 * vx, 0.9 * vx + 0.1 * u, 1.1 * lean - 0.1 * u
    task = mppi_dk.Task(
        dt=0.05,
        states=[{"name": name} for name in ("x", "y", "yaw", "vx", "vy", "wz", "lean")],
        inputs=[{"name": "u", "limits": [-1, 1]}],
        model={"method": "linear"},
        training={"iterations": 200, "horizon": 10},
    )
    model = train(task, [Episode(states, inputs)])
    leans = model.predict([[0, 0, 0, 0, 0, 0, 0.05]], np.zeros((20, 1)))[:, 6]
    assert leans[-1] == pytest.approx(0.05 * 1.1**20, rel=0.2)
