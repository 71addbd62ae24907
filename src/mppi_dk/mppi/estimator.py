"""The first stage of a step: from a measurement to the present state and the disturbance."""

import math
from numbers import Real

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.koopman import Model
from mppi_dk.mppi.disturbance import Disturbance
from mppi_dk.mppi.equilibrium import Equilibrium
from mppi_dk.mppi.estimate import History
from mppi_dk.mppi.forecaster import Forecaster
from mppi_dk.mppi.observer import Observer
from mppi_dk.mppi.pose_filter import PoseFilter
from mppi_dk.plants import Plant
from mppi_dk.task import Task
from mppi_dk.task.learning import MAX_HISTORY


class Estimator:
    """It makes up for a measurement's age, updates the observer, and filters the pose.

    Attributes:
        oldest: The greatest age that it can make up for, in seconds.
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
        self._parts = disturbance.parts
        self.oldest = (min(task.mppi.horizon, MAX_HISTORY) - 1) * task.dt
        self._pose_filter = PoseFilter(task, model)
        self.observer = Observer(task, model, disturbance, forecaster, equilibrium)

    def check(self, age: object) -> None:
        """Refuse an age that it cannot make up for. Clocks may be a period apart."""
        if age and not (isinstance(age, Real) and -self._task.dt <= float(age) <= self.oldest):
            raise InputError(
                f"age: expected from 0 to {self.oldest:.3g} s, as far as a plan sees, got {age!r}"
            )

    def update(self, history: History, age: float, speed_limit: float) -> Array:
        """The present state, (n,), where the history's last measurement is `age` seconds old."""
        late = self._backdate(history, age) if age > 0 else 0
        known = len(history.states) - late
        measured = history.states[:known], history.inputs[:known]
        self.observer.update(*measured, history.steps - late, speed_limit)
        if history.steps == 1:
            self._pose_filter.restart()
        drift = self.observer.disturbance[self._parts.drift]
        return self._pose_filter.filtered(history.states[-1], drift)

    def describe(self) -> dict[str, float]:
        """Each part of the disturbance, by a name such as `offset.thrust` or `drift.x`."""
        task = self._task
        names = {"offset": task.input_names, "gain": task.input_names, "slip": ("y",)}
        return {
            f"{kind}.{name}": value
            for kind, part in self._parts._asdict().items()
            for name, value in zip(
                names.get(kind, "xyz"), self.observer.disturbance[part].tolist(), strict=False
            )
        }

    def _backdate(self, history: History, age: float) -> int:
        """Move the last measurement to its time, and predict what followed. Gives the steps."""
        task = self._task
        late = math.floor(age / task.dt + 1e-6)
        states = history.states[: len(history.states) - late].copy()
        states[-1] = measured = history.states[-1]
        inputs = np.vstack([history.inputs, history.inputs[-1]])
        d = self.observer.disturbance[None]
        (future,) = self._forecaster.forecast(states, inputs, late + 1, d)
        track = np.vstack([measured, future])
        between = track[:-1] + (age / task.dt - late) * task.difference(track[1:], track[:-1])
        if np.isfinite(between).all():
            history.backdate(between)
        return late
