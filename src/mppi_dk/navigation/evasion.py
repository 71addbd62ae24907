"""Giving way to what moves: how far its prediction is trusted, when to leave the path, and how."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel import BLOCK
from mppi_dk.koopman import Model
from mppi_dk.mppi.backends import Backend
from mppi_dk.mppi.scales import straight_ahead
from mppi_dk.navigation.columns import BOX_VX, RADIUS
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.plants import Plant
from mppi_dk.task import Task

DRIFT, WALKING = 0.25, 0.5
"""The m/s at which a circle may stray from its predicted place, and its speed from which it may do
so fully. One that hardly moves may as well be a post, seen by a noisy detector."""
LATENCY, OLDEST = 0.5, 1.0
"""Seconds before a change of its velocity shows, and the most that the data's age adds."""
MOMENTS = np.linspace(0, 1, 12)
"""The shares of the horizon at which an encounter is looked for."""
SLANT = 4.0
"""The metres along its path in which a robot that gives way makes up for one beside it."""
SWERVES = 4 * BLOCK
SWERVING = 1 / 3
"""How many swerves are tried, and the share of the horizon that each lasts."""


def drifts(speeds: Array) -> Array:
    """The m/s at which circles of these speeds may stray."""
    return np.asarray(DRIFT * np.minimum(speeds / WALKING, 1.0))


def lead_time(obstacles: Obstacles) -> float:
    """The seconds for which they may have been straying already."""
    return LATENCY + min(obstacles.age, OLDEST)


def slanting_back(path: Path, position: Array) -> Path:
    """The way from x and y, far off a path, that joins it well ahead and follows it a bit."""
    _, end = path.leg
    offset = math.dist(position, path.point(path.progress))
    first = min(path.progress + SLANT * offset, end)
    rows = path.part(first, min(first + SLANT * offset, end))
    return Path(np.vstack([position, rows[:, :2]]))


class Evasion:
    """Says when the robot may leave its course: from when something that moves would come too
    near, until a horizon after that."""

    def __init__(self, task: Task) -> None:
        self._dt = task.dt
        self._allowed = task.path.detour != 0 and task.costs.obstacles is not None
        self._times = task.dt * task.mppi.horizon * MOMENTS
        self._left = 0.0

    def update(
        self, vehicle: Vehicle, obstacles: Obstacles, position: Array, course: Path, pace: float
    ) -> bool:
        """Let a period pass, for a robot at x and y that goes on beside the course at a pace."""
        self._left -= self._dt
        if self._allowed and len(circles := obstacles.moving.boxes):
            way = course.at(np.minimum(course.progress + pace * self._times, course.length))[:, :2]
            velocities = circles[:, None, BOX_VX:]
            places = circles[:, None, :2] + self._times[:, None] * velocities
            strayed = drifts(np.hypot(*velocities.T).T) * (self._times + lead_time(obstacles))
            wanted = (
                vehicle.outline.outer
                + vehicle.floor
                + vehicle.comfort
                + circles[:, None, RADIUS]
                + strayed
            )
            ways = np.array([way, way + position - way[0]])[:, None]
            if (np.linalg.norm(places - ways, axis=-1) < wanted).any():
                self._left = self._times[-1]
        return self._left > 0


class Swerves:
    """Plans that hold one command for a while and then go straight on.

    They spread over all inputs. Samples stay near the last plan, so they would keep backing away
    from a walker where a step aside is better.
    """

    def __init__(self, task: Task, model: Model | Plant) -> None:
        horizon = task.mppi.horizon
        commands = task.low + _spread(SWERVES, len(task.inputs)) * (task.high - task.low)
        ahead = straight_ahead(task, model, 1.0) - task.rest
        shares = (commands - task.rest) @ ahead / (ahead @ ahead + 1e-12)
        onward = np.clip(task.rest + np.outer(shares, ahead), task.low, task.high)
        self._plans = np.empty((horizon, len(task.inputs), SWERVES), np.float32)
        self._plans[:] = onward.T
        self._plans[: math.ceil(SWERVING * horizon)] = commands.T

    def best(self, plan: Array, backend: Backend) -> Array:
        """The cheapest of them and a plan, (horizon, m)."""
        self._plans[..., 0] = plan
        chosen = np.fmin(backend.score(self._plans).costs[:SWERVES], math.inf).argmin()
        return self._plans[..., chosen].astype(np.float64) if chosen else plan


def _spread(count: int, width: int) -> Array:
    """Points that fill the unit cube evenly, (count, width): multiples of irrational steps."""
    ratio = max(np.roots([1, *[0] * (width - 1), -1, -1]).real)
    return np.asarray((0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, width + 1))) % 1)
