"""Settings of path following, of keeping clear of obstacles, and of a task's own scenario."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from mppi_dk.task.settings import Settings


class PathSettings(Settings):
    """How a robot follows a path."""

    speed: PositiveFloat = 0.5
    """Metres a second along the path, and along a detour. The robot slows for bends."""
    handover: PositiveFloat = 0.25
    """The last metres of a path, in which `costs.goal` takes over and parks the robot."""
    follow_yaw: bool = False
    """Whether the yaws of a path's poses count, so that the robot reverses where they say so.
    Otherwise it faces along the path, and only the last yaw counts."""
    detour: float | None = Field(None, ge=0, le=1000)
    """Metres to each side in which the robot looks for a way past obstacles. With 0 it stops in
    front of them. Unset: 5, or more for a fast or a large robot."""


class SafetySettings(Settings):
    """What counts as an obstacle, and how far from one the robot must be able to stop."""

    margin: NonNegativeFloat = 0.05
    """Metres to keep between the robot's outline and an obstacle, however slowly it moves.
    Unset, an arm keeps 2% of its reach."""
    floor: float | None = None
    """The height that a drone or an arm stays above, as it would above an obstacle."""
    deviations: NonNegativeFloat = 2.0
    """In motion, the margin grows by this many times the model's held-out position error over the
    length of a stop."""
    occupied: int = Field(65, ge=1, le=100)
    """A grid's cell is an obstacle from this value up. Use 100 for an inflated Nav2 costmap."""
    unknown: Literal["occupied", "free"] = "occupied"
    """What a grid's unknown cells count as."""
    memory: PositiveFloat = 10.0
    """Seconds for which a point is remembered, while its cloud cannot tell if it is still there."""


class ScenarioSettings(Settings):
    """What a controller starts with, until it is given something else."""

    path: tuple[tuple[float, float], ...] = ()
    """Points `[x, y]` to follow, in place of the goal."""
    obstacles: tuple[tuple[float, float, NonNegativeFloat], ...] = ()
    """Circles `[x, y, radius]`."""
