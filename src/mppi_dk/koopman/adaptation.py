"""Correcting a trained model from the robot's own motion."""

import dataclasses
import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named
from mppi_dk.koopman.estimation import OutlierGate, RecursiveLeastSquares, Validator, norm
from mppi_dk.koopman.model import Model

TRIAL = 1.0
"""Seconds that the trained and the corrected model predict, open loop, in each comparison."""
STATE_PRIOR, INPUT_PRIOR = 0.03, 0.003
"""What multiplies z is held back the most, since only that can make the model unstable."""
LOST = 10.0
"""A prediction this many standard deviations off is as wrong as can be."""
HELD = 0.25
"""A robot with less than this share of the speed that its commands should give it is held."""

MEASURED, UNCORRECTED, CORRECTED, FREE = range(4)
"""The lifted states that advance together: the measured one, a trial's predictions without and with
the correction, and the trained model's free run."""


class HoldDetector:
    """Tells when a planar robot is held, as by an emergency stop, a wall or a hand.

    Learning then would teach that commands do nothing, and the freed robot would bolt.
    """

    def __init__(self, model: Model) -> None:
        names = model.layout.state_names
        features = [names[feature.column] for feature in model.description.encoding.features]
        velocities = [features.index(name) for name in model.layout.body.velocity_names]
        self._readout = model.readout[:, velocities]
        self._scale = model.feature_scale[velocities]
        self._history = model.history
        self._waiting = 0

    def observe(self, z: Array, free: Array) -> bool:
        """Whether the robot was held within the history of its lifted state z, (size,).

        `free` is the lifted state that the trained model has come to on the same commands.
        """
        real, expected = np.array([z, free]).dot(self._readout[:-1]) + self._readout[-1]
        in_place = norm(real[:2]) < HELD * norm(expected[:2])  # At a wall it may still turn.
        still = norm(real / self._scale) < HELD * norm(expected / self._scale)
        self._waiting = self._history if in_place or still else max(self._waiting - 1, 0)
        return self._waiting > 0


class Residual:
    """What the trained step leaves out: `z+ += (z, u, 1, u y, h) @ weights`.

    The rows correct A, B and the constant, if bilinear the B_i where they multiply the features y,
    and the input lift's W. What the model does not see, its correction does not either.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        size = model.size
        dt = model.dt
        linear = size + len(model.layout.inputs) + 1
        units = 0 if model.units is None else model.units.shape[1]
        lifted = len(model.transition) - units
        seen = np.flatnonzero(model.description.seen)
        features = model.description.encoding.size
        states = np.arange(size) if model.method == "paper" else np.r_[seen, features:size]
        products = np.arange(linear, lifted).reshape(-1, size)
        products = products[:, seen] if len(products) else products
        self._rows = np.r_[states, size:linear, products.ravel(), lifted : lifted + units]
        prior = np.full(len(self._rows), STATE_PRIOR)
        prior[len(states) : len(states) + linear - size] = INPUT_PRIOR
        self._known = Named(**model.constants)
        bound = norm(model.transition - np.eye(*model.transition.shape))
        self._fit = RecursiveLeastSquares(prior, size, bound, dt)
        self.gate = OutlierGate(0.02 * math.sqrt(size), math.sqrt(size), model.history, dt)
        self.validator = Validator(floor=0.01)
        self._readout = model.readout[:-1] / model.feature_scale
        self._trial_steps = max(round(TRIAL / dt), 2)
        self._hold = HoldDetector(model) if model.layout.body.navigates else None
        self.restart(np.zeros(size))

    def restart(self, z: Array) -> None:
        """Go on from a lifted state, (size,), that does not follow from the last one."""
        self._free = z
        self._begin_trial(z)

    def _begin_trial(self, z: Array) -> None:
        self._z = z
        self._runs = np.array([z, z, z, z])
        self._on_trial = self._fit.weights
        self._errors = np.zeros(2)
        self._steps = 0

    def learn(self, old: Array, applied: Array, z: Array, memory: float) -> None:
        """Take a step from the state `old`, (n,), under a command, (m,), to z, (size,).

        `memory` is the seconds over which it forgets.
        """
        model = self._model
        u = model.scaled(model.layout.own_inputs(applied, old))
        before = self._runs
        before[MEASURED] = self._z
        before[FREE] = self._free
        products = u[:, None] * before[:, None] if model.method == "bilinear" else before[:, :0]
        linear = np.concatenate([before, [[*u, 1.0]] * 4], axis=1)
        units = before[:, :0] if model.units is None else linear.dot(model.units).clip(-1, 1)
        regressors = np.concatenate([linear, products.reshape(4, -1), units], axis=1)
        after = regressors.dot(model.transition)
        regressors = regressors.take(self._rows, axis=1)
        after[CORRECTED] += regressors[CORRECTED].dot(self._on_trial)
        if (encoding := model.description.encoding).exact:
            after = np.column_stack(model.settle(list(before.T), list(after.T), self._known))

        self._free = after[FREE] if norm(after[FREE] - z) < LOST * math.sqrt(len(z)) else z
        if self._hold and self._hold.observe(z, self._free):
            self._begin_trial(z)
            return

        target = z - after[MEASURED]
        if encoding.integrated:
            target[encoding.integrated] = 0.0
        surprise = min(norm(target), norm(target - regressors[MEASURED].dot(self._fit.weights)))
        if not self.gate.admits(surprise):
            self._begin_trial(z)
            return
        self._fit.update(regressors[MEASURED], target, memory)

        misses = (after[UNCORRECTED : CORRECTED + 1] - z).dot(self._readout)
        self._errors += np.fmin((misses * misses).sum(axis=1), LOST**2)
        self._z = z
        self._runs = after
        self._steps = self._steps + 1
        if self._steps == self._trial_steps:
            self.validator.score(*np.sqrt(self._errors / self._steps).tolist())
            self._begin_trial(z)

    def write(self, transition: Array) -> None:
        """Set the corrected rows of a copy of the transition, while the correction helps."""
        rows = self._rows
        transition[rows] = self._model.transition[rows] + self._fit.weights * self.validator.helps

    def model(self) -> Model:
        """The corrected model, if the correction helps now or has helped over the whole run."""
        transition = self._model.transition.copy()
        if self.validator.helps or self.validator.has_helped:
            transition[self._rows] += self._fit.weights
        return dataclasses.replace(self._model, transition=transition)
