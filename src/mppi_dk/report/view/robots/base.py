"""What the drawing of any robot can do."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.report.view.goal import Goal
from mppi_dk.report.view.scene import Scene
from mppi_dk.task import Task


class Drawing(ABC):
    """Attributes:

    axes: How many coordinates an obstacle has in it. With 0 it has none.
    hint: How its goal is moved.
    """

    axes: ClassVar[int] = 0
    hint: ClassVar[str] = "Drag a green ball to move the goal."
    scene: Scene

    @abstractmethod
    def places(self, states: Array, first: int) -> Array:
        """The tracks, (k, ..., steps, 3), that stand for runs of states, (k, steps, n).

        The runs begin `first` steps from now.
        """

    @abstractmethod
    def show(self, state: Array) -> None:
        """Draw the robot in a state, (n,)."""

    @abstractmethod
    def add_goal(self, goal: Goal) -> None:
        """Add the goal, with the handles that change it."""

    @abstractmethod
    def show_goal(self, goal: Goal) -> None: ...

    def reshape(self, task: Task) -> None:  # noqa: B027
        """Take settings that may have changed the robot's size."""

    def trace(
        self, name: str, states: Array, colours: Any, width: float, layer: float, first: int = 0
    ) -> None:
        """Draw runs of states. A higher `layer` covers a lower one."""
        lift = np.array([0, 0, layer * self.scene.size])
        self.scene.lines(name, self.places(states, first) + lift, colours, width)


def in_the_plane(x: Array, y: Array) -> Array:
    """Places, (..., 3)."""
    return np.stack(np.broadcast_arrays(x, y, 0.0), axis=-1)


def without_jumps(angles: Array) -> Array:
    """Runs of angles, (..., steps), with NaN where they wrap."""
    jumps = np.abs(np.diff(angles, prepend=angles[..., :1])) > np.pi
    return np.where(jumps, np.nan, angles)
