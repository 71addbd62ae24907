"""Training data from an MPC on the true dynamics."""

from functools import cache

import numpy as np

from mppi_dk.experiments.mpc import Mpc
from mppi_dk.plants import Simulation, make_plant, simulator_of
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task, with_overrides

HORIZON = 40
"""Steps that the expert looks ahead: enough for the pendulum to see past a swing backwards."""

FOLLOWED = 10
"""Steps of each plan that are applied. The expert's model is exact, so it need not plan sooner."""


def demonstrate(task: Task, seed: int) -> list[Episode]:
    """As many runs as `collect` makes, as long and from the same spread, each to the goal."""
    return list(_demonstrate(task.model_dump_json(exclude={"model", "training"}), seed))


@cache
def _demonstrate(settings: str, seed: int) -> tuple[Episode, ...]:
    task = with_overrides(Task.model_validate_json(settings), {"mppi": {"horizon": HORIZON}})
    collection = simulator_of(task).collection
    plant = make_plant(task)
    expert = Mpc(task, plant)
    spread = task.state_vector(collection.spread)
    random = np.random.default_rng([seed, 1])
    episodes = []
    for _ in range(collection.episodes):
        simulation = Simulation(plant, expert.goal + random.uniform(-spread, spread))
        states = [simulation.state]
        inputs = []
        expert.plan[:] = task.rest
        for step in range(collection.steps):
            if step % FOLLOWED == 0:
                plan = expert.solve(simulation.state, FOLLOWED)
            inputs.append(plan[step % FOLLOWED])
            states.append(simulation.step(inputs[-1]))
        episodes.append(Episode(np.array(states), np.array(inputs)))
    return tuple(episodes)
