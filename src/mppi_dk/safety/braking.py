"""The quickest stop of a drone or an arm, kept up to date while it moves."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.mppi.gauss_newton import KNOTS, PROBE, variations
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.safety.hold import BLIND_STEPS, LARGEST_STEP, SMOOTHNESS

SPEEDS = 20
"""A stop is judged by its speeds in at most so many parts of the horizon."""


class Braking:
    """It is the rest input, if that stops the robot. Otherwise one Gauss-Newton step a period
    lowers the speeds along the last stop."""

    def __init__(self, optimiser: Optimiser) -> None:
        task = optimiser.task
        horizon = task.mppi.horizon
        self._optimiser = optimiser
        self._halves = (task.high - task.low) / 2
        self._free = self._halves > 0
        sizes = np.diag(self._halves)[self._free]
        self._variations = [variations(horizon, sizes, first) for first in (0, 1)]
        self._changes = [np.diff(each, axis=1, prepend=0) for each in self._variations]
        self._judged = np.linspace(0, horizon - 1, min(SPEEDS + 1, horizon)).astype(int)
        self._positions = np.flatnonzero(optimiser.equilibrium.positions)
        self._angles = np.array(task.angles)[self._positions]
        self._resolution = optimiser.equilibrium.resolution[self._positions]
        self._plan = optimiser.resting
        self._step = -np.inf

    def after(self, command: Array, start: Predictor) -> Array:
        """The plan, (horizon, m), that gives a command, (m,), and then stops."""
        if self._optimiser.stops_by_itself:
            return np.vstack([command, self._plan[1:]])
        warm = 0 <= start.estimate.steps - self._step <= 1
        plan = self._plan if warm else self._optimiser.constant_plan(start.last_command)
        self._plan = np.vstack([command, plan[1:]])
        for _ in range(1 if warm else BLIND_STEPS):
            self._plan = self._improved(self._plan, start, 1)
        self._step = start.estimate.steps
        return self._plan

    def at_once(self, start: Predictor) -> Array:
        """The same without a command first. It follows a call of `after`."""
        if self._optimiser.stops_by_itself:
            return self._plan
        return self._improved(shifted(self._plan, 1), start, 0)

    def _improved(self, plan: Array, start: Predictor, first: int) -> Array:
        """From the step `first` on. An input's change is priced by what it does when held."""
        bumps = self._variations[first]
        states = start.predict_locally(np.concatenate([plan[None], plan + PROBE * bumps]))
        moves = np.diff(states[:, self._judged[:, None], self._positions], axis=1)
        if self._angles.any():
            moves[..., self._angles] = wrap(moves[..., self._angles])
        speeds = (moves / self._resolution).reshape(len(states), -1)
        if not np.isfinite(speeds).all():
            return plan
        effects = (speeds[1:] - speeds[0]) / PROBE
        held = np.linalg.norm(effects.reshape(-1, KNOTS, effects.shape[1]).sum(axis=1), axis=1)
        prices = np.zeros(len(self._halves))
        prices[self._free] = np.sqrt(SMOOTHNESS) * held / self._halves[self._free]
        changes = prices * np.diff(plan, axis=0, prepend=start.last_command[None])
        varied = (prices * self._changes[first]).reshape(len(bumps), -1)
        normal = effects @ effects.T + varied @ varied.T
        normal += (1e-9 * normal.trace() + 1e-30) * np.eye(len(normal))
        step = np.linalg.solve(normal, -effects @ speeds[0] - varied @ changes.ravel())
        step /= max(np.abs(step).max() / LARGEST_STEP, 1.0)
        change = step @ bumps.reshape(len(bumps), -1)
        return self._optimiser.clamped(plan + change.reshape(plan.shape))


def shifted(plan: Array, steps: int) -> Array:
    """A plan, (horizon, m), so many steps on."""
    return plan.take(np.arange(steps, steps + len(plan)), axis=0, mode="clip")
