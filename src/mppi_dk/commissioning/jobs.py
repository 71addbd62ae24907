"""The jobs that a robot can do, going by its logs and its model."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mppi_dk.arrays import Array, Mask
from mppi_dk.commissioning.targets import held_states
from mppi_dk.control.rehearsal import Trip, is_unstable, novelties, plan_trips
from mppi_dk.koopman import Model
from mppi_dk.mppi.equilibrium import Equilibrium, stops_by_itself
from mppi_dk.mppi.scales import SLIGHT, agility, home
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.training.data.cornering import RARE

PACE = 0.6
"""A logged motion is followed at this share of its speed, which leaves commands to spare."""
MOTION_STEPS = 150
"""It takes so many steps of the log."""
EASING = 40
"""The steps in which it comes up to that pace from a standstill."""
SMOOTHING = 3.0
"""The steps over which the log's noise is taken out of it."""
CANDIDATES = 30
"""Stretches or postures of the log that are considered."""
FARTHEST = 10
"""The most tolerances from which a posture is approached. Longer ways are followed."""
SPARE = 0.95
"""A posture can be held if that takes at most this share of each input's reach."""

NO_PARKING = "It cannot reverse, so it was not asked to park."
ADRIFT = "It glides, so it was asked to hold its place, on any heading, and not to park."
UNSTABLE = "The goal is unstable, so it was tried only from close by and from `simulator.start`."


class Jobs(NamedTuple):
    motions: list[Array]
    """States to follow, one a step, each (steps, n). None if it cannot stay wherever it goes."""
    trips: list[Trip]
    """Goals to reach and keep. None for a vehicle that cannot reverse, and one that glides on
    starts at its goal."""
    verb: str = "settles"
    """What it does at the end of those."""
    notes: tuple[str, ...] = ()


def jobs_of(task: Task, model: Model, episodes: Sequence[Episode], count: int, seed: int) -> Jobs:
    """So many of each kind, for a complete task."""
    trips = plan_trips(task, model, count, seed)
    still = Equilibrium(task, model)
    if task.body.has_pose:
        motions = _motions(task, still, episodes)[:count]
        if not task.body.navigates:
            return Jobs(motions, trips)
        if not stops_by_itself(task, model):
            return Jobs(
                motions, [trip._replace(start=trip.goal) for trip in trips], "holds", (ADRIFT,)
            )
        if not _reverses(task, model, episodes):
            return Jobs(motions, [], notes=(NO_PARKING,))
        return Jobs(motions, trips, "parks")
    balances = _balances(task, model)
    if still.positions.sum() > len(task.inputs):
        return Jobs([], trips, notes=(UNSTABLE,) * balances)

    def can_hold(states: Array) -> bool:
        commands = np.array([model.holding(still.standstill(state)) for state in states])
        low, high = (task.rest + SPARE * (edge - task.rest) for edge in (task.low, task.high))
        return bool(np.all((low <= commands) & (commands <= high)))

    motions = [each for each in _motions(task, still, episodes) if can_hold(each[::EASING])]
    postures = [each for each in _postures(task, still, episodes, seed) if can_hold(each[None])]
    if len(postures) > 1 and not balances:
        places = np.resize(postures, (count + 1, len(task.states)))
        trips = [_near(task, still, *pair, trips[0].seconds) for pair in pairwise(places)]
    return Jobs(motions[:count], trips, notes=(UNSTABLE,) * balances)


def _near(task: Task, still: Equilibrium, goal: Array, other: Array, seconds: float) -> Trip:
    """To one posture, from a part of the way to another."""
    way = task.difference(other, goal) * still.positions
    return Trip(goal + way / max(abs(way / still.resolution).max() / FARTHEST, 1), goal, seconds)


def _reverses(task: Task, model: Model, episodes: Sequence[Episode]) -> bool:
    """The logs must show it too: a model may roll backwards under commands that it never saw."""
    forwards, backwards, *_ = agility(task, model).speeds
    logged = np.concatenate([each.states[:, task.state_names.index("vx")] for each in episodes])
    return bool(min(backwards, -np.quantile(logged, RARE)) > SLIGHT / 2 * forwards)


def _balances(task: Task, model: Model) -> bool:
    """Whether the task's own goal is an unstable one that the logs cover."""
    goal = home(task, model)
    covered = novelties(model, goal[None], model.holding(goal)[None])[0] <= 1
    return bool(covered) and is_unstable(task, model)


def _postures(task: Task, still: Equilibrium, episodes: Sequence[Episode], seed: int) -> Array:
    held = held_states(task, episodes, still.positions)
    return still.standstill(np.random.default_rng(seed).permutation(held)[:CANDIDATES])


def _motions(task: Task, still: Equilibrium, episodes: Sequence[Episode]) -> list[Array]:
    """Stretches from all over the logs, slowed. The half that moves least is left out."""
    stretches = [
        episode.states[start : start + MOTION_STEPS]
        for episode in episodes
        for start in range(0, len(episode) - MOTION_STEPS, MOTION_STEPS)
    ]
    chosen = stretches[:: len(stretches) // CANDIDATES + 1]
    motions = [_slowed(task, still, stretch) for stretch in chosen]
    ways = [_way(motion, still.positions, still.resolution) for motion in motions]
    return [each for each, way in zip(motions, ways, strict=True) if way >= np.median(ways)]


def _slowed(task: Task, still: Equilibrium, states: Array) -> Array:
    unwrapped = np.where(task.angles, np.unwrap(states, axis=0), states)
    smooth = gaussian_filter1d(unwrapped, SMOOTHING, axis=0, mode="nearest")
    paces = PACE * np.minimum(np.arange(round(len(states) / PACE)) / EASING, 1)
    slowed = np.transpose([np.interp(paces.cumsum(), range(len(states)), x) for x in smooth.T])
    return np.where(still.positions, slowed, still.standstill(smooth[0]))


def _way(motion: Array, positions: Mask, resolution: Array) -> float:
    return float(np.linalg.norm((np.ptp(motion, axis=0) / resolution)[positions]))
