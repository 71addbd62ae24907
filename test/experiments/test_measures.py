import math

import numpy as np
import pytest

from mppi_dk import Status, load_task
from mppi_dk.control.closed_loop import Run
from mppi_dk.experiments.measures import measure, stage_costs


@pytest.fixture
def run():
    """Two steps towards a goal whose heading lies across the wrap from the robot's."""
    goal = np.array([1, 0, math.pi - 0.1, 0, 0, 0])
    states = goal + np.array(
        [[3, 4, 0, 9, 9, 9], [0, 0.8, 0, 0, 0, 0], [0, 0, 0.2 - math.tau, 1, 0, 0]]
    )
    commands = np.array([[1.0, 0, 0], [-1.0, 1, 0]])
    times = np.array([0.001, 0.003])
    return Run(load_task("go1-paper"), goal, states, commands, times, (Status.MOVING,) * 2)


def test_the_four_measures_follow_their_definitions(run):
    assert measure(run) == pytest.approx((2, (5 + 0.8 + 0.2) / 3, 0.2, 5))


def test_stage_costs_weigh_the_states_that_commands_led_to(run):
    assert stage_costs(run) == pytest.approx([20 * 0.8**2, 4.5 * 0.2**2])
