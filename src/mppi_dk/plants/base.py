"""What every plant is: one formula for a step, behind a delay on its inputs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar

from pydantic import PositiveFloat

from mppi_dk.errors import TaskError
from mppi_dk.kernel.arithmetic import Named, Value, rotate, wrap
from mppi_dk.task import Task
from mppi_dk.task.learning import MAX_HISTORY
from mppi_dk.task.settings import Settings


class Plant(Settings, ABC):
    """True dynamics. The fields of a subclass are its physical constants."""

    states: ClassVar[tuple[str, ...]]
    inputs: ClassVar[tuple[str, ...]]

    dt: PositiveFloat

    @abstractmethod
    def step(self, x: Named, u: Named) -> Sequence[Value]:
        """The states one period later, under the inputs that reach the actuators now."""

    @property
    def delays(self) -> tuple[float, ...]:
        """Seconds that each input takes to reach its actuator."""
        return (0.0,) * len(self.inputs)

    @property
    def lags(self) -> tuple[float, ...]:
        """The time constant of each actuator whose position is not among the states."""
        return (0.0,) * len(self.inputs)

    @property
    def idle(self) -> tuple[float, ...]:
        """The commands that it was given before a run starts."""
        return (0.0,) * len(self.inputs)

    @property
    def ground_height(self) -> float | None:
        """That of the ground under a simulator of it, if it flies."""
        return None

    @property
    def memory(self) -> int:
        """How many earlier commands are still under way."""
        pairs = zip(self.delays, self.lags, strict=True)
        return max(math.ceil(round(delay / self.dt, 9)) + self._fading(lag) for delay, lag in pairs)

    def check_fits(self, task: Task) -> None:
        """Refuse a task with other states, inputs or period."""
        ours = self.states, len(self.inputs), self.dt
        if ours != (task.state_names, len(task.inputs), task.dt):
            raise TaskError(
                f"{task.name}: the {type(self).__name__} plant has the states {self.states}, the "
                f"inputs {self.inputs} and a dt of {self.dt:g} s; the task has {task.state_names}, "
                f"{task.input_names} and {task.dt:g} s. Choose another, or set `simulator: null`."
            )
        if self.memory > MAX_HISTORY:
            raise TaskError(f"{task.name}: a plant's delay is at most {MAX_HISTORY} times dt.")

    def advance(self, state: Sequence[Value], commands: Sequence[Sequence[Value]]) -> list[Value]:
        """The next state, given the present command and then the `memory` ones before it."""
        arrived = []
        for index, (delay, lag) in enumerate(zip(self.delays, self.lags, strict=True)):
            whole, part = divmod(round(delay / self.dt, 9), 1)
            sent = [each[index] for each in commands][int(whole) :]
            if part:
                sent = [newer + part * (older - newer) for newer, older in pairwise(sent)]
            *later, value = sent[: self._fading(lag) + 1]
            for target in reversed(later):
                value = self.lagged(value, target, lag)
            arrived.append(value)
        return list(self.step(Named.of(self.states, state), Named.of(self.inputs, arrived)))

    def moved(self, x: Named, vx: Value, vy: Value, wz: Value) -> list[Value]:
        """A planar state after a period at these body velocities, turned by the old yaw."""
        east, north = rotate(vx, vy, x.yaw)
        pose = x.x + east * self.dt, x.y + north * self.dt, wrap(x.yaw + wz * self.dt)
        return [*pose, vx, vy, wz]

    def lagged(self, value: Value, target: Value, time_constant: float) -> Value:
        """A first-order lag, one period later."""
        return value + (target - value) * -math.expm1(-self.dt / time_constant)

    def _fading(self, lag: float) -> int:
        """The steps after which a lag has forgotten all but 2% of a command."""
        return math.ceil(round(4 * lag / self.dt, 9))
