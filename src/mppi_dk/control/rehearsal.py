"""Closed-loop runs in which a learned model stands in for the robot."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, columns
from mppi_dk.control.controller import Controller
from mppi_dk.control.goal_checker import goal_errors
from mppi_dk.kernel.arithmetic import Value, wrap
from mppi_dk.koopman import Model
from mppi_dk.koopman.coverage import coordinates, novelty
from mppi_dk.mppi.defaults import HORIZONS, completed
from mppi_dk.mppi.scales import agility, home, instability, journeys, rates, reach, tolerances
from mppi_dk.task import Task, with_overrides
from mppi_dk.training.data.end_stops import is_free

TRIP_HORIZONS = 12
"""Horizons that a trip may take."""
STAY = 3
"""Horizons for which a robot that is held at its goal must stay there. One at rest needs one."""
MOST_SAMPLES = 2048
LOST = 1000
"""Tolerances from the goal at which a trip is given up."""
RELIFT = 10
"""A stand-in's network reads its history only once in so many steps. A model is fitted to run on
from one reading, and can blow up if it is fed each of its own first steps."""
ASTRAY = 30
"""A robot has run away if it ends so many tolerances farther off than it began."""


class Trip(NamedTuple):
    start: Array
    goal: Array
    seconds: float
    """How long it may take."""


class Attempt:
    """One controller's try at a trip.

    Attributes:
        states, commands: Those of each step.
        errors: The last one in each quantity that has a tolerance.
        distance: The largest of those, in tolerances.
    """

    def __init__(self, task: Task, model: Model, trip: Trip, seed: int) -> None:
        self._task = task
        self._trip = trip
        self._controller = Controller(task, model, seed)
        self._controller.set_goal(trip.goal)
        self._stay = max(task.mppi.horizon, HORIZONS[0]) * (1 if task.goal.rest else STAY)
        self.states: list[Array] = []
        self.commands: list[Array] = []
        self._inside = 0
        self.distance = self._distance(trip.start)
        self._first = self.distance

    def step(self, state: Array, noise: Array) -> Array:
        """The command for the true state, which it measures with this noise."""
        self.distance = self._distance(state) if np.isfinite(state).all() else math.inf
        self._inside = self._inside + 1 if self.distance <= 1 else 0
        if self._lost:
            return self._task.rest
        self.states.append(state)
        self.commands.append(self._controller.step(state + noise))
        return self.commands[-1]

    @property
    def reached(self) -> bool:
        """Whether it came within tolerance and stayed."""
        return self._inside >= self._stay

    @property
    def ran_away(self) -> bool:
        return self.distance > self._first + ASTRAY

    @property
    def over(self) -> bool:
        late = not self._inside and len(self.states) * self._task.dt >= self._trip.seconds
        return self.reached or late or self._lost

    @property
    def seconds(self) -> float:
        """Until it reached the goal, or else all that the trip allowed."""
        steps = len(self.states) - self._stay
        return steps * self._task.dt if self.reached else self._trip.seconds

    @property
    def _lost(self) -> bool:
        return self.distance > self._first + LOST

    def _distance(self, state: Array) -> float:
        self.errors = goal_errors(self._task, state, self._trip.goal)
        return in_tolerances(self._task, self.errors)


class Following:
    """One controller's try at a motion, (steps, n). Its attributes are those of an `Attempt`, but
    the errors are RMS, and the heading of a robot that must steer is not among them.
    """

    def __init__(self, task: Task, model: Model, motion: Array, seed: int) -> None:
        self._task = task
        self._motion = motion
        self._controller = Controller(task, model, seed)
        self._controller.set_trajectory(task.dt * np.arange(len(motion)), motion)
        self._free = {"yaw"} if task.body.navigates and not agility(task, model).sideways else set()
        self.states: list[Array] = []
        self.commands: list[Array] = []
        self._errors: list[dict[str, float]] = []
        self._lost = False

    def step(self, state: Array, noise: Array) -> Array:
        errors = goal_errors(self._task, np.nan_to_num(state), self._motion[len(self.states)])
        self._lost = not np.isfinite(state).all() or in_tolerances(self._task, errors) > LOST
        if self._lost:
            return self._task.rest
        self._errors.append(errors)
        self.states.append(state)
        self.commands.append(self._controller.step(state + noise))
        return self.commands[-1]

    @property
    def over(self) -> bool:
        """It ends a horizon early, where the motion is not yet seen to stop."""
        ending = min(self._task.mppi.horizon, len(self._motion) // 3)
        return self._lost or len(self.states) >= len(self._motion) - ending

    @property
    def ran_away(self) -> bool:
        return self.distance > ASTRAY

    @property
    def errors(self) -> dict[str, float]:
        keys = [key for key in self._task.goal.tolerance if key not in self._free]
        if self._lost:
            return dict.fromkeys(keys, math.inf)
        return {key: math.sqrt(np.mean([each[key] ** 2 for each in self._errors])) for key in keys}

    @property
    def distance(self) -> float:
        return in_tolerances(self._task, self.errors)


def in_tolerances(task: Task, errors: Mapping[str, float]) -> float:
    """The largest of some errors, each over its tolerance."""
    return max((size / task.goal.tolerance[key] for key, size in errors.items()), default=0.0)


class StandIn:
    """A model as a simulator of one robot, (n,), or of several at once, (k, n).

    Each responds `gain` times as strongly as the model, and `delay` steps later.
    """

    def __init__(
        self, model: Model, state: Array, gain: ArrayLike = 1.0, delay: ArrayLike = 0
    ) -> None:
        self._model = model
        self._rest = model.layout.rest
        history = model.history
        self._gain = np.expand_dims(gain, -1)
        late = np.broadcast_to(delay, state.shape[:-1])
        self._states = np.repeat(state[..., None, :], history, axis=-2)
        steady = np.apply_along_axis(model.holding, -1, state)
        self._inputs = np.repeat(steady[..., None, :], history + late.max(), axis=-2)
        self._arrived = (np.arange(-history, 0) - late[..., None])[..., None]
        self._steps = 0
        self._z: list[Value] = []

    @property
    def state(self) -> Array:
        return self._states[..., -1, :]

    def step(self, command: Array) -> Array:
        felt = self._rest + self._gain * (command - self._rest)
        self._inputs = np.concatenate([self._inputs[..., 1:, :], felt[..., None, :]], axis=-2)
        inputs = np.take_along_axis(self._inputs, self._arrived, axis=-2)
        model = self._model
        with np.errstate(all="ignore"):
            if self._steps % RELIFT == 0:
                self._z = columns(model.lift(self._states, inputs[..., :-1, :]))
            self._z, state = model.step(self._z, self.state, inputs[..., -1, :], {})
            state = np.where(model.layout.angles, wrap(state), state)
        self._steps += 1
        self._states = np.concatenate([self._states[..., 1:, :], state[..., None, :]], axis=-2)
        return self.state


def rehearse(
    task: Task,
    model: Model,
    robot: Model,
    trips: Sequence[Trip],
    seed: int = 0,
    noise: Array | float = 0.0,
    mismatches: Sequence[tuple[float, int]] = ((1.0, 0),),
) -> list[Attempt]:
    """Control `robot` by `model` on all the trips at once.

    Args:
        noise: The deviation of each measurement, (n,).
        mismatches: The stand-in's gain and delay, for the trips in turn.
    """
    attempts = [Attempt(task, model, trip, seed + index) for index, trip in enumerate(trips)]
    gains, delays = np.resize(mismatches, (len(trips), 2)).T
    robots = StandIn(robot, np.array([trip.start for trip in trips]), gains, delays.astype(int))
    _play(task, attempts, robots, noise, seed)
    return attempts


def follow(
    task: Task, model: Model, robot: Model, motions: Sequence[Array], seed: int, noise: Array
) -> list[Following]:
    """As `rehearse`, along motions, each (steps, n)."""
    tries = [Following(task, model, each, seed + index) for index, each in enumerate(motions)]
    _play(task, tries, StandIn(robot, np.array([each[0] for each in motions])), noise, seed)
    return tries


def _play(
    task: Task,
    attempts: Sequence[Attempt | Following],
    robots: StandIn,
    noise: Array | float,
    seed: int,
) -> None:
    random = np.random.default_rng(seed)
    rest = task.rest
    while not all(each.over for each in attempts):
        errors = noise * random.standard_normal(robots.state.shape)
        rows = zip(attempts, robots.state, errors, strict=True)
        robots.step(np.array([rest if each.over else each.step(*seen) for each, *seen in rows]))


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
    return not task.body.has_pose and instability(task, model) * task.mppi.horizon * task.dt > 1


def plan_trips(task: Task, model: Model, count: int, seed: int) -> list[Trip]:
    """From rest to the task's goal, near and far. A robot that can stay anywhere also goes back."""
    random = np.random.default_rng(seed)
    goal = home(task, model)
    seconds = TRIP_HORIZONS * max(task.mppi.horizon, 2 * HORIZONS[0]) * task.dt
    shares = random.uniform(-1, 1, (count, len(goal)))
    ways = journeys(task)
    body = task.body
    if body.navigates:
        able = agility(task, model)
        far = max(able.speed * task.mppi.horizon * task.dt, 4 * able.turning_radius)
        ways[body.position] = far
        ways[body.orientation] = np.pi
        ways[body.after_pose] = 0
    elif is_unstable(task, model):
        ways = 1.5 * task.state_vector(tolerances(task))
        shares = np.sign(shares)
    else:
        ways = np.minimum(ways, reach(task, model, task.high - task.low, HORIZONS[1]).max((0, 1)))
        ways[np.isin(task.state_names, [*rates(task, model)])] = 0
    starts = [_within_data(model, goal, offset) for offset in shares * ways]
    trips = [Trip(start, goal, seconds) for start in starts]
    if not (body.has_pose or is_unstable(task, model)) and np.sum(ways > 0) <= len(task.inputs):
        trips[1::2] = [Trip(goal, start, seconds) for start in starts[1::2]]
    if task.simulator and task.simulator.start and not body.navigates:
        trips[0] = Trip(task.state_vector(task.simulator.start), goal, seconds)
    return trips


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
    known &= is_free(model.layout, starts, model.description.end_stops)
    return np.asarray(starts[known.argmax() if known.any() else -1])
