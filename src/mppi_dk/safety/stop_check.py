"""Whether the robot could still stop clear of obstacles, and how it would."""

import math
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.navigation.vehicle import STILL, Vehicle
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.safety.stop_track import TIE, Outcome, judge_stop

PULSES = np.array([0.06, 0.12, 0.2, 0.3, 0.45, 0.65, 0.9])
"""For what shares of the horizon an active stop may push."""

EASINGS = np.array([0.8, 0.55, 0.3])
"""The shares of a command that are tried if the whole of it leaves no way to stop."""
PASSING = 1 / 3
"""The share of the horizon for which the robot may drive on, to get out of something's way."""
LEEWAY = 0.02
"""The metres of clearance that feedback on the position is worth."""


class SafePlan(NamedTuple):
    plan: Array
    """(horizon, m)."""
    fallback: Array
    """The stop that remains possible after the plan's first command, (k, m). Rest follows it."""


class StopCheck:
    """One control step's. It tries ways to stop on the model, with the robot's exact outline.

    Args:
        resting: The plan of the input that a stop ends in, (horizon, m).
        fallback: What is left of the last stop that worked, (k, m). It is tried too.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        predictor: Predictor,
        obstacles: Obstacles,
        resting: Array,
        fallback: Array,
    ) -> None:
        self._vehicle = vehicle
        self._predictor = predictor
        self._obstacles = obstacles
        self._resting = resting
        self._fallback = fallback

    def allow(self, plan: Array) -> SafePlan | None:
        """The plan, eased if need be, if some stop keeps the margin after its first command.

        Where no stop keeps it, the robot may do what takes it no nearer than braking would. It may
        flee from what moves or pass it by, but never drive farther at it than braking would.
        """
        stops = self._coasting(plan[:1])
        outcomes = self._outcomes(stops, 1)
        coasting = outcomes[0]
        if coasting.runs_away:
            return self._eased(plan)
        if coasting.slack >= 0 and not coasting.struck:
            return SafePlan(plan, stops[0])

        stops = self._stops(plan[:1], coasting)
        outcomes += self._outcomes(stops[1:], 1)
        pairs = list(zip(stops, outcomes, strict=True))
        yielding = [(stop, outcome) for stop, outcome in pairs if self._yields(outcome)]
        if not yielding and self._passes_by(plan):
            yielding = pairs
        if yielding:
            stop, outcome = max(yielding, key=lambda pair: pair[1].slack)
            if outcome.slack >= 0:
                return SafePlan(plan, stop)

        _, braking = self._braking
        if max(each.slack for each in braking) >= 0:
            return self._eased(plan)
        braked = max(braking, key=lambda each: each.clearance)
        for stop, outcome in yielding:
            if outcome.clearance > max(braked.clearance - TIE, 0) and outcome.final >= braked.final:
                return SafePlan(plan, stop)
        return self._spun(plan, braked)

    def brake(self) -> SafePlan:
        """The best stop: the rest input, unless that would not do.

        First it keeps clear of what stands, then drives at nothing that moves, and then evades it.
        """
        stops, outcomes = self._braking
        slack = np.array([each.slack for each in outcomes])
        speed = np.array([each.speed for each in outcomes])
        clear = slack >= min(0, slack.max() - TIE)
        struck = [each.struck for each in outcomes]
        intrusion = [each.intrusion for each in outcomes]
        stop = stops[np.lexsort(np.array([np.fmax(speed, STILL), struck, intrusion, ~clear]))[0]]
        return SafePlan(stop, stop)

    def brake_or(self, holding: Array) -> SafePlan:
        """A plan that keeps station, (horizon, m), unless braking stays clearly farther off."""
        braking = self.brake()
        held, braked = self._outcomes(np.array([holding, braking.plan]), 0)
        if held.slack >= min(0, braked.slack - LEEWAY) and self._yields(held):
            return SafePlan(holding, holding)
        return braking

    def _spun(self, plan: Array, braked: Outcome) -> SafePlan | None:
        """With only the part of the first command that turns a round robot where it stands.

        Its outline stays put, whatever fractions of a millimetre the model makes of that.
        """
        task = self._predictor.task
        spin = self._vehicle.spin
        if not spin.any() or math.hypot(*self._predictor.local_state[3:5]) >= STILL:
            return None
        rest = self._resting[:1]
        turn = rest + spin * (spin @ (plan[0] - rest[0]))
        stops = self._coasting(turn.clip(task.low, task.high))
        (outcome,) = self._outcomes(stops, 1)
        if outcome.clearance > max(braked.clearance - TIE, 0):
            return SafePlan(np.concatenate([stops[0, :1], plan[1:]]), stops[0])
        return None

    def _eased(self, plan: Array) -> SafePlan | None:
        """With the most of the first command that leaves a stop."""
        rest = self._resting[0]
        stops = self._resting[None].repeat(len(EASINGS), axis=0)
        stops[:, 0] = rest + EASINGS[:, None] * (plan[0] - rest)
        for stop, outcome in zip(stops, self._outcomes(stops, 1), strict=True):
            if outcome.slack >= 0 and not outcome.runs_away and self._yields(outcome):
                return SafePlan(np.concatenate([stop[:1], plan[1:]]), stop)
        return None

    def _yields(self, outcome: Outcome) -> bool:
        """Whether it is no worse for what moves than braking at once."""
        if not outcome.struck:
            return True
        _, braking = self._braking
        return self._is_exposed and outcome.intrusion <= min(each.intrusion for each in braking)

    def _passes_by(self, plan: Array) -> bool:
        """Whether the plan keeps clear of what moves, if the robot does not stop yet.

        Where standing is not safe either, it is enough that the robot drives at nothing.
        """
        steps = math.ceil(PASSING * len(plan))
        stopping, whole = self._outcomes(np.vstack([self._coasting(plan[:steps]), [plan]]), steps)
        return not stopping.intrusion and (
            self._is_exposed or not (stopping.struck and whole.struck)
        )

    @property
    def _is_exposed(self) -> bool:
        """Whether something would run into the robot, however it stopped now."""
        _, braking = self._braking
        return all(each.struck for each in braking)

    @cached_property
    def _braking(self) -> tuple[Array, list[Outcome]]:
        """The ways to stop at once that hold the robot back as much as rest, and their outcomes.

        A model's errors can make a forward command look like the best stop. Chosen again at each
        step, it would creep into the obstacle.
        """
        nothing = self._resting[:0]
        stops = self._coasting(nothing)
        outcomes = self._outcomes(stops, 0)
        coasting = outcomes[0]
        speed = math.hypot(*self._predictor.local_state[3:5])
        harmless = coasting.slack >= 0 and not coasting.struck
        if speed < STILL or (harmless and coasting.speed <= STILL):
            return stops, outcomes
        stops = self._stops(nothing, coasting)
        outcomes += self._outcomes(stops[1:], 0)
        slowing = [not each.advance > coasting.advance for each in outcomes]
        return stops[slowing], list(compress(outcomes, slowing))

    def _stops(self, first: Array, coasting: Outcome) -> Array:
        """Ways to stop, (k, horizon, m), after the inputs `first`. Coasting comes first."""
        stops = [self._coasting(first)]
        if coasting.glides:
            stops.append(self._pushes(first))
        later = self._fallback[len(first) :]
        if (later != self._resting[0]).any():
            stops.append(self._coasting(np.vstack([first, later])))
        return np.concatenate(stops)

    def _coasting(self, first: Array) -> Array:
        """The inputs `first`, (k, m), and then rest, as one sequence: (1, horizon, m)."""
        inputs = self._resting.copy()
        inputs[: len(first)] = first
        return inputs[None]

    def _pushes(self, first: Array) -> Array:
        """The inputs `first`, then a steady push that cancels the velocity, for each of `PULSES`.

        A boat glides for metres, and a robot that is commanded in accelerations for ever.
        """
        task = self._predictor.task
        coasting = self._coasting(first)
        horizon, width = self._resting.shape
        up = task.high - self._resting[0]
        down = task.low - self._resting[0]
        probes = np.diag(np.where(up >= -down, up, down) / 2)
        later = (np.arange(horizon) >= len(first))[:, None]
        tried = coasting + later * np.vstack([np.zeros(width), probes])[:, None]
        ends = np.minimum(len(first) + (PULSES * horizon).astype(int), horizon - 1)
        velocities = self._predictor.predict(tried)[:, ends, 3:6].transpose(1, 2, 0)
        if not np.isfinite(velocities).all():
            return coasting

        unforced = velocities[..., :1]
        gains = velocities[..., 1:] - unforced
        normal = gains.swapaxes(1, 2) @ gains + 1e-4 * np.eye(width)
        pushes = -np.linalg.solve(normal, gains.swapaxes(1, 2) @ unforced)[..., 0] @ probes
        pushing = later & (np.arange(horizon) <= ends[:, None])[..., None]
        return np.asarray(np.clip(coasting + pushing * pushes[:, None], task.low, task.high))

    def _outcomes(self, inputs: Array, delay: int) -> list[Outcome]:
        """Of the sequences `inputs`, (k, horizon, m), whose stops begin after `delay` steps."""
        predictor = self._predictor
        predictions = np.ascontiguousarray(predictor.predict_locally(inputs), np.float64)
        pushes = (inputs[:, delay:] != self._resting[0]).any(axis=(1, 2)).tolist()
        return [
            judge_stop(self._vehicle, self._obstacles, predictor, states, delay, pushing)
            for states, pushing in zip(predictions, pushes, strict=True)
        ]
