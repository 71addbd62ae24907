"""What every kind of robot must be able to say and do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.geometry.poses import SPATIAL_POSE
from mppi_dk.geometry.shape import Shape
from mppi_dk.kernel.arithmetic import Value


class Body(ABC):
    """A robot's pose and velocities: the part of its motion that needs no learning.

    A state starts with the pose, in the world's frame: a position in metres, and then an
    orientation in radians. As many velocities follow, in the body's own frame. Any further states,
    such as joints, are the task's. Methods over `Value`s run in the kernel too.

    Attributes:
        pose, position, orientation, velocity, linear, angular: Where those are in a state.
        after_pose: All the other states.
        extra: The states that are not the body's.
        state_names: Those of the pose and the velocities.
        rate_pairs: The index of each coordinate of the pose, and that of its velocity.
        has_pose: Whether it moves through the world, and so has a frame of its own.
    """

    position_names: ClassVar[tuple[str, ...]] = ()
    orientation_names: ClassVar[tuple[str, ...]] = ()
    """They wrap at pi."""
    velocity_names: ClassVar[tuple[str, ...]] = ()
    tilts: ClassVar[tuple[str, ...]] = ()
    """The angles from the horizontal. They are zero at a standstill, and gravity acts by them."""
    tolerance_groups: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The names, besides those of states, that a tolerance may have, and the states of each."""
    short_forms: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """The states that may stand for all of them in a reference. A goal needs the first."""
    tracking_weights: ClassVar[Mapping[str, float]] = {}
    """The usual weights on the errors from a trajectory. With none, the goal's serve."""
    holding_slack: ClassVar[Mapping[str, float]] = {}
    """How far a state may stray while the robot is held still, in place of its tolerance."""
    error_names: ClassVar[tuple[str, ...]] = ()
    """The errors by which a predicted pose is judged: those of states, or of `rms_errors`."""
    rotation_share: ClassVar[str] = ""
    """The field of an `Integration` that it reads besides `blend`."""
    max_turn_rate: ClassVar[float] = 40.0
    """In rad/s. A logged angle that usually changes faster is in degrees."""

    navigates: ClassVar[bool] = False
    """Whether it drives over a floor plan, so that paths, maps, lidars and stop curves apply."""
    can_fall: ClassVar[bool] = True
    """Whether gravity may move it. It is then held still by a command, even without states."""
    flies: ClassVar[bool] = False
    """Whether nothing but its own thrust bears its weight."""

    def __init__(self) -> None:
        self.pose_names = self.position_names + self.orientation_names
        self.state_names = self.pose_names + self.velocity_names
        self.has_pose = bool(self.pose_names)
        axes = len(self.position_names)
        size = len(self.pose_names)
        self.pose = slice(0, size)
        self.position = slice(0, axes)
        self.orientation = slice(axes, size)
        self.velocity = slice(size, 2 * size)
        self.linear = slice(size, size + axes)
        self.angular = slice(size + axes, 2 * size)
        self.after_pose = slice(size, None)
        self.extra = slice(2 * size, None)
        self.rate_pairs = tuple((index, size + index) for index in range(size))

    @property
    def units(self) -> dict[str, str]:
        """The unit of each of its states, in their order."""
        pose = ["m"] * len(self.position_names) + ["rad"] * len(self.orientation_names)
        return dict(zip(self.state_names, pose + [f"{unit}/s" for unit in pose], strict=True))

    @property
    def goal_names(self) -> tuple[str, ...]:
        """The coordinates of the pose that a goal can choose, and that a stop keeps."""
        return tuple(name for name in self.pose_names if name not in self.tilts)

    @abstractmethod
    def integrate(
        self, old: Sequence[Value], velocity: Sequence[Value], dt: float, rule: Value
    ) -> list[Value]:
        """The pose `dt` seconds after the state `old`, given the velocities at the step's end.

        `rule` has the fields of an `Integration`. Angles may pass pi.
        """

    @abstractmethod
    def velocity_between(self, before: Array, after: Array, elapsed: float | Array) -> Array:
        """The velocities, (..., v), that lead from one pose to another in `elapsed` seconds.

        `before` and `after` are states or poses, (..., n). The frame is the body's, halfway.
        """

    @abstractmethod
    def place(self, rows: Array, frame: ArrayLike | None) -> Array:
        """Rows of first states, (..., c), that are given in `frame`, in the states' own frame.

        `frame` is the pose of the one in the other, or None if they are the same. Velocities are
        the body's, so they stay.
        """

    @abstractmethod
    def spatial_pose(self, state: Sequence[float] | Array) -> list[float]:
        """The x, y, z, roll, pitch and yaw of a state, (n,). Zero for what it does not have."""

    def shape(self, radius: float) -> Shape | None:
        """What it keeps clear of obstacles in space, if its states alone tell."""
        return None

    def pose_of(self, spatial_pose: Array) -> Array:
        """The inverse of `spatial_pose`: those of the six coordinates, (6,), that it has."""
        return spatial_pose[[SPATIAL_POSE.index(name) for name in self.pose_names]]

    def displacement(self, before: Array, after: Array) -> Array:
        """The metres, (..., axes), between states, (..., n), along axes that suit its motion."""
        return (after - before)[..., self.position]

    def to_own_frame(self, vector: Sequence[Value], state: Sequence[Value]) -> list[Value]:
        """A vector of the world, as the body sees it."""
        return list(vector)

    def to_world_frame(self, vector: Array, state: Array) -> Array:
        """The inverse of `to_own_frame`, for one vector, (axes,), and one state, (n,)."""
        return np.asarray(vector @ self.to_own_frame(list(np.eye(len(vector))), state.tolist()))

    def axes(self, state: Sequence[Value]) -> list[Value]:
        """Its orientation as direction cosines, which unlike angles never jump."""
        return []

    def vertical(self, state: Sequence[Value]) -> list[Value]:
        """The world's z axis in its own frame, if it has `tilts`."""
        return []

    def carried(self, state: Sequence[Value], flow: Sequence[Value]) -> list[Value]:
        """The state with a velocity of the world's frame, such as a current's, added to its own."""
        state = list(state)
        own = zip(state[self.linear], self.to_own_frame(flow, state), strict=True)
        state[self.linear] = [velocity + added for velocity, added in own]
        return state

    def exposed(self, state: Sequence[Value], ambient: Sequence[Value]) -> list[Value]:
        """What a state of the model is measured as, where the air or the water is not still.

        `ambient` is along the world's x and y. Unless a kind says otherwise, it is their velocity.
        """
        return self.carried(state, ambient)

    def swept(self, ambient: Sequence[Value]) -> Sequence[Value]:
        """The velocity that this adds to the model's position."""
        return ambient

    def strongest_ambient(self, speed: float) -> float:
        """The most of it that a robot of about this speed, in m/s, could withstand."""
        return 2 * speed

    def rms_errors(self, states: Array, others: Array) -> dict[str, Array]:
        """How far apart two sets of runs, (k, steps, n), are in whole poses: (steps,), by name."""
        squares = np.mean((states - others)[..., self.position] ** 2, axis=0)
        return {"position": np.sqrt(squares.sum(axis=1))} if self.has_pose else {}
