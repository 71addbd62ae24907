"""The pieces of learning while running: a fit, a gate for glitches, and validation."""

import math

import numpy as np

from mppi_dk.arrays import Array

SMOOTHING = 0.5
"""Seconds over which both sides of a regression are averaged first. Otherwise sensor noise, which
is in the regressors too, would be learned as friction."""

OUTLIER_FACTOR = 5.0
"""An error this many times the usual one is a glitch."""
USUAL_MEMORY = 2.0
"""Seconds over which the usual error is averaged."""

ACCEPTED_RATIO = 0.7
"""A correction is taken up below this ratio of errors, and dropped once it is worse."""


class RecursiveLeastSquares:
    """Recursive least squares with forgetting, for `target = regressors @ weights`.

    Only the measurements' information fades, never the prior's. So the gain stays bounded however
    long nothing moves, and the weights keep what they have learned.

    Args:
        prior: For each regressor, the mean square below which it hardly moves its weights.
        outputs: The length of a target.
        bound: The largest norm of the weights.
        dt: Seconds between updates.
    """

    def __init__(self, prior: Array, outputs: int, bound: float, dt: float) -> None:
        self.weights: Array = np.zeros((len(prior), outputs))
        self._prior = np.diag(prior)
        self._bound = bound
        self._dt = dt
        self._information = np.zeros_like(self._prior)
        self._regressors = np.zeros(len(prior))
        self._target = np.zeros(outputs)

    def update(self, regressors: Array, target: Array, memory: float) -> None:
        """Take regressors, (len(prior),), and a target, (outputs,). `memory` is in seconds."""
        blend = -math.expm1(-self._dt / SMOOTHING)
        share = -math.expm1(-self._dt / memory)
        self._regressors += blend * (regressors - self._regressors)
        self._target += blend * (target - self._target)
        phi = self._regressors
        self._information += share * (phi[:, None] * phi - self._information)
        gain = np.linalg.solve(self._information + self._prior, share * phi)
        weights = self.weights + gain[:, None] * (self._target - phi.dot(self.weights))
        size = norm(weights)
        self.weights = weights if size <= self._bound else weights * (self._bound / size)


class OutlierGate:
    """Tells glitches from changes: an error that lasts becomes the usual one, and is let through.

    Errors below `floor` always pass, and those above `ceiling` never. A glitch also spoils the
    `spoils` measurements after it.
    """

    def __init__(self, floor: float, ceiling: float, spoils: int, dt: float) -> None:
        self._floor = floor
        self._ceiling = ceiling
        self._spoils = spoils
        self._share = -math.expm1(-dt / USUAL_MEMORY)
        self._usual = floor
        self._waiting = 0
        self.glitches = 0

    def admits(self, error: float) -> bool:
        limit = min(max(OUTLIER_FACTOR * self._usual, self._floor), self._ceiling)
        if not error <= limit:
            self.glitches += not self._waiting
            error = limit
            self._waiting = self._spoils + 1
        self._usual = math.sqrt(self._usual**2 + self._share * (error**2 - self._usual**2))
        admitted = not self._waiting
        self._waiting = max(self._waiting - 1, 0)
        return admitted


class Validator:
    """Decides from trials whether a correction helps. Errors below `floor` decide nothing."""

    def __init__(self, floor: float) -> None:
        self._floor = floor
        self._without = self._with = self._lead = 0.0
        self.ratio = 1.0
        self.helps = False

    def score(self, error_without: float, error_with: float) -> None:
        """Count a trial. It weighs as much as all before it."""
        self._without += (error_without - self._without) / 2
        self._with += (error_with - self._with) / 2
        self.ratio = math.hypot(self._with, self._floor) / math.hypot(self._without, self._floor)
        self.helps = self.ratio < (1.02 if self.helps else ACCEPTED_RATIO)
        self._lead += (ACCEPTED_RATIO * error_without) ** 2 - error_with**2

    @property
    def has_helped(self) -> bool:
        """Whether it was clearly better over all trials together."""
        return self._lead > self._floor**2


def norm(values: Array) -> float:
    return math.sqrt(np.vdot(values, values))
