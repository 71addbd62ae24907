"""Closed-loop runs in which a learned model stands in for the robot."""

from dataclasses import dataclass
from operator import truediv
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.controller import Controller
from mppi_dk.control.goal_checker import goal_errors
from mppi_dk.control.status import Status
from mppi_dk.koopman import Model
from mppi_dk.koopman.coverage import coordinates, novelty
from mppi_dk.mppi.defaults import HORIZONS, completed
from mppi_dk.mppi.scales import agility, instability, journeys, reach, tolerances
from mppi_dk.task import Task, with_overrides

PATIENCE = 12
"""Horizons that a trip may take."""
STAY = 3
"""Horizons for which a robot that is held at its goal must stay there. One at rest needs one."""
MOST_SAMPLES = 2048
LOST = 1000
"""Tolerances from the goal at which a trip is given up."""


class Trip(NamedTuple):
    start: Array
    goal: Array
    seconds: float
    """How long it may take."""


@dataclass(frozen=True)
class Outcome:
    """What happened in the k steps of a trip."""

    states: Array
    """(k, n)"""
    commands: Array
    """(k, m)"""
    distances: Array
    """The largest of the errors from the goal, in tolerances, (k,)."""
    reached: bool
    """Whether it came within tolerance and stayed."""
    seconds: float
    """Until it did, or all that the trip allowed."""


class StandIn:
    """A model as a simulator.

    Args:
        noise: The deviation of each measurement, (n,).
        gain, delay: It responds this much more strongly than the model, and so many steps later.
    """

    def __init__(
        self, model: Model, noise: Array | float = 0.0, gain: float = 1.0, delay: int = 0
    ) -> None:
        self._model, self._noise, self._gain, self._delay = model, noise, gain, delay
        self._rest = model.layout.rest

    def place(self, state: Array, seed: int) -> None:
        history = self._model.history
        self._states = np.tile(state, (history, 1))
        self._inputs = np.tile(self._rest, (history + self._delay, 1))
        self._random = np.random.default_rng(seed)

    @property
    def state(self) -> Array:
        return np.asarray(self._states[-1])

    def measure(self) -> Array:
        state = self._states[-1]
        return np.asarray(state + self._noise * self._random.standard_normal(len(state)))

    def step(self, command: Array) -> Array:
        """The true state a period later."""
        self._inputs = np.vstack(
            [self._inputs[1:], self._rest + self._gain * (command - self._rest)]
        )
        with np.errstate(all="ignore"):
            following = self._model.forecast(self._states, self._inputs[: len(self._states)])
        self._states = np.vstack([self._states[1:], following])
        return np.asarray(following[0])


def for_rehearsal(task: Task, model: Model) -> Task:
    """The completed task in an empty world, with a tolerance, on one core."""
    mppi = {"backend": "numba", "device": "cpu", "threads": 1}
    return with_overrides(
        completed(task, model),
        {
            "goal": {"tolerance": task.goal.tolerance or tolerances(task)},
            "scenario": {"path": (), "obstacles": ()},
            "mppi": mppi | {"samples": min(task.mppi.samples, MOST_SAMPLES)},
        },
    )


def is_unstable(task: Task, model: Model) -> bool:
    """Whether a robot that is left alone at its goal falls away from it within a horizon."""
    return not task.pose_size and instability(task, model) * task.mppi.horizon * task.dt > 1


def plan_trips(task: Task, model: Model, count: int, seed: int) -> list[Trip]:
    """From rest to the task's goal, near and far. A robot that can stay anywhere also goes back."""
    random, goal = np.random.default_rng(seed), task.state_vector(task.goal.state)
    seconds = PATIENCE * max(task.mppi.horizon, 2 * HORIZONS[0]) * task.dt
    shares, ways = random.uniform(-1, 1, (count, len(goal))), journeys(task)
    if task.planar:
        able = agility(task, model)
        far = max(able.speed * task.mppi.horizon * task.dt, 4 * able.turning_radius)
        ways[:2], ways[2], ways[3:] = far, np.pi, 0
    elif is_unstable(task, model):
        ways, shares = 1.5 * task.state_vector(tolerances(task)), np.sign(shares)
    else:
        ways = np.minimum(ways, reach(task, model, task.high - task.low, HORIZONS[1]).max((0, 1)))
        ways[[rate for _, rate in model.description.pairs]] = 0
        ways[task.pose_size : 2 * task.pose_size] = 0
    starts = [_within_data(model, goal, offset) for offset in shares * ways]
    trips = [Trip(start, goal, seconds) for start in starts]
    if not (task.pose_size or is_unstable(task, model)) and np.sum(ways > 0) <= len(task.inputs):
        trips[1::2] = [Trip(goal, start, seconds) for start in starts[1::2]]
    if task.simulator and task.simulator.start and not task.planar:
        trips[0] = Trip(task.state_vector(task.simulator.start), goal, seconds)
    return trips


def rehearse(controller: Controller, robot: StandIn, trip: Trip, seed: int = 0) -> Outcome:
    task = controller.task
    stay = max(task.mppi.horizon, HORIZONS[0]) * (1 if task.goal.rest else STAY)
    controller.reset()
    controller.set_goal(trip.goal)
    robot.place(trip.start, seed)
    states, commands, distances, inside = [], [], [], 0
    while inside < stay and (inside or len(states) * task.dt < trip.seconds):
        commands.append(controller.step(robot.measure()))
        states.append(robot.step(commands[-1]))
        if not np.isfinite(states[-1]).all():
            states[-1] = trip.start
            distances.append(float(LOST))
            break
        errors = goal_errors(task, states[-1], trip.goal).values()
        distances.append(max(map(truediv, errors, task.goal.tolerance.values())))
        inside = inside + 1 if distances[-1] <= 1 else 0
        if distances[-1] > LOST + distances[0] or controller.status is Status.FAULT:
            break
    reached = inside >= stay
    seconds = (len(states) - stay) * task.dt if reached else trip.seconds
    return Outcome(np.array(states), np.array(commands), np.array(distances), reached, seconds)


def novelties(model: Model, states: Array, commands: Array) -> Array:
    """For each row, 0 amid the training data and 1 at its edge. 0 if the model has no record."""
    if model.data_range is None or model.posterior is None:
        return np.zeros(len(states))
    point = coordinates(model.description, list(states.T), list(commands.T), model.description.goal)
    return np.asarray(novelty(point, model.data_range, model.posterior))


def _within_data(model: Model, goal: Array, offset: Array) -> Array:
    """The goal plus as much of the offset as the logs cover, and at least a tenth."""
    starts = goal + np.linspace(1, 0.1, 10)[:, None] * offset
    known = novelties(model, starts, np.tile(model.layout.rest, (len(starts), 1))) <= 1
    return np.asarray(starts[known.argmax() if known.any() else -1])
