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
MAX_DRIFT = 2.0
"""In m/s."""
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
    """What the trained step leaves out: `z+ += (z, u, 1, u y, h, cos yaw, sin yaw) @ weights`.

    The first rows correct A, B and the constant, if bilinear the B_i where they multiply the
    features y, and the input lift's W. The last two, for a planar robot, are a steady push from one
    direction of the world, such as wind, a current or a slope. What the model does not see, its
    correction does not either.

    Attributes:
        pushes: How many rows the push has.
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
        body = model.layout.body
        self.pushes = len(body.push_basis([0.0] * len(model.layout.states)))
        pushes = len(model.transition) + np.arange(self.pushes)
        self._used = np.append(self._rows, pushes)
        prior = np.full(len(self._used), STATE_PRIOR)
        prior[len(states) : len(states) + linear - size] = prior[len(self._rows) :] = INPUT_PRIOR
        self._known = Named(**model.constants)
        bound = norm(model.transition - np.eye(*model.transition.shape))
        self._fit = RecursiveLeastSquares(prior, size, bound, dt)
        self.gate = OutlierGate(0.02 * math.sqrt(size), math.sqrt(size), model.history, dt)
        self.validator = Validator(floor=0.01)
        self._readout = model.readout[:-1] / model.feature_scale
        self._trial_steps = max(round(TRIAL / dt), 2)
        self._hold = HoldDetector(model) if body.navigates else None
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
        u = model.scaled(applied)
        heading = model.layout.body.push_basis(old.tolist())
        before = self._runs
        before[MEASURED] = self._z
        before[FREE] = self._free
        products = u[:, None] * before[:, None] if model.method == "bilinear" else before[:, :0]
        linear = np.concatenate([before, [[*u, 1.0]] * 4], axis=1)
        units = before[:, :0] if model.units is None else linear.dot(model.units).clip(-1, 1)
        regressors = np.concatenate([linear, products.reshape(4, -1), units, [heading] * 4], axis=1)
        after = regressors[:, : len(model.transition)].dot(model.transition)
        regressors = regressors.take(self._used, axis=1)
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

    def write(self, transition: Array, push: Array) -> None:
        """Set the corrected rows of a transition, and the push: the correction while it helps.

        The transition has the shape of the model's, and the push is (pushes, size).
        """
        weights = self._fit.weights * self.validator.helps
        rows = self._rows
        transition[rows] = self._model.transition[rows] + weights[: len(rows)]
        push[:] = weights[len(rows) :]

    def model(self) -> Model:
        """The corrected model, if the correction helps now or has helped over the whole run.

        The push belongs to a place, not to the robot, and is left out.
        """
        transition = self._model.transition.copy()
        if self.validator.helps or self.validator.has_helped:
            transition[self._rows] += self._fit.weights[: len(self._rows)]
        return dataclasses.replace(self._model, transition=transition)


class Drift:
    """A planar robot's steady motion that its velocities do not show, in the world's frame.

    A boat that measures its speed through the water drifts with the current.
    """

    def __init__(self, model: Model) -> None:
        self._body = model.layout.body
        self._rule = model.description.integration
        dt = model.dt
        self._fit = RecursiveLeastSquares(np.array([INPUT_PRIOR]), 2, MAX_DRIFT, dt)
        self.gate = OutlierGate(0.1, 3 * MAX_DRIFT, 1, dt)
        self.validator = Validator(floor=0.02)
        self._dt = dt
        self._trial_steps = max(round(TRIAL / dt), 2)
        self._on_trial = np.zeros(2)
        self._sum = np.zeros(2)
        self._steps = 0
        self._one = np.ones(1)

    def learn(self, old: Array, new: Array, memory: float) -> None:
        """Take a step between two states, (n,). It forgets over `memory` seconds."""
        body = self._body
        rule = self._rule
        reckoned = body.integrate(old.tolist(), new[body.velocity].tolist(), self._dt, rule)
        slip = (new[body.position] - reckoned[body.position]) / self._dt
        if not self.gate.admits(min(norm(slip), norm(slip - self._fit.weights[0]))):
            return
        self._fit.update(self._one, slip, memory)
        self._sum = self._sum + slip
        self._steps = self._steps + 1
        if self._steps == self._trial_steps:
            mean = self._sum / self._steps
            self.validator.score(norm(mean), norm(mean - self._on_trial))
            self._on_trial = self._fit.weights[0]
            self._sum = np.zeros(2)
            self._steps = 0

    @property
    def velocity(self) -> Array:
        """The estimate while it helps, and otherwise zeros, (2,)."""
        return np.asarray(self._fit.weights[0] * self.validator.helps)
