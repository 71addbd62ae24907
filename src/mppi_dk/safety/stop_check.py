"""Whether the robot could still stop clear of obstacles, and how it would."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.navigation.costs import OBSTACLE_TERMS
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Obstacles, clearances
from mppi_dk.safety.stop_track import STILL, peak_velocity, stop_track

PULSES = np.array([0.06, 0.12, 0.2, 0.3, 0.45, 0.65, 0.9])
"""For what shares of the horizon an active stop may push."""

EASINGS = np.array([0.8, 0.55, 0.3])
"""The shares of a command that are tried if the whole of it leaves no way to stop."""

TIE = 1e-3
"""Metres of clearance that make no difference."""


def all_collide(optimiser: Optimiser, costs: Array) -> bool:
    """Whether each of the last samples, which had these costs, touched an obstacle."""
    settings = optimiser.task.costs.obstacles
    if not settings or not costs.min() > settings.collision / 2:
        return False
    by_term = dict(zip(optimiser.problem.terms, optimiser.backend.term_costs(), strict=True))
    return bool(np.min(sum(by_term[name] for name in OBSTACLE_TERMS)) >= settings.collision)


class Outcome(NamedTuple):
    """Of one way to stop."""

    slack: float
    """The least metres that it keeps beyond the margin, which grows as the robot moves."""
    clearance: float
    """The least that it keeps from an obstacle."""
    final: float
    """What it keeps at the horizon."""
    speed: float
    """What is left at the horizon."""
    glides: bool
    """Whether it is longer than the measured stop with a push, which might then shorten it."""
    advance: float
    """How far on the robot gets early in it, in any unit."""
    runs_away: bool
    """Whether the robot first gets faster than it is, and than any stop was seen from."""


class Brakes:
    """Tries ways to stop on the model, with the exact outline and the obstacles' own motion.

    The last that worked stays among them, so none is lost. No stop counts as shorter than those
    that training measured.
    """

    def __init__(self, optimiser: Optimiser, vehicle: Vehicle, obstacles: Obstacles) -> None:
        self._optimiser, self._vehicle, self._obstacles = optimiser, vehicle, obstacles
        rows = len(optimiser.plan) + 3
        self._track, self._travel = np.zeros((rows, 4)), np.zeros(rows)
        self._last_glide = vehicle.measured.distance(STILL, 0.0)  # No push takes that last speed.
        self.forget()

    def forget(self) -> None:
        self._proven: Array = np.tile(self._optimiser.rest, (len(self._optimiser.plan), 1))

    def shift(self) -> None:
        """Let a period pass."""
        self._proven[:-1], self._proven[-1] = self._proven[1:], self._optimiser.rest

    def allow(self) -> bool:
        """Whether some stop keeps the margin after the plan's first command, eased if need be.

        Where no stop keeps it, the robot may do what takes it no nearer than braking would.
        """
        optimiser, command = self._optimiser, self._optimiser.plan[:1]
        stops = _coasting(optimiser, command)
        (coasting,) = outcomes = self._outcomes(stops, 1)
        if coasting.slack < 0 and not coasting.runs_away:
            stops = self._stops(command, coasting)
            outcomes += self._outcomes(stops[1:], 1)
        best = max(range(len(stops)), key=lambda index: outcomes[index].slack)
        if outcomes[best].slack >= 0 and not coasting.runs_away:
            self._proven = stops[best]
            return True

        braking = self._braking()[1]
        if max(each.slack for each in braking) >= 0 or coasting.runs_away:
            return self._ease()
        braked = max(braking, key=lambda each: each.clearance)
        for stop, outcome in zip(stops, outcomes, strict=True):
            if outcome.clearance > max(braked.clearance - TIE, 0) and outcome.final >= braked.final:
                self._proven = stop
                return True
        return len(self._obstacles.moving.boxes) > 0 and self._escapes(braked.clearance)

    def apply(self) -> None:
        """Replace the plan by the best stop: the rest input, unless that would not do."""
        stops, outcomes = self._braking()
        slack, speed = np.array([(each.slack, each.speed) for each in outcomes]).T
        clear = slack >= min(0, slack.max() - TIE)
        self._proven = stops[np.where(clear, np.fmax(speed, STILL), np.inf).argmin()]
        self._optimiser.plan[:] = self._proven

    def _ease(self) -> bool:
        """Take the most of the command that leaves a stop. The rest of the plan stays."""
        plan, rest = self._optimiser.plan, self._optimiser.rest
        stops = _coasting(self._optimiser, plan[:1]).repeat(len(EASINGS), axis=0)
        stops[:, 0] = rest + EASINGS[:, None] * (plan[0] - rest)
        for stop, outcome in zip(stops, self._outcomes(stops, 1), strict=True):
            if outcome.slack >= 0 and not outcome.runs_away:
                plan[0], self._proven = stop[0], stop
                return True
        return False

    def _escapes(self, nearest: float) -> bool:
        """Whether to go on with the plan and stop later, since standing here would be run into."""
        plan = self._optimiser.plan
        for steps in range(len(plan), 0, -max(len(plan) // 4, 1)):
            (outcome,) = self._outcomes(_coasting(self._optimiser, plan[:steps]), steps)
            if outcome.clearance > max(nearest, 0) and not outcome.runs_away:
                return True
        return False

    def _braking(self) -> tuple[Array, list[Outcome]]:
        """The ways to stop at once that hold the robot back as much as rest, and their outcomes.

        A model's errors can make a forward command look like the best stop. Chosen again at each
        step, it would creep into the obstacle.
        """
        nothing, velocity = self._optimiser.plan[:0], self._optimiser.problem.tables.now.state[3:5]
        stops = _coasting(self._optimiser, nothing)
        (coasting,) = outcomes = self._outcomes(stops, 0)
        if math.hypot(*velocity) < STILL or (coasting.slack >= 0 and coasting.speed <= STILL):
            return stops, outcomes
        stops = self._stops(nothing, coasting)
        outcomes += self._outcomes(stops[1:], 0)
        slowing = [not each.advance > coasting.advance for each in outcomes]
        return stops[slowing], list(compress(outcomes, slowing))

    def _stops(self, first: Array, coasting: Outcome) -> Array:
        """Ways to stop after the inputs `first`, (k, m). Coasting comes first."""
        stops = [_coasting(self._optimiser, first)]
        if coasting.glides:
            stops.append(_pushes(self._optimiser, first))
        if (self._proven[len(first) :] != self._optimiser.rest).any():
            stops.append(np.vstack([first, self._proven[len(first) :]])[None])
        return np.concatenate(stops)

    def _outcomes(self, inputs: Array, start: int) -> list[Outcome]:
        """Of the sequences `inputs`, (k, horizon, m), whose stops begin after `start` steps."""
        vehicle, track, travel = self._vehicle, self._track, self._travel
        now, dt, outcomes = self._optimiser.problem.tables.now, self._optimiser.task.dt, []
        body, measured = vehicle.body, vehicle.measured
        traces = np.ascontiguousarray(self._optimiser.backend.trace(inputs), np.float64)
        pushes = (inputs[:, start:] != self._optimiser.rest).any(axis=(1, 2)).tolist()
        for states, pushing in zip(traces, pushes, strict=True):
            velocity = peak_velocity(now.state, states, start)
            shortest = measured.distance(*velocity, pushing=True) + self._last_glide
            distance = shortest if pushing else measured.distance(*velocity)
            fastest, advance = stop_track(
                now.state, states, now.origin, dt, start, distance, body.swing, track, travel
            )
            found = clearances(body, self._obstacles.layers, track[1:], vehicle.ceiling + TIE)
            clearance = slack = float(found.min())
            if clearance < vehicle.ceiling:
                margins = np.fmin(vehicle.floor + vehicle.slope * travel[1:], vehicle.ceiling)
                slack = float((found - margins).min())
            else:
                slack -= vehicle.ceiling
            vx, vy = states[fastest - 1, 3:5].tolist()
            runs_away = fastest > 0 and math.hypot(vx, vy) > measured.top_speed(vx, vy)
            speed = math.dist(track[-3, :2], track[-4, :2]) / dt
            glides = travel.item(-2) - travel.item(start) > 1.25 * shortest + 0.05
            outcomes.append(
                Outcome(slack, clearance, found.item(-3), speed, glides, advance, runs_away)
            )
        return outcomes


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
