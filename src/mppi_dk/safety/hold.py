"""Stopping a robot that the rest input would drop, tip over or let drift."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.koopman.model import input_scaling
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.mppi.gauss_newton import KNOTS, PROBE, variations
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.mppi.predictor import Predictor

LARGEST_STEP = 0.3
"""The share of an input's reach by which one improvement may change a plan."""
SMOOTHNESS = 0.01
"""The price of changing an input, as a share of what that change does over the horizon."""
DAMPING = 0.25
"""A speed counts as the distance that it covers in this share of the horizon."""
BLIND_STEPS = 6
"""Improvements of the one plan that is made without measurements."""
BLIND_TIME = 2.0
"""The most seconds that this plan lasts."""
LEVELLING = 30.0
"""The weight of the tilt with which that plan ends."""
MOST_SAG = 0.1
"""The share of its reach by which a setpoint may differ from its joint, to carry a weight."""


class Hold:
    """One stop. It reads none of the task's costs, so it works when they fail.

    With measurements, one Gauss-Newton step a period improves a plan that keeps the robot where the
    stop began. Without them, one last plan brings the model to rest, and is followed by the command
    that holds it there. A setpoint goes to its joint's place at once, and stays.

    Attributes:
        blind: Whether the measurements have ceased.
    """

    def __init__(self, optimiser: Optimiser, seen: Estimate) -> None:
        task = optimiser.task
        self._optimiser = optimiser
        self._task = task
        self._equilibrium = optimiser.equilibrium
        self._reach = input_scaling(task)[1]
        self._free = np.array([not item.setpoint for item in task.inputs]) & (task.high > task.low)
        self._sizes = np.diag(self._reach)[self._free]
        self._variations = variations(task.mppi.horizon, self._sizes)
        self._anchor = seen.state.copy()
        self._way: Array | None = self._last_move(seen)
        steady = self._equilibrium.proven_command(*_past(seen))
        self._plan = optimiser.constant_plan(self._holding(self._anchor, seen, steady))
        self._last_commands: deque[Array] = deque()
        self.blind = False

    @property
    def settled(self) -> bool:
        """Whether it has given the command with which a stop without measurements ends."""
        return self.blind and not self._last_commands

    def give_way(self, seen: Estimate) -> None:
        """Let a vehicle head into the flow, and keep the place where it has lost its way."""
        self._anchor[2] = seen.state[2]
        if self._way is not None and self._way.dot(self._last_move(seen)) > 0:
            self._anchor[:2] = seen.state[:2]
        else:
            self._way = None

    def _last_move(self, seen: Estimate) -> Array:
        return np.asarray(seen.states[-1, :2] - seen.states[-2, :2])

    def keep(self, seen: Estimate) -> tuple[Array, Predictor]:
        """The plan, (horizon, m), that returns the robot to where the stop began, and its model."""
        if not self._free.any():
            return self._plan.copy(), self._lift(seen)
        start = self._lift(seen)
        self._plan[:-1] = self._plan[1:]
        self._improve(start, seen.inputs[-1], self._distances)
        return self._plan.copy(), start

    def reckon(self, seen: Estimate, periods: int) -> Array:
        """The next command, (m,), where the last one has been on for so many periods unmeasured."""
        if not self.blind:
            self.blind = True
            self._last_commands.extend(self._last_plan(seen, periods))
        if self._last_commands:
            self._plan[:] = self._last_commands.popleft()
        return np.array(self._plan[0])

    def _last_plan(self, seen: Estimate, periods: int) -> list[Array]:
        plan = self._plan
        if not self._free.any():
            return [plan[0].copy()]
        if (steady := self._equilibrium.proven_command(*_past(seen))) is not None:
            return [np.where(self._free, steady, plan[0])]
        spent = min(periods, len(plan) // 2)
        plan = self._plan = plan[: spent + math.ceil(BLIND_TIME / self._task.dt)]
        plan[:spent] = seen.sent
        self._variations = variations(len(plan), self._sizes, first=spent)
        start = self._lift(seen)
        for _ in range(BLIND_STEPS):
            self._improve(start, seen.inputs[-1], self._tilts)
        end = self._predict(start, plan[None])[0, -1]
        steady = self._holding(end if np.isfinite(end).all() else seen.state, seen)
        return [*plan[spent:].copy(), np.where(self._free, steady, plan[-1])]

    def _holding(self, state: Array, seen: Estimate, proven: Array | None = None) -> Array:
        """The command that keeps the robot still in a state's place."""
        task = self._task
        holding = self._optimiser.holding
        command = holding.command(state, seen.disturbance) if proven is None else proven
        place = task.rest_at(state)
        sag = MOST_SAG * self._reach
        command = np.where(self._free, command, command.clip(place - sag, place + sag))
        return np.asarray(command.clip(task.low, task.high))

    def _lift(self, seen: Estimate) -> Predictor:
        return self._optimiser.lift(seen, self._anchor)

    def _improve(self, start: Predictor, last: Array, aim: Callable[[Array], Array]) -> None:
        """One Gauss-Newton step on the speeds, the changes since `last`, and the `aim`'s errors."""
        task = self._task
        plan = self._plan
        bumps = self._variations
        tried = np.concatenate([plan[None], plan + PROBE * bumps])
        with np.errstate(all="ignore"):
            states = self._predict(start, tried)
            speeds = self._speeds(states)
            errors = np.hstack([speeds, aim(states)])
        if not np.isfinite(errors).all():
            return
        effects = (errors[1:] - errors[0]) / PROBE

        held = (speeds[1:] - speeds[0]).reshape(len(self._sizes), KNOTS, -1).sum(axis=1) / PROBE
        prices = np.zeros(len(self._reach))
        prices[self._free] = np.sqrt(SMOOTHNESS) * np.linalg.norm(held, axis=1)
        changes = prices / self._reach * np.diff(plan, axis=0, prepend=last[None])
        varied = prices / self._reach * np.diff(bumps, axis=1, prepend=0)

        jacobian = np.hstack([effects, varied.reshape(len(varied), -1)])
        residuals = np.concatenate([errors[0], changes.ravel()])
        step = np.linalg.lstsq(jacobian @ jacobian.T, -jacobian @ residuals, rcond=1e-10)[0]
        step /= max(np.abs(step).max() / LARGEST_STEP, 1.0)
        np.clip(plan + np.tensordot(step, bumps, 1), task.low, task.high, out=plan)

    def _predict(self, start: Predictor, plans: Array) -> Array:
        """The states, (k, steps, n), under plans, (k, steps, m), up to the horizon long."""
        whole = plans.take(range(self._task.mppi.horizon), axis=1, mode="clip")
        return start.predict(whole)[:, : plans.shape[1]]

    def _speeds(self, states: Array) -> Array:
        """This and the next two give errors, (k, j), of rollouts, (k, horizon, n)."""
        moves = self._task.difference(states[:, 1:], states[:, :-1])
        return self._scaled(DAMPING * len(self._plan) * moves, self._equilibrium.positions)

    def _distances(self, states: Array) -> Array:
        distances = self._task.difference(states, self._anchor)
        return self._scaled(distances, self._equilibrium.positions)

    def _tilts(self, states: Array) -> Array:
        return self._scaled(LEVELLING * states[:, -KNOTS:], self._equilibrium.tilts)

    def _scaled(self, errors: Array, chosen: Mask) -> Array:
        return (errors / self._equilibrium.resolution)[..., chosen].reshape(len(errors), -1)


def _past(seen: Estimate) -> tuple[Array, Array]:
    """The states that were really measured, and the input that led to each."""
    return seen.states[-seen.steps :], seen.inputs[-seen.steps :]
