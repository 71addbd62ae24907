"""Stopping a robot that the rest input would drop, tip over or let drift."""

import math
from collections import deque
from collections.abc import Callable
from copy import copy

import numpy as np

from mppi_dk.arrays import Array, Mask
from mppi_dk.koopman import Model
from mppi_dk.koopman.model import input_scaling
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.safety.equilibrium import PROBE, Equilibrium

KNOTS = 6
"""The times at which a plan is varied. They lie closer together near its start."""
LARGEST_STEP = 0.3
"""The share of an input's reach by which one improvement may change a plan."""
SMOOTHNESS = 0.01
"""The price of changing an input, as a share of what that change does over the horizon."""
DAMPING = 0.25
"""A speed counts as the distance that it covers in this share of the horizon."""
REVIEW = 5
"""Steps between two estimates of the load."""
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

    def __init__(self, optimiser: Optimiser, seen: PlanningContext) -> None:
        task, model = optimiser.task, optimiser.model
        if isinstance(model, Model):
            model = optimiser.problem.dynamics.adapted_model()
        self._optimiser = optimiser
        self._task = task
        self._equilibrium = Equilibrium(task, model)
        self._reach = input_scaling(task)[1]
        self._free = np.array([not item.setpoint for item in task.inputs]) & (task.high > task.low)
        self._sizes = np.diag(self._reach)[self._free]
        self._variations = _variations(len(optimiser.plan), self._sizes)
        self._anchor = seen.state.copy()
        self._offset = self._equilibrium.offset(*_past(seen))
        self._reviewed = seen.steps
        steady = self._equilibrium.proven_command(*_past(seen))
        self._plan = np.tile(self._holding(self._anchor, steady), (len(optimiser.plan), 1))
        self._last_commands: deque[Array] = deque()
        self.blind = False

    @property
    def settled(self) -> bool:
        """Whether it has given the command with which a stop without measurements ends."""
        return self.blind and not self._last_commands

    def keep(self, seen: PlanningContext) -> Array:
        """The plan, (horizon, m), that returns the robot to where the stop began."""
        if self._free.any():
            if seen.steps >= self._reviewed + REVIEW:
                self._offset = self._equilibrium.offset(*_past(seen))
                self._reviewed = seen.steps
            self._start_from(seen)
            self._plan[:-1] = self._plan[1:]
            self._improve(seen.input, self._distances)
        return self._plan

    def reckon(self, seen: PlanningContext, periods: int) -> Array:
        """The next command, (m,), where the last one has been on for so many periods unmeasured."""
        if not self.blind:
            self.blind = True
            self._last_commands.extend(self._last_plan(seen, periods))
        if self._last_commands:
            self._plan[:] = self._last_commands.popleft()
        return np.array(self._plan[0])

    def _last_plan(self, seen: PlanningContext, periods: int) -> list[Array]:
        plan = self._plan
        if not self._free.any():
            return [plan[0].copy()]
        if (steady := self._equilibrium.proven_command(*_past(seen))) is not None:
            return [np.where(self._free, steady, plan[0])]
        spent = min(periods, len(plan) // 2)
        plan = self._plan = plan[: spent + math.ceil(BLIND_TIME / self._task.dt)]
        plan[:spent] = seen.sent
        self._variations = _variations(len(plan), self._sizes, first=spent)
        self._start_from(seen)
        for _ in range(BLIND_STEPS):
            self._improve(seen.input, self._tilts)
        end = self._predict(plan[None])[0, -1]
        steady = self._holding(end if np.isfinite(end).all() else seen.state)
        return [*plan[spent:].copy(), np.where(self._free, steady, plan[-1])]

    def _holding(self, state: Array, proven: Array | None = None) -> Array:
        """The command that keeps the robot still in a state's place."""
        task = self._task
        command = self._equilibrium.command(state) - self._offset if proven is None else proven
        place, sag = task.rest_at(state), MOST_SAG * self._reach
        command = np.where(self._free, command, command.clip(place - sag, place + sag))
        return np.asarray(command.clip(task.low, task.high))

    def _start_from(self, seen: PlanningContext) -> None:
        """Let rollouts start from the past, with the inputs that explain it to the model.

        It counts as a first step, so nothing adapts to it.
        """
        past = copy(seen)
        past.inputs = seen.inputs + self._offset
        past.input, past.sent = past.inputs[-1], seen.sent + self._offset
        past.goal, past.steps = self._anchor, 1
        self._optimiser.problem.update(past)

    def _improve(self, last: Array, aim: Callable[[Array], Array]) -> None:
        """One Gauss-Newton step on the speeds, the changes since `last`, and the `aim`'s errors."""
        task, plan, variations = self._task, self._plan, self._variations
        tried = np.concatenate([plan[None], plan + PROBE * variations])
        with np.errstate(all="ignore"):
            states = self._predict(tried)
            speeds = self._speeds(states)
            errors = np.hstack([speeds, aim(states)])
        if not np.isfinite(errors).all():
            return
        effects = (errors[1:] - errors[0]) / PROBE

        held = (speeds[1:] - speeds[0]).reshape(len(self._sizes), KNOTS, -1).sum(axis=1) / PROBE
        prices = np.zeros(len(self._reach))
        prices[self._free] = np.sqrt(SMOOTHNESS) * np.linalg.norm(held, axis=1)
        changes = prices / self._reach * np.diff(plan, axis=0, prepend=last[None])
        varied = prices / self._reach * np.diff(variations, axis=1, prepend=0)

        jacobian = np.hstack([effects, varied.reshape(len(varied), -1)])
        residuals = np.concatenate([errors[0], changes.ravel()])
        step = np.linalg.lstsq(jacobian @ jacobian.T, -jacobian @ residuals, rcond=1e-10)[0]
        step /= max(np.abs(step).max() / LARGEST_STEP, 1.0)
        np.clip(plan + np.tensordot(step, variations, 1), task.low, task.high, out=plan)

    def _predict(self, plans: Array) -> Array:
        """The states, (k, steps, n), under plans, (k, steps, m), up to the horizon long."""
        whole = plans.take(range(len(self._optimiser.plan)), axis=1, mode="clip")
        return self._optimiser.predict(whole + self._offset)[:, : plans.shape[1]]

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


def _past(seen: PlanningContext) -> tuple[Array, Array]:
    """The states that were really measured, and the input that led to each."""
    return seen.states[-seen.steps :], seen.inputs[-seen.steps :]


def _variations(horizon: int, sizes: Array, first: int = 0) -> Array:
    """For each row of `sizes`, (j, m), a bump at each knot: (j * KNOTS, horizon, m).

    The steps before `first` are left alone.
    """
    knots = first + (horizon - 1 - first) * np.linspace(0, 0.95, KNOTS) ** 1.5
    bumps = [np.interp(np.arange(horizon), knots, peak, left=0) for peak in np.eye(KNOTS)]
    variations: Array = np.einsum("kt,jm->jktm", bumps, sizes)
    return variations.reshape(-1, horizon, sizes.shape[1])
