"""Estimating the disturbance from how the robot moved, so that no steady error remains."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman import Model
from mppi_dk.koopman.estimation import OutlierGate, norm
from mppi_dk.koopman.model import input_scaling
from mppi_dk.mppi import kalman
from mppi_dk.mppi.caution import Caution
from mppi_dk.mppi.disturbance import Disturbance
from mppi_dk.mppi.equilibrium import Equilibrium
from mppi_dk.mppi.forecaster import Forecaster
from mppi_dk.mppi.gauss_newton import PROBE
from mppi_dk.mppi.scales import reach
from mppi_dk.mppi.windup import WATCH, is_held
from mppi_dk.plants import Plant
from mppi_dk.task import Task

WINDOW = 6
"""Steps over which the present is predicted from the past."""
RATES = {"offset": 2.5, "gain": 1.6, "drift": 0.4, "slip": 1.0, "ambient": 1.5}
"""How fast each part alone would take up an error, in 1/s."""
OF_SERVOS = 0.5
"""A servo's offset is found at this share of that rate, or the joint would hunt in its backlash."""
LONGEST_PERIOD = 0.05
"""A slower loop takes up no more in a step than one of this period, or it would follow noise."""
MOST_GAIN = 0.5
"""The share by which an input may be weaker or stronger than in the logs."""
GAIN_MEMORY = 8.0
"""The seconds in which that fades, where holding still takes a command. Under a steady one an
offset explains as much, and makes the feedback no stiffer."""
FAINT = 4.0
"""A part whose whole range moves the states by less than about the root of this is left alone."""
SMALL_COMMANDS = 0.1
"""So is an input's gain, below this share of the square of its offset's effect. Otherwise the small
commands that hold a load would be taken for weak ones."""
FINEST = 0.02
"""No model is taken to be more exact than this share of a state's resolution."""


class Observer:
    """A Kalman filter. Its measurement is the present state less what the model foretold of it.

    Inside, each part is in shares of its range, and each state in the model's usual errors.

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
        self._speed = _speed(task, model)
        self._parts = parts = disturbance.parts
        self._rates = np.zeros(disturbance.size)
        self._alike = np.zeros((disturbance.size, disturbance.size))
        for name, part in parts._asdict().items():
            self._alike[part, part] = 1.0
            self._rates[part] = RATES[name] * min(task.dt, LONGEST_PERIOD)
        servos = np.flatnonzero([item.setpoint is not None for item in task.inputs])
        self._rates[servos[servos < disturbance.size]] *= OF_SERVOS
        self._gain_kept = 1.0 if disturbance.grounded else math.exp(-task.dt / GAIN_MEMORY)
        self._of_offsets = np.zeros_like(self._alike)
        np.fill_diagonal(self._of_offsets[parts.gain, parts.offset], 1.0)
        self._ranges = ranges = np.full(disturbance.size, self._speed)
        ranges[parts.offset] = input_scaling(task)[1][parts.offset]
        ranges[parts.gain] = MOST_GAIN
        ranges[parts.ambient] = task.body.strongest_ambient(self._speed)
        self._probes = PROBE * np.vstack([0 * ranges, np.diag(ranges)])
        finest = FINEST * equilibrium.resolution
        self._weights = 1 / np.hypot(_errors(task, model, self._steps), finest)
        self._noise = float(np.max(self._weights * np.hypot(_errors(task, model, 1), finest)))
        self._turns = math.tau * np.array(task.angles)
        self._gaps = np.zeros((disturbance.size + 2, len(task.states)))
        self.reset()
        if disturbance.size:  # So that no control step waits for the compiler.
            self._learn(self._gaps[:-2], self._gaps[-1], self._gaps[-1], 1.0)
            self.reset()

    def reset(self) -> None:
        size = len(self._ranges)
        self.disturbance = np.zeros(size)
        self.held = False
        self._covariance: Array = np.zeros((size, size))
        self._information = np.zeros((size, size))
        self._caution = Caution(self._task.dt)
        self._updates = 0
        self._watches = np.zeros(size, WATCH)
        for part in self._parts.offset, self._parts.drift, self._parts.ambient:
            self._watches["adds"][part] = True
        self._gate = OutlierGate(5 * math.sqrt(len(self._weights)), math.inf, 0, self._task.dt)

    def inherit(self, old: "Observer") -> None:
        """Go on from what the observer of the same model under other settings has found."""
        if len(old.disturbance) == len(self.disturbance):
            self.disturbance = old.disturbance
            self._watches["anchor"] = old.disturbance / self._ranges

    def update(self, states: Array, inputs: Array, count: int, speed_limit: float) -> None:
        """Take the latest measurements, (j, n), and the input that led to each, (j, m).

        Args:
            count: How many there have really been. The first stands for all the time before it.
            speed_limit: The m/s that a robot must keep to, even when it is let go after a hold.
        """
        steps = self._steps
        ranges = self._ranges
        if count <= steps or not len(ranges):
            return
        tried = self.disturbance + self._probes
        ends = self._forecaster.forecast(states[:-steps], inputs, steps, tried)[:, -1]
        gaps = self._gaps
        gaps[:-2] = ends[1:]
        gaps[-2] = states[-1]
        gaps[-1] = states[-1 - steps]
        gaps -= ends[0]
        gaps -= self._turns * np.rint(gaps / math.tau)
        gaps *= self._weights
        effects = gaps[:-2] / PROBE
        error = gaps[-2]
        if 0 < norm(effects) < math.inf and self._gate.admits(norm(error)):
            self._learn(effects, error - gaps[-1], error, speed_limit / self._speed)

    def _learn(self, effects: Array, moved: Array, error: Array, most: float) -> None:
        d = self.disturbance / self._ranges
        self.held = is_held(self._watches, d, effects, moved, error, self._steps, self._noise, most)
        if self.held:
            d = self._watches["anchor"]
        else:
            self._updates += 1
            caution = 1.0 if self._task.body.can_fall else self._caution.update(error)
            least = FAINT + SMALL_COMMANDS * (self._of_offsets @ self._information.diagonal())
            state = d, self._covariance, self._information
            kalman.update(
                *state, self._rates / caution, least, self._alike, self._updates, effects, error
            )
            d[self._parts.gain] *= self._gain_kept
        self.disturbance = self._ranges * d


def _errors(task: Task, model: Model | Plant, steps: int) -> Array:
    """The held-out error of each state after so many steps, (n,). A plant has none."""
    errors = model.description.errors if isinstance(model, Model) else {}
    found = np.array([errors.get(name, (0.0,))[:steps][-1] for name in task.state_names])
    if task.body.has_pose:
        found[:2] = norm(found[:2]) / math.sqrt(2)  # The world's x and y are alike.
    return found


def _speed(task: Task, model: Model | Plant) -> float:
    """About how fast a body can move, in m/s."""
    if not (task.body.has_pose and task.observer.enabled):
        return 1.0
    steps = task.mppi.horizon
    far = reach(task, model, input_scaling(task)[1], steps)[:, -1, task.body.position].max()
    return max(float(far) / (steps * task.dt), 0.01)
