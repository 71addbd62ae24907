"""Training data from a task's simulator."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.plants import Simulation, make_plant, simulator_of
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task


def collect(task: Task, seed: int = 0) -> list[Episode]:
    """The `random_runs`, on the task's plant."""
    starts, inputs = random_runs(task, seed)
    simulation = Simulation(make_plant(task), starts)
    states = np.stack([starts, *map(simulation.step, inputs.swapaxes(0, 1))], axis=1)
    return [Episode(*run) for run in zip(states, inputs, strict=True)]


def random_runs(task: Task, seed: int = 0) -> tuple[Array, Array]:
    """Starts, (runs, n), and inputs, (runs, steps, m), as `simulator.collection` sets them."""
    settings = simulator_of(task).collection
    random = np.random.default_rng(seed)
    shape = settings.episodes, len(task.inputs)
    scales = np.resize(settings.scales, settings.episodes)[:, None]
    spread = task.state_vector(settings.spread) * scales
    starts = task.state_vector(task.goal.state) + random.uniform(-spread, spread)
    inputs = []
    command = np.zeros(shape)
    held = np.zeros(shape, dtype=int)
    for _ in range(settings.steps):
        drawn = random.uniform(task.low, task.high, shape)
        command = np.where(held > 0, command, task.rest + scales * (drawn - task.rest))
        held = np.where(held > 0, held - 1, random.integers(settings.hold, size=shape))
        inputs.append(command)
    return starts, np.stack(inputs, axis=1)
