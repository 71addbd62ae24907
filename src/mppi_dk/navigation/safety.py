"""Whether the robot could still stop clear of obstacles, and how it would."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.koopman import Model
from mppi_dk.koopman.braking import Braking
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.navigation.obstacles import Obstacles

OVERRUN = 2.0, 30.0
"""The least and the most seconds past the horizon that a robot which still moves is followed."""

STRIDE, MOST_STRIDES = 0.05, 200
"""Metres between the points at which the rest of a stop is checked, and how many there may be."""

STILL = 0.03
"""Metres a second that count as a stop."""

PULSES = np.array([0.06, 0.12, 0.2, 0.3, 0.45, 0.65, 0.9])
"""For what shares of the horizon an active stop may push."""


def safety_margin(optimiser: Optimiser) -> float:
    """Metres to keep from obstacles, given how well the model predicted held-out data."""
    task, model = optimiser.task, optimiser.model
    errors = model.description.errors.get("position") if isinstance(model, Model) else None
    error = errors[: max(round(1 / task.dt), 1)][-1] if errors else 0.0
    return task.safety.margin + task.safety.deviations * error


def all_collide(optimiser: Optimiser, costs: Array) -> bool:
    """Whether each of the last samples, which had these costs, touched an obstacle."""
    settings = optimiser.task.costs.obstacles
    if not settings or not costs.min() > settings.collision / 2:
        return False
    by_term = dict(zip(optimiser.problem.terms, optimiser.backend.term_costs(), strict=True))
    return bool((by_term["obstacles"] + by_term["grid"]).min() >= settings.collision)


class Brakes:
    """Tries ways to stop on the model. The last that worked stays among them, so none is lost.

    No stop counts as shorter than those that training measured.

    Attributes:
        measured: Those. They are empty for a plant, and for a model of format version 1.
    """

    def __init__(self, optimiser: Optimiser, obstacles: Obstacles) -> None:
        self._optimiser, self._obstacles = optimiser, obstacles
        model = optimiser.model
        self.measured = (isinstance(model, Model) and model.description.braking) or Braking()
        self.forget()

    def forget(self) -> None:
        self._proven: Array = np.tile(self._optimiser.rest, (len(self._optimiser.plan), 1))

    def shift(self) -> None:
        """Let a period pass."""
        self._proven[:-1], self._proven[-1] = self._proven[1:], self._optimiser.rest

    def suffice(self) -> bool:
        """Whether some stop keeps the margin after the plan's first command, and that does not
        take the robot beyond the speeds that it is known to stop from.

        A robot that is inside the margin already may do what takes it no deeper than braking would.
        """
        command, margin = self._optimiser.plan[:1], self._obstacles.margin
        stops = _coasting(self._optimiser, command)
        states = self._predict(stops)
        if self._speeds_away(states[0]):
            return False
        clearance = self._clearance(states, 1)
        if clearance[0] < margin:
            stops = self._stops(command)
            clearance = self._clearance(self._predict(stops), 1)
        if (best := clearance.max()) < margin:
            braking = self._clearance(self._predict(self._stops(command[:0])), 0)
            if not 0 < best >= braking.max():
                return False
        self._proven = stops[clearance.argmax()]
        return True

    def apply(self) -> None:
        """Replace the plan by the best stop: the rest input, unless that would not do."""
        stops = self._stops(self._optimiser.plan[:0])
        states = self._predict(stops)
        clearance, speed = self._clearance(states, 0), np.hypot(*self._velocity(states, -1).T)
        clearance[~_slowing(states)] = -np.inf
        clear = clearance >= min(self._obstacles.margin, clearance.max() - 1e-3)
        self._proven = stops[np.where(clear, np.fmax(speed, STILL), np.inf).argmin()]
        self._optimiser.plan[:] = self._proven

    def _stops(self, first: Array) -> Array:
        """Ways to stop after the inputs `first`, (k, m). Coasting comes first."""
        coasting = _coasting(self._optimiser, first)
        proven = np.vstack([first, self._proven[len(first) :]])
        return np.concatenate([coasting, _pushes(self._optimiser, first), proven[None]])

    def _predict(self, inputs: Array) -> Array:
        """The present state and those that the inputs lead to, (k, 1 + horizon, n)."""
        now, states = self._optimiser.problem.tables.now, self._optimiser.predict(inputs)
        present = np.broadcast_to(now.state + now.origin, (len(states), 1, states.shape[2]))
        return np.concatenate([present, states], axis=1)

    def _speeds_away(self, states: Array) -> bool:
        """Whether the robot gets faster than it is, and than any stop was seen from."""
        speeds = np.hypot(states[:, 3], states[:, 4])
        fastest = speeds.argmax()
        return bool(fastest and speeds[fastest] > self.measured.top_speed(*states[fastest, 3:5]))

    def _velocity(self, states: Array, step: int) -> Array:
        """In the frame of the states, (k, 2), on the way to a step."""
        return np.asarray(states[:, step, :2] - states[:, step - 1, :2]) / self._optimiser.task.dt

    def _clearance(self, states: Array, start: int) -> Array:
        """The least clearance, (k,), of stops that begin after `start` steps."""
        poses = np.concatenate(
            [states[:, 1:, :3], self._overrun(states), self._shortfall(states[:, start:])], axis=1
        )
        return np.asarray(np.fmax(self._obstacles.clearance(poses[..., :2]).min(axis=1), -np.inf))

    def _overrun(self, states: Array) -> Array:
        """The poses past the horizon, if the robot slows no faster than it did at its end."""
        velocity, late = self._velocity(states, -1), max((states.shape[1] - 1) // 4, 1)
        speed, (least, most) = np.hypot(*velocity.T), OVERRUN
        earlier = np.hypot(*self._velocity(states, -late).T)
        slowing = np.fmax(earlier - speed, 1e-9) / (late * self._optimiser.task.dt)
        seconds = np.where(speed > STILL, np.clip(speed / slowing, least, most), least)
        return _straight_on(states[:, -1, :3], velocity * seconds[:, None])

    def _shortfall(self, states: Array) -> Array:
        """The poses by which the measured stop from the first state outruns the predicted ones."""
        yaw, vx, vy = states[0, 0, 2:5]
        chords = states[..., :2] - states[:, :1, :2]
        each, farthest = np.arange(len(states)), (chords @ rotate(vx, vy, yaw)).argmax(axis=1)
        # The velocity settles the direction where a stop is predicted to take no distance.
        chord = chords[each, farthest] + 1e-3 * np.array(rotate(vx, vy, yaw))
        length = np.fmax(np.hypot(*chord.T), 1e-9)
        missing = np.fmax(self.measured.distance(vx, vy) / length - 1, 0)
        return _straight_on(states[each, farthest, :3], chord * missing[:, None])


def _slowing(states: Array) -> Array:
    """Which stops, (k,), hold the robot back at least as much as the first does, which is rest.

    A model's errors can make a forward command look like the best stop. Chosen again at each step,
    it would creep into the obstacle.
    """
    yaw, vx, vy = states[0, 0, 2:5]
    if math.hypot(vx, vy) < STILL:
        return np.asarray(np.arange(len(states)) == 0)
    early = states[:, : 2 + states.shape[1] // 4, :2]
    ahead = (early - early[0]) @ rotate(vx, vy, yaw)
    return np.asarray(~(ahead.sum(axis=1) > 0))


def _straight_on(poses: Array, moves: Array) -> Array:
    """Poses, (k, strides, 3), along each of the moves, (k, 2), from each pose, (k, 3)."""
    strides = int(np.fmin(np.abs(moves).max() / STRIDE + 1, MOST_STRIDES))
    onward = np.repeat(poses[:, None], strides, axis=1)
    onward[..., :2] += moves[:, None] * (np.arange(1, strides + 1) / strides)[:, None]
    return onward


def _coasting(optimiser: Optimiser, first: Array) -> Array:
    """The inputs `first`, (k, m), and then rest, as one sequence: (1, horizon, m)."""
    inputs = np.empty((1, *optimiser.plan.shape))
    inputs[0], inputs[0, : len(first)] = optimiser.rest, first
    return inputs


def _pushes(optimiser: Optimiser, first: Array) -> Array:
    """The inputs `first`, then a steady push that cancels the velocity: one for each of `PULSES`.

    A boat glides for metres, and a robot that is commanded in accelerations for ever.
    """
    coasting, rest = _coasting(optimiser, first), optimiser.rest
    horizon, width = optimiser.plan.shape
    high, low = optimiser.high - rest, optimiser.low - rest
    probes = np.diag(np.where(high >= -low, high, low) / 2)
    later = (np.arange(horizon) >= len(first))[:, None]
    tried = coasting + later * np.vstack([np.zeros(width), probes])[:, None]
    ends = np.minimum(len(first) + (PULSES * horizon).astype(int), horizon - 1)
    velocities = optimiser.predict(tried)[:, ends, 3:6].transpose(1, 2, 0)
    if not np.isfinite(velocities).all():
        return coasting
    unforced, gains = velocities[..., :1], velocities[..., 1:] - velocities[..., :1]
    normal = gains.swapaxes(1, 2) @ gains + 1e-4 * np.eye(width)
    pushes = -np.linalg.solve(normal, gains.swapaxes(1, 2) @ unforced)[..., 0] @ probes
    pushing = later & (np.arange(horizon) <= ends[:, None])[..., None]
    return np.asarray(np.clip(coasting + pushing * pushes[:, None], optimiser.low, optimiser.high))
