"""A rigid body in motion over a ground."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.plants.base import Plant
from mppi_dk.plants.simulation import Simulation
from mppi_dk.task.bodies.rigid import Rigid

HARDEST, STEEPEST = 2.0, 0.6
"""The most m/s, and radians of tilt, of a landing that it survives."""
BODY = Rigid()
HEIGHT = BODY.state_names.index("z")
TILTS = [*map(BODY.state_names.index, BODY.tilts)]


class Flight(Simulation):
    """On the ground it stands level and still, until its thrust lifts it.

    Attributes:
        crashed: Whether it has come down too hard or too steeply. It then never moves again.
    """

    def __init__(self, plant: Plant, state: ArrayLike, ground: float) -> None:
        super().__init__(plant, state)
        self._ground = ground
        self.crashed = False

    def step(self, command: ArrayLike) -> Array:
        before = self.state
        if self.crashed or super().step(command)[HEIGHT] >= self._ground:
            return self.state
        speed = np.linalg.norm(before[BODY.linear])
        self.crashed = bool(speed > HARDEST or np.abs(before[TILTS]).max() > STEEPEST)
        self.state = before.copy()
        self.state[HEIGHT] = self._ground
        self.state[BODY.velocity] = 0.0
        if not self.crashed:
            self.state[TILTS] = 0.0
        return self.state
