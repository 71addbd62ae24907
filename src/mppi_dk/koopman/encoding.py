"""What a model learns of a state (its features), and how a state follows from them again."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Value, atan2, rotate, wrap
from mppi_dk.task import Layout
from mppi_dk.task.bodies import Body, Jointed
from mppi_dk.task.bodies.integration import blended
from mppi_dk.task.bodies.rigid import LINEAR, fall

TASK_STATE = ("dx", "dy", "dyaw", "cos_yaw", "sin_yaw", "vx", "vy", "wz")

FORMS = PLAIN, WRAPPED, COSINE, SINE, DOWN_Y, DOWN_Z = range(6)
"""The last two are of a roll and the pitch after it. With the pitch's sine, they are the direction
of gravity in a body's frame."""

TWIST, DOWN = slice(0, 6), slice(-3, None)
"""Among a rigid body's features: its velocities, and the direction of gravity."""

Pairs = Sequence[tuple[int, int]]
"""The index of each position whose rate is a state too, and the index of that."""


class Feature(NamedTuple):
    """One of the `FORMS` of a state's entry, or if `relative`, of that less the goal's."""

    column: int
    form: int = PLAIN
    relative: bool = False


class Encoding(ABC):
    """A map between states, (..., n), and features, (..., size)."""

    features: Sequence[Feature]
    body: Body = Jointed()
    """The body whose pose `decode` integrates. It has none where the pose is learned."""
    exact: Sequence[int] = ()
    """The features that `settle` changes."""
    integrated: Sequence[int] = ()
    """Those of them of which nothing is learned."""
    held: Sequence[int] = ()
    """Those of these that stay as they are."""
    velocities: Sequence[int] = ()
    """The features whose errors add up in a position."""

    @property
    def size(self) -> int:
        return len(self.features)

    def encode(self, states: Array, goal: Array) -> Array:
        """The features, (..., size), of states, (..., n). Some are relative to the goal, (n,)."""
        forms: list[Callable[[Array], Array]] = [np.positive, wrap, np.cos, np.sin]
        encoded = np.empty((*states.shape[:-1], self.size))
        for index, (column, form, relative) in enumerate(self.features):
            values = states[..., column]
            if form in (DOWN_Y, DOWN_Z):
                of_roll = np.sin(values) if form == DOWN_Y else np.cos(values)
                encoded[..., index] = -of_roll * np.cos(states[..., column + 1])
            else:
                encoded[..., index] = forms[form](values - goal[column] if relative else values)
        return encoded

    def settle(self, old: Sequence[Value], learned: Sequence[Value], known: Value) -> list[Value]:
        """The features after `old`: what a model made of them, with the kinematics added.

        `known` has the fields of an `Integration`.
        """
        return list(learned)

    def unsettle(self, old: Array, new: Array, known: Value) -> Array:
        """What a model must make of features, (..., size), for them to `settle` as they did."""
        learned = new.copy()
        for _ in range(4 * (len(self.exact) > len(self.integrated))):
            columns = (list(np.moveaxis(each, -1, 0)) for each in (old, learned))
            learned += new - np.stack(self.settle(next(columns), next(columns), known), axis=-1)
        learned[..., self.integrated] = old[..., self.integrated]
        return learned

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
    """The plain states, then the angles' cosines and sines.

    The pose of `body` is integrated and is no feature. By default that is the layout's, unless it
    tilts, which the motion depends on. The positions in `rates` are integrated too, but stay
    features for the same reason. The states that are `exogenous` stay as they are.
    """

    def __init__(
        self,
        layout: Layout,
        rates: Pairs = (),
        exogenous: Sequence[int] = (),
        body: Body | None = None,
    ) -> None:
        self._dt = layout.dt
        self.body = body or (Jointed() if layout.body.tilts else layout.body)
        others = range(len(layout.states))[self.body.after_pose]
        self._plain = [column for column in others if not layout.angles[column]]
        self._angles = [column for column in others if layout.angles[column]]
        groups = (self._plain, PLAIN), (self._angles, COSINE), (self._angles, SINE)
        self.features = [Feature(column, form) for group, form in groups for column in group]
        self._pairs = [(self._of(position), self._of(rate)[0]) for position, rate in rates]
        self.held = [place for column in exogenous for place in self._of(column)]
        positions = [place for places, _ in self._pairs for place in places]
        self.exact = self.integrated = positions + self.held
        self.velocities = [
            *range(len(self.body.velocity_names)),
            *(rate for _, rate in self._pairs),
        ]

    def _of(self, column: int) -> list[int]:
        return [place for place, feature in enumerate(self.features) if feature.column == column]

    def settle(self, old: Sequence[Value], learned: Sequence[Value], known: Value) -> list[Value]:
        new = list(learned)
        for place in self.held:
            new[place] = old[place]
        for index, ((first, *sine), rate) in enumerate(self._pairs):
            step = self._dt * blended(old[rate], new[rate], known.blends[index])
            if sine:
                new[first], new[sine[0]] = rotate(old[first], old[sine[0]], step)
            else:
                new[first] = old[first] + step
        return new

    def decode(self, features: Sequence[Value], old: Sequence[Value], known: Value) -> list[Value]:
        state = list(old)
        for place, index in enumerate(self._plain):
            state[index] = features[place]
        for place, index in enumerate(self._angles, start=len(self._plain)):
            state[index] = atan2(features[place + len(self._angles)], features[place])
        velocity = features[: len(self.body.velocity_names)]
        state[self.body.pose] = self.body.integrate(old, velocity, self._dt, known)
        return state


class Sliding(Dynamic):
    """As `Dynamic`, for a planar robot such as a boat, whose frame turns under its velocity. A
    model learns only what forces add.
    """

    def __init__(self, layout: Layout, rates: Pairs = (), exogenous: Sequence[int] = ()) -> None:
        super().__init__(layout, rates, exogenous)
        self.exact = [0, 1, *self.integrated]

    def settle(self, old: Sequence[Value], learned: Sequence[Value], known: Value) -> list[Value]:
        new = super().settle(old, learned, known)
        vx, vy, wz = (blended(old[index], learned[index], 0.5) for index in range(3))
        new[0] = new[0] + self._dt * wz * vy / known.coriolis
        new[1] = new[1] - self._dt * wz * vx * known.coriolis
        return new


class RigidBody(Dynamic):
    """As `Dynamic`, and last the direction of gravity. Of the linear velocity, a model learns only
    what the specific force adds.
    """

    def __init__(self, layout: Layout, rates: Pairs = (), exogenous: Sequence[int] = ()) -> None:
        super().__init__(layout, rates, exogenous, layout.body)
        self.integrated = [*self.integrated, *range(self.size, self.size + 3)]
        self.exact = [0, 1, 2, *self.integrated]
        roll, pitch = map(layout.state_names.index, layout.body.tilts)
        down = Feature(pitch, SINE), Feature(roll, DOWN_Y), Feature(roll, DOWN_Z)
        self.features = [*self.features, *down]

    def settle(self, old: Sequence[Value], learned: Sequence[Value], known: Value) -> list[Value]:
        new = super().settle(old, learned, known)
        new[LINEAR], new[DOWN] = fall(old[TWIST], learned[TWIST], old[DOWN], self._dt, known)
        return new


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
