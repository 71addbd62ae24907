import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mppi_dk
from mppi_dk.plants import make_simulation
from mppi_dk.task import with_overrides


@pytest.fixture(scope="module")
def walk():
    """States, (41, 6), and inputs, (40, 3), of the Go1 from rest."""
    simulation = make_simulation(mppi_dk.load_task("go1"))
    inputs = np.repeat(np.random.default_rng(0).uniform(-0.5, 0.5, (8, 3)), 5, axis=0)
    return np.array([simulation.state, *map(simulation.step, inputs)]), inputs


@pytest.mark.parametrize("known", [1, 3, 6, 20])
def test_it_predicts_from_any_length_of_history(trained, walk, known):
    states, inputs = walk
    future = trained("go1").predict(states[:known], inputs)
    np.testing.assert_allclose(future, states[known:], atol=0.005)


def test_one_measurement_is_enough_for_steady_motion(trained):
    simulation, command = make_simulation(mppi_dk.load_task("go1")), [0.6, -0.3, 0.5]
    states = np.array([simulation.step(command) for _ in range(40)])
    future = trained("go1").predict(states[19:20], [command] * 20)
    np.testing.assert_allclose(future, states[20:], atol=0.005)


@given(x=st.floats(-1e6, 1e6), turn=st.floats(-3, 3))
def test_position_and_heading_cannot_affect_it(trained, walk, x, turn):
    def moved(states):
        position = (states[:, 0] + 1j * states[:, 1]) * np.exp(1j * turn) + x
        return np.column_stack([position.real, position.imag, states[:, 2] + turn, states[:, 3:]])

    model, (states, inputs) = trained("go1"), walk
    ours, expected = (
        model.predict(moved(states[:8]), inputs),
        moved(model.predict(states[:8], inputs)),
    )
    assert abs(model.layout.difference(ours, expected)).max() < 1e-6


def test_a_limit_on_the_commands_rate_needs_no_other_model(trained):
    task = mppi_dk.load_task("go1", {"mppi": {"backend": "numpy", "samples": 32}})
    ramped = [item.model_dump() | {"rate": 1.0} for item in task.inputs]
    controller = mppi_dk.Controller(with_overrides(task, {"inputs": ramped}), trained("go1"))
    assert 0 < abs(controller.step(np.zeros(6))).max() <= 0.05 + 1e-6


@pytest.mark.parametrize(
    ("states", "inputs", "message"),
    [
        (np.zeros(6), np.zeros((4, 3)), r"rows of 6 finite values \(x, y, yaw"),
        (np.zeros((1, 6)), np.full((4, 3), np.nan), "NaN or infinity in cmd_vx"),
        (np.zeros((5, 6)), np.zeros((2, 3)), "got 5 states and 2 inputs"),
    ],
)
def test_wrong_arguments_say_what_was_expected(trained, states, inputs, message):
    with pytest.raises(mppi_dk.Error, match=message):
        trained("go1").predict(states, inputs)
