"""Robots whose origin is not on the axle that they turn about."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk import Status
from mppi_dk.logs import read_logs
from mppi_dk.mppi.scales import agility
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.plants.diff_drive import DiffDrive


class OffAxle(DiffDrive):
    axle: float

    def step(self, x, u):
        *_, vx, _, wz = super().step(x, u)
        return self.moved(x, vx, -self.axle * wz, wz)


def robot(axle):
    task = mppi_dk.load_task("diff_drive")
    task = mppi_dk.Task(**task.layout.model_dump(), goal=task.goal, radius=0.2)
    return task, OffAxle(dt=task.dt, axle=axle)


def drive(controller, plant, start, seconds):
    simulation = Simulation(plant, [*start, 0, 0, 0])
    for _ in range(round(seconds / plant.dt)):
        simulation.step(controller.step(simulation.state))
        if controller.status is Status.ARRIVED:
            break
    return simulation.state


@pytest.mark.parametrize("axle", [0.5, -0.2])
def test_it_is_known_to_turn_on_the_spot_and_parks(axle):
    task, plant = robot(axle)
    able = agility(task, plant)
    assert (able.pivot, able.turning_radius) == (pytest.approx(axle), 0)
    controller = mppi_dk.Controller(task, plant)
    controller.set_goal([1, 0.5, 0])
    assert drive(controller, plant, (0, 1, 0), 12)[:3] == pytest.approx([1, 0.5, 0], abs=0.05)
    assert controller.status is Status.ARRIVED


def test_an_origin_behind_the_axle_gets_round_a_corner():
    task, plant = robot(0.4)
    controller = mppi_dk.Controller(task, plant)
    controller.set_path([[0, 0], [2, 0], [2, 2]])
    drive(controller, plant, (0, 0, 0), 25)
    assert controller.status is Status.ARRIVED


def test_the_drift_of_a_boat_that_cannot_reverse_is_no_axle():
    inputs = [each.model_dump() | {"limits": (0, 1)} for each in mppi_dk.load_task("boat").inputs]
    task = mppi_dk.load_task("boat", {"inputs": inputs})
    assert agility(task, make_plant(task)).pivot == 0


@pytest.mark.parametrize("sound", [True, False])
def test_its_swing_is_not_taken_for_a_wrong_yaw(tmp_path, sound):
    (task, plant), random = robot(0.3), np.random.default_rng(0)
    commands = np.repeat(random.uniform(task.low / 2, task.high / 2, (60, 2)), 20, axis=0)
    simulation = Simulation(plant, np.zeros(6))
    states = np.array([simulation.step(command) for command in commands])
    if not sound:
        states[:, 2] = np.roll(states[:, 2], 500)
    rows = np.column_stack([task.dt * np.arange(len(states)), states, commands])
    header = ",".join(["t", *task.state_names, *task.input_names])
    np.savetxt(path := tmp_path / "log.csv", rows, delimiter=",", header=header, comments="")
    warnings = " ".join(read_logs([path], task).warnings)
    assert ("does not follow the direction" in warnings) != sound
