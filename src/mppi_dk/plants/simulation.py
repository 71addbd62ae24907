"""A plant in motion."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.plants.base import Plant


class Simulation:
    """Holds a plant's state, (n,), or that of many copies, (..., n), and its delayed commands."""

    def __init__(self, plant: Plant, state: ArrayLike) -> None:
        self.plant = plant
        self.state: Array = np.array(state, dtype=np.float64)
        length = plant.memory + 1
        self._commands = deque([list(plant.idle)] * length, maxlen=length)

    def step(self, command: ArrayLike) -> Array:
        """Hold `command`, (..., m), for one period, and give the new state."""
        self._commands.appendleft(list(np.moveaxis(np.array(command, dtype=np.float64), -1, 0)))
        state = self.plant.advance(list(np.moveaxis(self.state, -1, 0)), self._commands)
        self.state = np.stack(state, axis=-1)
        return self.state
