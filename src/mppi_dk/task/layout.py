"""A robot's states, inputs and period: what a task and a model must agree on."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.task.settings import Settings

POSE = ("x", "y", "yaw")
VELOCITY = ("vx", "vy", "wz")
PLANAR = POSE + VELOCITY


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise ValueError(f"the lower limit {limits[0]:g} is above the upper one {limits[1]:g}")
    return limits


Limits = Annotated[tuple[float, float], AfterValidator(_ordered)]


class State(Settings):
    """One measured quantity."""

    name: str = Field(min_length=1)
    """Its name in logs, messages and cost terms."""
    unit: str = ""
    """Its SI unit, for plots and the model file."""
    angle: bool = False
    """Whether it wraps at pi. A planar robot's `yaw` always does."""


class Input(Settings):
    """One commanded quantity."""

    name: str = Field(min_length=1)
    """Its name in logs, messages and cost terms."""
    unit: str = ""
    """Its SI unit, for plots and the model file."""
    limits: Limits
    """The lowest and highest command. Equal limits hold the input fixed."""
    rest: float = 0.0
    """The command that means "stop". It is moved inside the limits."""
    rate: PositiveFloat | tuple[PositiveFloat, PositiveFloat] | None = None
    """How fast the command may change, per second: one number, or one for speeding up (away from
    `rest`) and one for slowing down. Unset: the ramp that the logs or `applied` show, if any."""


class Layout(Settings):
    """The order and meaning of the entries of state and input vectors."""

    dt: PositiveFloat
    """The control period and the model's step, in seconds."""
    states: tuple[State, ...] = Field(min_length=1, max_length=64)
    """What is measured. A robot whose states start with `x y yaw vx vy wz` is planar."""
    inputs: tuple[Input, ...] = Field(min_length=1, max_length=32)
    """What is commanded."""

    @model_validator(mode="after")
    def _names_are_unique(self) -> "Layout":
        names = self.state_names + self.input_names
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{name!r} names two states or inputs; rename one")
        return self

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @cached_property
    def input_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.inputs)

    @cached_property
    def planar(self) -> bool:
        return self.state_names[: len(PLANAR)] == PLANAR

    @cached_property
    def angles(self) -> tuple[bool, ...]:
        """For each state, whether it wraps."""
        return tuple(state.angle or (self.planar and state.name == "yaw") for state in self.states)

    @property
    def low(self) -> Array:
        return np.array([item.limits[0] for item in self.inputs])

    @property
    def high(self) -> Array:
        return np.array([item.limits[1] for item in self.inputs])

    @property
    def rest(self) -> Array:
        """The command that stops the robot, (m,)."""
        return np.clip([item.rest for item in self.inputs], self.low, self.high)

    @property
    def rates(self) -> Array:
        """How fast each command may speed up and slow down, (2, m). Infinite if it may jump."""
        return np.array([np.broadcast_to(item.rate or np.inf, 2) for item in self.inputs], float).T

    @property
    def layout(self) -> "Layout":
        """The layout alone, without what a subclass adds."""
        return Layout(dt=self.dt, states=self.states, inputs=self.inputs)

    def state_vector(self, values: Mapping[str, float]) -> Array:
        """Named values in the order of the states, with zero for the others."""
        return np.array([values.get(name, 0.0) for name in self.state_names])

    def input_vector(self, values: Mapping[str, float]) -> Array:
        """Named values in the order of the inputs, with zero for the others."""
        return np.array([values.get(name, 0.0) for name in self.input_names])

    def difference(self, states: Array, others: Array) -> Array:
        """`states - others`, (..., n), with angles taken the short way round."""
        plain = states - others
        return np.where(self.angles, wrap(plain), plain)
