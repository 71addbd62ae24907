"""Timed waypoints, and the splines between them."""

import math
from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.geometry.poses import in_range
from mppi_dk.signals.velocity import differences, rate_pairs
from mppi_dk.task import Task

MOST_SAMPLES = 5000
"""Of one trajectory, besides its waypoints. A longer one is sampled less often than each period."""


@dataclass(frozen=True)
class Waypoints:
    """Positions alone are joined by lines, velocities make those cubic, and accelerations quintic.

    Attributes:
        times: In seconds, (k,).
        values: The positions and then up to two derivatives, (k, d, c), of the task's
            `coordinates`. Angles are not wrapped.
    """

    times: Array
    values: Array

    def __post_init__(self) -> None:
        if not np.isfinite(self.values).all():
            raise InputError(f"point {np.argwhere(~np.isfinite(self.values))[0, 0]} is not finite")
        if (early := np.diff(self.times) <= 0).any():
            raise InputError(f"point {early.argmax() + 1} is no later than the one before it")
        in_range(self.values)

    def at(self, times: Array) -> Array:
        """The positions, (j, c), at times, (j,), from the first waypoint's to the last one's."""
        orders = self.values.shape[1]
        segments = np.searchsorted(self.times[1:-1], times, side="right")
        spans = np.diff(self.times)[segments, None]
        shares = (times - self.times[segments])[:, None] / spans
        weights = shares ** np.arange(2 * orders) @ _hermite_basis(orders)
        weights *= np.tile(spans ** np.arange(orders), 2)
        ends = np.concatenate([self.values[segments], self.values[segments + 1]], axis=1)
        return np.asarray(np.einsum("jd,jdc->jc", weights, ends))

    def entered(self, task: Task, time: float, state: Array) -> "Waypoints":
        """Those that come after a time, led up to from a state, (n,), at that time.

        The last one always remains. An angle that wraps takes the short way to the first.
        """
        chosen = coordinates(task)
        first = min(int(self.times.searchsorted(time + task.dt / 2)), len(self.times) - 1)
        times = np.maximum(self.times[first:], time + task.dt / 2)
        values = self.values[first:]
        target = state.copy()
        target[chosen] = values[0, 0]
        position = target + task.difference(state, target)
        start = np.array([position, world_rates(task, state), 0 * state])[: values.shape[1], chosen]
        return Waypoints(np.append(time, times), np.concatenate([start[None], values]))

    def sampled(self, task: Task) -> tuple[Array, Array]:
        """Times, (j,), about a period apart, and whole states at them, (j, n), that end at rest."""
        first = self.times[0]
        last = self.times[-1]
        step = max(task.dt, (last - first) / MOST_SAMPLES)
        times = np.append(np.arange(first, last - task.dt / 4, step), last)
        if step > task.dt:
            times = np.union1d(times, self.times)
        states = np.tile(task.state_vector(task.goal.state), (len(times), 1))
        states[:, coordinates(task)] = self.at(times)
        rows = np.arange(len(times))
        before = np.maximum(rows - 1, 0)
        after = np.minimum(rows + 1, rows[-1])
        rates = differences(states[before], states[after], times[after] - times[before], task)
        rates[-1] *= 0
        return times, np.where(np.isnan(rates), states, rates)


def coordinates(task: Task) -> list[int]:
    """The states that waypoints give: a body's position and heading, or else the joints."""
    names = task.state_names
    if task.body.has_pose:
        return [names.index(name) for name in task.body.goal_names]
    joints = {position for position, _ in rate_pairs(task)}
    joints |= {names.index(item.setpoint) for item in task.inputs if item.setpoint}
    return sorted(joints or range(len(names)))


def world_rates(task: Task, state: Array) -> Array:
    """How fast each position in a state changes, (n,), along the world's axes."""
    body = task.body
    rates = np.zeros(len(state))
    for position, rate in rate_pairs(task):
        rates[position] = state[rate]
    if body.has_pose:
        rates[body.position] = body.to_world_frame(state[body.linear], state)
        rates[body.orientation] = state[body.angular]
    return rates


def _hermite_basis(orders: int) -> Array:
    """Takes so many derivatives at 0, and then at 1, to the coefficients of their polynomial."""
    powers = range(2 * orders)
    at_zero = [[math.perm(p, order) * (p == order) for p in powers] for order in range(orders)]
    at_one = [[math.perm(p, order) for p in powers] for order in range(orders)]
    return np.linalg.inv(np.array(at_zero + at_one, dtype=float))
