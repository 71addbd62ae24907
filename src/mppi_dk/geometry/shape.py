"""A robot in space, as a few spheres that move with some of its states."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, by_columns
from mppi_dk.geometry.rotations import Vector
from mppi_dk.kernel.arithmetic import Value


class Shape(ABC):
    """Its d coordinates are the states that place it: a drone's position, or an arm's joints.

    Attributes:
        states: The index of each coordinate in a state.
        radii: Those of its s spheres, (s,).
        parts: The numbers of the spheres of each rigid part.
        levers: About how many metres a unit of each coordinate moves it, (d,).
        limits: The lowest and the highest of each coordinate, (2, d).
        postures: Coordinates, (k, d), spread over all that it can take. None if it roams freely.
        structure: Shapes that agree in it have the same formula.
    """

    states: list[int]
    radii: Array
    parts: list[range]
    levers: Array
    limits: Array
    postures: Array | None = None
    structure: Hashable = ()

    @abstractmethod
    def centres(self, coordinates: Sequence[Value]) -> list[Vector]:
        """The x, y and z of each sphere. It runs in the kernel too."""

    def spheres(self, state: ArrayLike) -> Array:
        """Rows of x, y, z and radius, (..., s, 4), for states, (..., n)."""
        return self.spheres_at(np.asarray(state, dtype=float)[..., self.states])

    def spheres_at(self, coordinates: Array) -> Array:
        """The same for coordinates, (..., d)."""

        def rows(coordinates: Sequence[Value]) -> list[Value]:
            spheres = zip(self.centres(coordinates), self.radii, strict=True)
            return [value for centre, radius in spheres for value in (*centre, radius)]

        return by_columns(rows, coordinates).reshape(*coordinates.shape[:-1], -1, 4)


class Ball(Shape):
    """One sphere around a free body, whose states start with x, y and z."""

    def __init__(self, radius: float) -> None:
        self.states = [0, 1, 2]
        self.radii = np.array([radius])
        self.parts = [range(1)]
        self.levers = np.ones(3)
        self.limits = np.outer([-np.inf, np.inf], self.levers)

    def centres(self, coordinates: Sequence[Value]) -> list[Vector]:
        return [coordinates]
