"""A model serves only tasks in its own units, and only near the commands that it learned from."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.errors import ModelError
from mppi_dk.koopman.coverage import OUTLIER_SHARE
from mppi_dk.mppi.defaults import EXTRAPOLATION, completed
from mppi_dk.plants import make_simulation
from mppi_dk.task import shipped_tasks, with_overrides
from mppi_dk.training import collect, train
from mppi_dk.training.data.collection import random_runs

BRIEF = {"model": {"method": "arx"}, "simulator": {"collection": {"episodes": 40, "steps": 50}}}
TASK = mppi_dk.load_task("diff_drive", BRIEF | {"mppi": {"backend": "numpy", "samples": 64}})


def with_speed(**speed):
    inputs = [dict(TASK.inputs[0]) | speed, dict(TASK.inputs[1])]
    return with_overrides(TASK, {"inputs": inputs})


@pytest.fixture(scope="module")
def model():
    """Of a task that states no unit and allows ±0.5, from logs that go from 0 to 0.2."""
    return train(with_speed(unit=""), collect(with_speed(limits=(0, 0.2))))


def test_commands_stay_near_the_logged_ones(model):
    controller, robot = mppi_dk.Controller(TASK, model), make_simulation(TASK)
    speeds = []
    for goal in [5, 0, 0], [-5, 0, 0]:
        controller.set_goal(goal)
        for _ in range(20):
            robot.step(command := controller.step(robot.state))
            speeds.append(command[0])
    assert min(speeds) >= 0 and 0.15 < max(speeds) <= 0.25
    assert controller.task.inputs[1] == TASK.inputs[1]


@pytest.mark.parametrize("limits", [(0, 0.1), (0, 0), (0.4, 0.4)])
def test_limits_are_never_widened_or_moved(model, limits):
    assert completed(with_speed(limits=limits), model).inputs[0].limits == limits


@pytest.mark.parametrize(
    ("speed", "message"),
    [
        ({"unit": "mm/s"}, "cmd_vx is in mm/s, but was in SI units"),
        ({"limits": (-100, 100)}, "cmd_vx runs from -100 to 100, but ran from -0.5 to 0.5"),
        ({"limits": (1, 2)}, "cmd_vx runs from 1 to 2"),
    ],
)
def test_an_input_in_other_units_is_refused(model, speed, message):
    with pytest.raises(ModelError, match=message):
        mppi_dk.Controller(with_speed(**speed), model)


def test_a_state_in_other_units_is_refused(model):
    states = [dict(each) | {"unit": each.unit.replace("rad", "deg")} for each in TASK.states]
    with pytest.raises(ModelError, match="yaw is in deg, but was in rad"):
        mppi_dk.Controller(with_overrides(TASK, {"states": states}), model)


@pytest.mark.parametrize("name", shipped_tasks())
def test_a_shipped_tasks_own_runs_cover_its_limits(name):
    task = mppi_dk.load_task(name)
    commands = random_runs(task)[1].reshape(-1, len(task.inputs))
    edges = np.quantile(commands, [OUTLIER_SHARE, 1 - OUTLIER_SHARE], axis=0)
    low, high = task.rest + EXTRAPOLATION * (edges - task.rest)
    assert np.all(low <= task.low) and np.all(high >= task.high)
