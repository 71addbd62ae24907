"""A boat's slide in a turn is kinematics, and need not be learned."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.training import collect, train
from mppi_dk.training.data.coriolis import find_coriolis


@pytest.mark.parametrize("name", ["go1", "diff_drive", "car"])
def test_wheels_and_legs_do_not_slide(name):
    task = mppi_dk.load_task(name)
    assert find_coriolis(task, collect(task)) == 0


def test_even_a_linear_model_of_a_boat_slides_outwards_ahead_and_astern():
    task = mppi_dk.load_task("boat", {"model": {"method": "arx", "history": 2}})
    model = train(task, collect(task))
    assert model.description.integration.coriolis == pytest.approx(1, abs=0.3)
    for command in [0.9, 0.3], [0.3, 0.9], [-0.9, -0.3]:
        commands = np.tile(command, (20, 1))
        *_, true = map(Simulation(make_plant(task), np.zeros(6)).step, commands)
        assert model.predict([np.zeros(6)], commands)[-1, 4] == pytest.approx(true[4], rel=0.5)
