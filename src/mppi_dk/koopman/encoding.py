"""What a model learns of a state (its features), and how a state follows from them again."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Value, atan2, rotate, wrap
from mppi_dk.task import Layout
from mppi_dk.task.learning import Features
from mppi_dk.task.settings import Settings

TASK_STATE = ("dx", "dy", "dyaw", "cos_yaw", "sin_yaw", "vx", "vy", "wz")


class Integration(Settings):
    """How a robot's poses follow from its velocities, which depends on how it measures them.

    Velocities that are sampled at an instant need 0.5 for both; differences of poses need less.
    """

    blend: float = 0.0
    """The share of the old velocity in a step's mean velocity."""
    turn: float = 0.0
    """The share of a step's turn that applies to its displacement."""


def integrate(old: Sequence[Value], velocity: Sequence[Value], dt: float, by: Value) -> list[Value]:
    """The pose after the planar state `old`, given the body velocities at the step's end.

    `by` has the fields of an `Integration`.
    """
    x, y, yaw = old[:3]
    pairs = zip(old[3:6], velocity, strict=True)
    vx, vy, wz = (new + by.blend * (before - new) for before, new in pairs)
    east, north = rotate(vx, vy, yaw + by.turn * dt * wz)
    return [x + east * dt, y + north * dt, yaw + wz * dt]


FORMS = PLAIN, WRAPPED, COSINE, SINE = range(4)


class Feature(NamedTuple):
    """One of the `FORMS` of a state's entry, or if `relative`, of that less the goal's."""

    column: int
    form: int = PLAIN
    relative: bool = False


class Encoding(ABC):
    """A map between states, (..., n), and features, (..., size)."""

    features: Sequence[Feature]

    @property
    def size(self) -> int:
        return len(self.features)

    def encode(self, states: Array, goal: Array) -> Array:
        """The features of states."""
        forms: list[Callable[[Array], Array]] = [np.positive, wrap, np.cos, np.sin]
        encoded = np.empty((*states.shape[:-1], self.size))
        for index, (column, form, relative) in enumerate(self.features):
            values = states[..., column]
            encoded[..., index] = forms[form](values - goal[column] if relative else values)
        return encoded

    @abstractmethod
    def decode(self, features: Sequence[Value], old: Sequence[Value], known: Value) -> list[Value]:
        """The state that has these features and follows the state `old`. Angles may pass pi.

        `known` has the `goal` and the fields of an `Integration`.
        """


class Raw(Encoding):
    """Every state as it is, with angles within pi."""

    def __init__(self, layout: Layout) -> None:
        angles = enumerate(layout.angles)
        self.features = [Feature(column, WRAPPED if angle else PLAIN) for column, angle in angles]

    def decode(self, features: Sequence[Value], old: Sequence[Value], known: Value) -> list[Value]:
        return list(features)


class Dynamic(Encoding):
    """The plain states, then the angles' cosines and sines. A planar pose is integrated."""

    def __init__(self, layout: Layout) -> None:
        self._dt = layout.dt
        self._first = 3 if layout.planar else 0
        learned = np.arange(self._first, len(layout.states))
        wraps = np.array(layout.angles)[learned]
        self._plain, self._angles = learned[~wraps], learned[wraps]
        groups = (self._plain, PLAIN), (self._angles, COSINE), (self._angles, SINE)
        self.features = [Feature(int(column), form) for group, form in groups for column in group]

    def decode(self, features: Sequence[Value], old: Sequence[Value], known: Value) -> list[Value]:
        state = list(old)
        for place, index in enumerate(self._plain):
            state[index] = features[place]
        for place, index in enumerate(self._angles, start=len(self._plain)):
            state[index] = atan2(features[place + len(self._angles)], features[place])
        if self._first:
            state[:3] = integrate(old, state[3:6], self._dt, known)
        return state


class TaskState(Encoding):
    """The paper's s for the Go1, named in `TASK_STATE`: the pose is learned, less the goal's."""

    features = (
        Feature(0, relative=True),
        Feature(1, relative=True),
        Feature(2, WRAPPED, relative=True),
        Feature(2, COSINE),
        Feature(2, SINE),
        *map(Feature, (3, 4, 5)),
    )

    def decode(self, features: Sequence[Value], old: Sequence[Value], known: Value) -> list[Value]:
        return [*(features[index] + known.goal[index] for index in range(3)), *features[5:]]


def make_encoding(features: Features, layout: Layout) -> Encoding:
    if features == "dynamic":
        return Dynamic(layout)
    return Raw(layout) if features == "raw" else TaskState()
