"""Whether the robot could still stop clear of obstacles, and how it would."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman import Model
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.navigation.obstacles import Obstacles

OVERRUN = np.linspace(0.125, 2, 16)[:, None]
"""Seconds past the horizon at which a robot that still moves is checked too."""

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
    """Tries ways to stop on the model. The last that worked stays among them, so none is lost."""

    def __init__(self, optimiser: Optimiser, obstacles: Obstacles) -> None:
        self._optimiser, self._obstacles = optimiser, obstacles
        self.forget()

    def forget(self) -> None:
        self._proven: Array = np.tile(self._optimiser.rest, (len(self._optimiser.plan), 1))

    def shift(self) -> None:
        """Let a period pass."""
        self._proven[:-1], self._proven[-1] = self._proven[1:], self._optimiser.rest

    def suffice(self) -> bool:
        """Whether some stop keeps the margin after the plan's first command.

        A robot that is inside the margin already may do what takes it no deeper than braking would.
        """
        command, margin = self._optimiser.plan[:1], self._obstacles.margin
        stops = _coasting(self._optimiser, command)
        clearance, _ = self._outcomes(stops)
        if clearance[0] < margin:
            stops = self._stops(command)
            clearance, _ = self._outcomes(stops)
        best = clearance.max()
        if best < margin and not 0 < best >= self._outcomes(self._stops(command[:0]))[0].max():
            return False
        self._proven = stops[clearance.argmax()]
        return True

    def apply(self) -> None:
        """Replace the plan by the best stop: the rest input, unless that would not do."""
        stops = self._stops(self._optimiser.plan[:0])
        clearance, speed = self._outcomes(stops)
        clear = clearance >= min(self._obstacles.margin, clearance.max() - 1e-3)
        self._proven = stops[np.where(clear, np.fmax(speed, STILL), np.inf).argmin()]
        self._optimiser.plan[:] = self._proven

    def _stops(self, first: Array) -> Array:
        """Ways to stop after the inputs `first`, (k, m). Coasting comes first."""
        coasting = _coasting(self._optimiser, first)
        proven = np.vstack([first, self._proven[len(first) :]])
        return np.concatenate([coasting, _pushes(self._optimiser, first), proven[None]])

    def _outcomes(self, inputs: Array) -> tuple[Array, Array]:
        """Each sequence's least clearance, and its speed at the end."""
        states = self._optimiser.predict(inputs)
        last = states[:, -1:, :2]
        velocity = (last - states[:, -2:, :2][:, :1]) / self._optimiser.task.dt
        track = np.concatenate([states[..., :2], last + velocity * OVERRUN], axis=1)
        clearance = self._obstacles.clearance(track).min(axis=1)
        return np.fmax(clearance, -np.inf), np.hypot(*velocity[:, 0].T)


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
