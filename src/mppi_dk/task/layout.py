"""A robot's states, inputs and period: what a task and a model must agree on."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from mppi_dk.arrays import Array, by_columns
from mppi_dk.errors import unknown
from mppi_dk.kernel.arithmetic import Value, rotate, wrap
from mppi_dk.task.bodies import Body, Jointed, Planar, Rigid
from mppi_dk.task.bodies.planar import PLANAR
from mppi_dk.task.settings import Settings

DECLARED_BODIES: dict[str, type[Body]] = {"rigid_body": Rigid}
"""By the value of `kinematics`."""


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
    """Whether it wraps at pi. A planar robot's `yaw` always does, as do a rigid body's angles."""
    rate_of: str | None = None
    """The state of which this is the rate of change. The model then integrates that one exactly.
    Unset: training finds such pairs in the data."""


class Input(Settings):
    """One commanded quantity."""

    name: str = Field(min_length=1)
    """Its name in logs, messages and cost terms."""
    unit: str = ""
    """Its SI unit, for plots and the model file."""
    limits: Limits
    """The lowest and highest command. Equal limits hold the input fixed."""
    rest: float = 0.0
    """The command that does least, such as no speed or the thrust of a hover. Plans start from it.
    It is moved inside the limits."""
    setpoint: str | None = None
    """The state for which this input is a position, as a servo's is. A stop then keeps that state
    where it is, and never sends `rest`."""
    frame: Literal["body", "world"] = "body"
    """`world`: it is a component of a vector in the world's frame, as PX4's velocity setpoints are.
    The first two such inputs are x and y, and a third is z."""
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
    kinematics: Literal["rigid_body"] | None = None
    """`rigid_body`: a free body under gravity, whose states start with `x y z roll pitch yaw vx vy
    vz wx wy wz`, with z up and the velocities in the body frame. `states` may then be left out."""

    @model_validator(mode="before")
    @classmethod
    def _name_the_bodys_states(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and data.get("kinematics")):
            return data
        pairs = DECLARED_BODIES.get(str(data["kinematics"]), Rigid)().units.items()
        return {"states": [{"name": name, "unit": unit} for name, unit in pairs]} | data

    @model_validator(mode="after")
    def _names_are_unique(self) -> "Layout":
        names = self.state_names + self.input_names
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{name!r} names two states or inputs; rename one")
        return self

    @model_validator(mode="after")
    def _kinematics_fit_the_states(self) -> "Layout":
        own = self.body.state_names
        if self.state_names[: len(own)] != own:
            raise ValueError(
                f"kinematics: {self.kinematics} needs states that start with {' '.join(own)}"
            )
        rates = [state for state in self.states if state.rate_of is not None]
        paired = [name for state in rates for name in (state.rate_of, state.name)]
        for state in rates:
            if state.rate_of not in self.state_names:
                fault = unknown("state", state.rate_of, self.state_names)
                raise ValueError(f"the rate_of of {state.name}: {fault}")
            if paired.count(state.name) + paired.count(state.rate_of) > 2:
                raise ValueError(
                    f"{state.name} has rate_of: {state.rate_of}, but a state can be in only one "
                    "pair of a position and its rate"
                )
        return self

    @model_validator(mode="after")
    def _setpoints_name_states(self) -> "Layout":
        for item in self.inputs:
            if item.setpoint is not None and item.setpoint not in self.state_names:
                fault = unknown("state", item.setpoint, self.state_names)
                raise ValueError(f"the setpoint of {item.name}: {fault}")
        return self

    @model_validator(mode="after")
    def _world_inputs_are_a_vector(self) -> "Layout":
        count = len(self.world_inputs)
        if count and not self.body.has_pose:
            raise ValueError("an input with `frame: world` needs a robot whose states have a pose")
        if count and not 2 <= count <= len(self.body.position_names):
            axes = ", ".join(self.body.position_names)
            raise ValueError(
                f"`frame: world` marks the components of one vector ({axes}), from x and y on; "
                f"{count} of the inputs have it"
            )
        return self

    @cached_property
    def world_inputs(self) -> tuple[int, ...]:
        """The indices of the inputs that are in the world's frame."""
        return tuple(index for index, item in enumerate(self.inputs) if item.frame == "world")

    def along_heading(self, u: Sequence[Value], state: Sequence[Value]) -> list[Value]:
        """The inputs as a model takes them: those of the world point ahead and to the left."""
        u = list(u)
        if self.world_inputs:
            east, north = self.world_inputs[:2]
            u[east], u[north] = rotate(u[east], u[north], -state[self.state_names.index("yaw")])
        return u

    def own_inputs(self, inputs: Array, states: Array) -> Array:
        """The same for inputs, (..., m), that are applied in states, (..., n)."""
        return by_columns(self.along_heading, inputs, states) if self.world_inputs else inputs

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @cached_property
    def input_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.inputs)

    @cached_property
    def body(self) -> Body:
        """The kind of robot, by `kinematics` or else by the names of the first states."""
        if self.kinematics:
            return DECLARED_BODIES[self.kinematics]()
        return Planar() if self.planar else Jointed()

    @property
    def planar(self) -> bool:
        """Whether the states start with `x y yaw vx vy wz`. It only chooses the `body`."""
        return self.state_names[: len(PLANAR)] == PLANAR

    @cached_property
    def angles(self) -> tuple[bool, ...]:
        """For each state, whether it wraps."""
        turns = self.body.orientation_names
        return tuple(state.angle or state.name in turns for state in self.states)

    @property
    def low(self) -> Array:
        return np.array([item.limits[0] for item in self.inputs])

    @property
    def high(self) -> Array:
        return np.array([item.limits[1] for item in self.inputs])

    @property
    def rest(self) -> Array:
        """The command that does least, (m,)."""
        return np.clip([item.rest for item in self.inputs], self.low, self.high)

    def rest_at(self, state: Array) -> Array:
        """`rest`, (m,), but with each setpoint at its state's place in `state`, (n,)."""
        command = self.rest
        for index, item in enumerate(self.inputs):
            if item.setpoint:
                command[index] = state[self.state_names.index(item.setpoint)]
        return np.asarray(command.clip(self.low, self.high))

    @property
    def extremes(self) -> Array:
        """Commands, (k, m), with each input at a limit or at rest: all of them, or 81 at random."""
        levels = np.array([self.low, self.rest, self.high]).T
        if len(levels) <= 4:
            return np.array([*product(*levels)])
        picks = np.random.default_rng(0).integers(3, size=(81, len(levels)))
        return np.asarray(levels[np.arange(len(levels)), picks])

    @property
    def rates(self) -> Array:
        """How fast each command may speed up and slow down, (2, m). Infinite if it may jump."""
        return np.array([np.broadcast_to(item.rate or np.inf, 2) for item in self.inputs], float).T

    @property
    def layout(self) -> "Layout":
        """The layout alone, without what a subclass adds."""
        return Layout(**{key: getattr(self, key) for key in Layout.model_fields})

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
