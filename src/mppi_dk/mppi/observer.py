"""Estimating the disturbance from how the robot moved, so that no steady error remains."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman import Model
from mppi_dk.koopman.estimation import OutlierGate, norm
from mppi_dk.mppi.caution import Caution
from mppi_dk.mppi.disturbance import Disturbance
from mppi_dk.mppi.equilibrium import Equilibrium
from mppi_dk.mppi.forecaster import Forecaster
from mppi_dk.mppi.gauss_newton import PROBE
from mppi_dk.mppi.kalman import KalmanFilter
from mppi_dk.mppi.noise_meter import NoiseMeter
from mppi_dk.mppi.priors import priors_of
from mppi_dk.mppi.windup import WATCH, is_held
from mppi_dk.plants import Plant
from mppi_dk.task import Task

WINDOW = 6
"""Steps over which the present is predicted from the past."""
EXPLICABLE = 3.0
"""An error of over this many times what all parts together could do is a glitch."""
GLITCH = 5.0
"""So is a sudden one of over this many usual errors, until it has lasted."""
FINEST = 0.02
"""No model is taken to be more exact than this share of a state's resolution."""


class Observer:
    """It learns from the present state less what the model foretold of it a few steps ago.

    Inside, each part is in shares of its range, and each state in the model's usual errors, or
    in the sensors' noise where that is larger.

    Attributes:
        disturbance: The estimate, (d,). A new one is a new array.
        held: Whether something holds the robot, so that nothing is learned.
    """

    def __init__(
        self,
        task: Task,
        model: Model | Plant,
        disturbance: Disturbance,
        forecaster: Forecaster,
        equilibrium: Equilibrium,
    ) -> None:
        self._task = task
        self._forecaster = forecaster
        self._steps = min(WINDOW, task.mppi.horizon)
        self._parts = disturbance.parts
        self._priors = priors_of(task, model, disturbance)
        self._probes = PROBE * np.vstack([np.zeros(disturbance.size), np.diag(self._priors.ranges)])
        finest = FINEST * equilibrium.resolution
        self._weights = 1 / np.hypot(_errors(task, model, self._steps), finest)
        self._noise = float(np.max(self._weights * np.hypot(_errors(task, model, 1), finest)))
        self._turns = math.tau * np.array(task.angles)
        self.reset()
        if disturbance.size:  # So that no control step waits for the compiler.
            still = np.zeros(len(task.states))
            self._learn(np.zeros((disturbance.size, len(still))), still, still, 1.0)
            self.reset()

    def reset(self) -> None:
        parts = self._parts
        size = len(self._priors.ranges)
        self.disturbance = np.zeros(size)
        self.held = False
        self._filter = KalmanFilter(parts, size)
        self._meter = NoiseMeter(len(self._weights))
        self._caution = Caution(self._task.dt)
        self._gate = OutlierGate(GLITCH * math.sqrt(len(self._weights)), math.inf, 0, self._task.dt)
        self._watches = np.zeros(size, WATCH)
        for part in parts.offset, parts.drift, parts.ambient:
            self._watches["adds"][part] = True

    def inherit(self, old: "Observer") -> None:
        """Go on from what the observer of the same model under other settings has found."""
        if len(old.disturbance) == len(self.disturbance):
            self.disturbance = old.disturbance
            self._watches["anchor"] = old.disturbance / self._priors.ranges

    def update(self, states: Array, inputs: Array, count: int, speed_limit: float) -> None:
        """Take the latest measurements, (j, n), and the input that led to each, (j, m).

        Args:
            count: How many there have really been. The first stands for all the time before it.
            speed_limit: The m/s that a robot must keep to, even when it is let go after a hold.
        """
        steps = self._steps
        if count <= steps or not len(self.disturbance):
            return
        tried = self.disturbance + self._probes
        ends = self._forecaster.forecast(states[:-steps], inputs, steps, tried)[:, -1]
        gaps = np.concatenate([ends[1:], states[-1 - steps, None], states[-1:]]) - ends[0]
        gaps -= self._turns * np.rint(gaps / math.tau)
        gaps *= self._weights
        if not math.isfinite(gaps.sum()):
            return
        gaps /= self._meter.update(gaps[-1])
        effects = gaps[:-2] / PROBE
        began, error = gaps[-2:]
        if norm(error) < EXPLICABLE * norm(effects):
            self._learn(effects, error - began, error, speed_limit / self._priors.speed)

    def _learn(self, effects: Array, moved: Array, error: Array, most: float) -> None:
        _, ranges, rates, kept = self._priors
        d = self.disturbance / ranges
        self.held = is_held(self._watches, d, effects, moved, error, self._steps, self._noise, most)
        if self.held:
            d = self._watches["anchor"]
        elif self._gate.admits(norm(error)):
            caution = 1.0 if self._task.body.can_fall else self._caution.update(error)
            self._filter.correct(d, rates / caution, effects, error)
            d *= kept
        self.disturbance = ranges * d


def _errors(task: Task, model: Model | Plant, steps: int) -> Array:
    """The held-out error of each state after so many steps, (n,). A plant has none."""
    errors = model.description.errors if isinstance(model, Model) else {}
    found = np.array([errors.get(name, (0.0,))[:steps][-1] for name in task.state_names])
    if task.body.has_pose:
        found[:2] = norm(found[:2]) / math.sqrt(2)  # The world's x and y are alike.
    return found
