"""The router's states. docs/architecture.md draws them."""

from enum import Enum, auto
from typing import NamedTuple

from mppi_dk.arrays import Array
from mppi_dk.navigation.reference.path import Path


class RouteKind(Enum):
    DIRECT = auto()
    """The path itself, or the straight line to the goal."""
    RETURN = auto()
    """Straight back from far off the path."""
    DETOUR = auto()
    """A way round obstacles, or a manoeuvre between them, that ends facing along the direct way."""
    ASKEW = auto()
    """Backwards or sideways along the direct way, which has no room in sight to face along it."""
    EDGING = auto()
    """A wide arc away from a wall that is too close beside the robot for it to turn."""
    DEAD_END = auto()
    """There is no way on, so this one only leads up to the obstacle."""
    APPROACH = auto()
    """A robot that cannot reverse faces the goal and drives up, whatever yaw is wanted there."""
    LOOP = auto()
    """One that cannot turn on the spot either comes round to the goal from behind."""
    PARKING = auto()
    """Either has got there, and the goal's cost does the rest."""


class Route(NamedTuple):
    kind: RouteKind
    way: Path | None = None
    """What to follow in place of the direct way."""
    exit: float = 0.0
    """The place on a detour at which it meets the direct way."""
    rejoin: float = 0.0
    """The same place on the path."""
    given: Array | None = None
    """That path, or the goal, as it was given."""
    heading: float | None = None
    """The yaw to reach the goal with, in place of its own."""

    @property
    def detours(self) -> bool:
        """Whether it departs from what the robot was told to follow."""
        return self.kind in (RouteKind.RETURN, RouteKind.DETOUR, RouteKind.ASKEW, RouteKind.EDGING)
