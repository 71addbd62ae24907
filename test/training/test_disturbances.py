"""What is taken out of logs before a fit, and what is learned of their noise."""

from dataclasses import replace

import numpy as np
import pytest

import mppi_dk
from mppi_dk.logs import Episode
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.task import with_overrides
from mppi_dk.training import train
from mppi_dk.training.data.disturbances import find_flows, find_loads, undisturbed

ARX = {"model": {"method": "arx", "history": 4}}


def run(task, seconds, seed=0, noise=0.0, load=0.0, **constants):
    random = np.random.default_rng(seed)
    steps = round(seconds / task.dt)
    held = 0.6 * random.uniform(task.low, task.high, (steps, len(task.inputs)))
    inputs = held.repeat(random.integers(3, 25, steps), axis=0)[:steps]
    robot = Simulation(make_plant(task).model_copy(update=constants), np.zeros(len(task.states)))
    states = np.array([robot.state, *map(robot.step, inputs + load)])
    return Episode(random.normal(states, noise), inputs)


def test_each_long_run_gets_its_own_current():
    task = mppi_dk.load_task("boat")
    currents = [(0.3, -0.2), (0, 0), (-0.1, 0.4)]
    runs = [run(task, 150, seed, 0.02, current=each) for seed, each in enumerate(currents)]
    flows = find_flows(task, runs)
    assert flows == pytest.approx(np.array(currents), abs=0.04)
    assert not flows[1].any()


@pytest.mark.parametrize("name", ["go1", "diff_drive", "car", "arm"])
def test_a_log_with_no_disturbance_is_left_as_it_is(name):
    task = mppi_dk.load_task(name)
    runs = [run(task, 70, seed, 0.005) for seed in range(2)]
    assert all(new is old for new, old in zip(undisturbed(task, runs), runs, strict=True))


def test_a_model_of_a_log_in_a_current_is_one_of_still_water():
    task = mppi_dk.load_task("boat", ARX)
    log = run(task, 300, current=(0.4, 0.2))
    blind = with_overrides(task, {"observer": {"enabled": False}})
    observed, plain = (train(each, [log]) for each in (task, blind))
    ours, theirs = (each.description.errors["position"][-1] for each in (observed, plain))
    assert ours < 0.6 * theirs
    resting = np.zeros((30, 2))
    assert np.abs(observed.predict([np.zeros(6)], resting)[-1, :2]).max() < 0.1


def test_runs_with_different_loads_are_brought_to_their_mean():
    task = mppi_dk.load_task("arm")
    loads = np.array([[0.15, -0.05], [-0.15, 0.05]])
    runs = [run(task, 70, seed, 0.001, load) for seed, load in enumerate(loads)]
    assert find_loads(task, runs) == pytest.approx(loads, abs=0.03)


def test_runs_in_different_postures_are_not_taken_for_different_loads():
    task = mppi_dk.load_task("arm", {"simulator": {"parameters": {"gravity": 9.81}}})
    random = np.random.default_rng(0)
    runs = []
    for posture in [0, 1.2], [2, 1.2], [2, -1.2], [0, -1.2]:
        arm = Simulation(make_plant(task), np.array([*posture, 0, 0]))
        states, inputs = [arm.state], []
        for target in (posture + random.uniform(-0.6, 0.6, (66, 2))).repeat(50, axis=0):
            torque = 6 * (target - arm.state[:2]) - 0.6 * arm.state[2:] + random.normal(0, 0.3, 2)
            inputs.append(torque.clip(task.low, task.high))
            states.append(arm.step(inputs[-1]))
        runs.append(Episode(np.array(states), np.array(inputs)))
    assert not find_loads(task, runs).any()


def test_noise_on_a_pose_is_found_and_kept_from_the_commands():
    task = mppi_dk.load_task("go1", ARX | {"goal": {"rest": False}})
    noise = np.array([0.01, 0.01, 0.01, 0.003, 0.003, 0.003])
    assert not train(task, [run(task, 200)]).description.pose_gains
    model = train(task, [run(task, 200, noise=noise)])
    assert max(model.description.pose_gains[name] for name in ("x", "y", "yaw")) < 0.3

    def roughness(gains):
        description = model.description.model_copy(update={"pose_gains": gains})
        controller = mppi_dk.Controller(task, replace(model, description=description))
        robot, random = Simulation(make_plant(task), controller.goal), np.random.default_rng(0)
        commands = []
        for _ in range(200):
            commands.append(controller.step(random.normal(robot.state, noise)))
            robot.step(commands[-1])
        return np.std(np.diff(commands[50:], axis=0))

    assert roughness(model.description.pose_gains) < 0.6 * roughness({})
