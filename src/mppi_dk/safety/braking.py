"""The quickest stop of a drone or an arm, kept up to date while it moves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.mppi.gauss_newton import KNOTS, PROBE, variations
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.safety.hold import BLIND_STEPS, DAMPING, LARGEST_STEP, SMOOTHNESS

STALE = 2
"""The steps for which a stop may serve without being improved."""
SPEEDS = 20
"""A stop is judged by its speeds in at most so many parts of the horizon."""


class Stop(NamedTuple):
    plan: Array
    """(horizon, m)."""
    states: Array
    """(horizon, n), as they were predicted."""

    def after(self, steps: int) -> "Stop":
        return Stop(shifted(self.plan, steps), shifted(self.states, steps))


class Braking:
    """It is the rest input, if that stops the robot. Otherwise Gauss-Newton steps
    lower the speeds along the last stop."""

    def __init__(self, planner: Optimiser) -> None:
        task = planner.task
        horizon = task.mppi.horizon
        self._planner = planner
        self._halves = (task.high - task.low) / 2
        self._free = self._halves > 0
        sizes = np.diag(self._halves)[self._free]
        self._variations = [variations(horizon, sizes, first) for first in (0, 1)]
        self._changes = [np.diff(each, axis=1, prepend=0) for each in self._variations]
        self._judged = np.linspace(0, horizon - 1, min(SPEEDS + 1, horizon)).astype(int)
        self._positions = np.flatnonzero(planner.equilibrium.positions)
        self._angles = np.array(task.angles)[self._positions]
        self._resolution = planner.equilibrium.resolution[self._positions]
        self._plan = planner.resting
        self._step = -np.inf

    def tries(self, command: Array, start: Predictor) -> Iterator[Array]:
        """What `after` gave a few steps ago, which is often good enough, and then what it gives."""
        if 0 < start.estimate.steps - self._step <= STALE:
            yield np.vstack([command, self._plan[1:]])
        yield self.after(command, start)

    def after(self, command: Array, start: Predictor) -> Array:
        """The plan, (horizon, m), that gives a command, (m,), and then stops."""
        if self._planner.stops_by_itself:
            return np.vstack([command, self._plan[1:]])
        warm = start.estimate.steps - self._step <= STALE + 1
        plan = self._plan if warm else self._planner.constant_plan(start.last_command)
        self._plan = np.vstack([command, plan[1:]])
        for _ in range(1 if warm else BLIND_STEPS):
            self._plan = self._slower(self._plan, start, 1)
        self._step = start.estimate.steps
        return self._plan

    def at_once(self, start: Predictor) -> Array:
        """The same without a command first. It follows a call of `after`."""
        if self._planner.stops_by_itself:
            return self._plan
        return self._slower(shifted(self._plan, 1), start, 0)

    def along(self, stop: Stop, plan: Array, start: Predictor) -> Array:
        """A plan, corrected towards the states of an earlier stop, and towards its commands."""
        states = self._probe(plan, start, 0) + start.origin
        offsets = start.task.difference(states, stop.states[self._judged])[..., self._positions]
        drifts = DAMPING * len(self._judged) * np.diff(offsets, axis=1)
        errors = np.concatenate([offsets, drifts], axis=1) / self._resolution
        corrections = plan - stop.plan
        return self._improved(
            plan, errors, np.diff(corrections, axis=0, prepend=corrections[:1]), 0
        )

    def _slower(self, plan: Array, start: Predictor, first: int) -> Array:
        moves = np.diff(self._probe(plan, start, first)[..., self._positions], axis=1)
        if self._angles.any():
            moves[..., self._angles] = wrap(moves[..., self._angles])
        changes = np.diff(plan, axis=0, prepend=start.last_command[None])
        return self._improved(plan, moves / self._resolution, changes, first)

    def _probe(self, plan: Array, start: Predictor, first: int) -> Array:
        """The judged states, less the origin, of a plan and of its variations from a step on."""
        tried = np.concatenate([plan[None], plan + PROBE * self._variations[first]])
        return np.asarray(start.predict_locally(tried)[:, self._judged])

    def _improved(self, plan: Array, errors: Array, changes: Array, first: int) -> Array:
        """One step on the errors of what `_probe` tried, and on the inputs' `changes`.

        A change is priced by what that input does when it is held.
        """
        if not np.isfinite(errors).all():
            return plan
        bumps = self._variations[first]
        errors = errors.reshape(len(errors), -1)
        effects = (errors[1:] - errors[0]) / PROBE
        held = np.linalg.norm(effects.reshape(-1, KNOTS, effects.shape[1]).sum(axis=1), axis=1)
        prices = np.zeros(len(self._halves))
        prices[self._free] = np.sqrt(SMOOTHNESS) * held / self._halves[self._free]
        varied = (prices * self._changes[first]).reshape(len(bumps), -1)
        normal = effects @ effects.T + varied @ varied.T
        normal += (1e-9 * normal.trace() + 1e-30) * np.eye(len(normal))
        step = np.linalg.solve(normal, -effects @ errors[0] - varied @ (prices * changes).ravel())
        step /= max(np.abs(step).max() / LARGEST_STEP, 1.0)
        change = step @ bumps.reshape(len(bumps), -1)
        return self._planner.clamped(plan + change.reshape(plan.shape))


def shifted(plan: Array, steps: int) -> Array:
    """A plan, or states, (horizon, k), so many steps on."""
    return plan.take(np.arange(steps, steps + len(plan)), axis=0, mode="clip")
