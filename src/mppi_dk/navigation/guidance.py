"""What navigation knows of the world. It outlasts a change of model or settings."""

import math
from dataclasses import dataclass, field

from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.reference.trajectory import Trajectory
from mppi_dk.navigation.world.obstacles import Obstacles


@dataclass
class WorldModel:
    """What to follow and what to avoid, in the frame of the states."""

    course: Path | None = None
    """The path or detour to follow in this step, in place of the goal."""
    trajectory: Trajectory | None = None
    """Timed states to follow, likewise."""
    speed_limit: float = math.inf
    pace: float = 1.0
    """The speed to follow a course at: `path.speed`, unless the robot or a limit is slower."""
    obstacles: Obstacles = field(default_factory=Obstacles)
