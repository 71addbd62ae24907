"""SOAP (Vyas et al., 2024): Adam along the principal axes of each matrix's gradients.

A history's columns are nearly alike, and what matters is how they differ. Adam, which scales each
weight on its own, takes many times more steps to find that.
"""

import math
from collections.abc import Sequence

import numpy as np
from torch import Tensor

from mppi_dk.arrays import Array

MOMENTUM = 0.9
MEMORY = 0.98
REFRESH = 20
"""Steps between two searches for the axes."""
LONGEST = 300
"""A matrix with a longer side gets plain Adam, since finding its axes would cost too much."""
WARM_UP = 0.1
"""The share of the steps over which the rate rises. It then falls to zero along a cosine."""


class Soap:
    """Steps the parameters in place, each with its own peak rate and weight decay."""

    def __init__(self, groups: Sequence[tuple[Tensor, float, float]], steps: int) -> None:
        self._parts = [_Matrix(*group) for group in groups if group[0].numel()]
        self._steps = steps
        self._done = 0

    def step(self) -> None:
        """Use up the gradients, with their norm clipped to 1."""
        self._done += 1
        share = self._done / (self._steps + 1)
        pace = min(share / WARM_UP, 1.0) * (1 + math.cos(math.pi * share)) / 2
        gradients = [part.take_gradient() for part in self._parts]
        norm = math.sqrt(sum(float(np.vdot(each, each)) for each in gradients))
        if math.isfinite(norm):
            for part, gradient in zip(self._parts, gradients, strict=True):
                part.step(gradient / max(norm, 1.0), pace)


class _Matrix:
    def __init__(self, parameter: Tensor, rate: float, decay: float) -> None:
        self._parameter = parameter
        self._rate = rate
        self._decay = decay
        self._values = np.atleast_2d(parameter.detach().numpy())
        self._mean = np.zeros_like(self._values)
        self._square = np.zeros_like(self._values)
        sides = self._values.shape if max(self._values.shape) <= LONGEST else ()
        self._spreads = [np.zeros((size, size), np.float32) for size in sides]
        self._axes = [np.eye(size, dtype=np.float32) for size in sides]
        self._count = 0

    def take_gradient(self) -> Array:
        gradient = self._parameter.grad
        self._parameter.grad = None
        assert gradient is not None
        return np.atleast_2d(gradient.numpy())

    def step(self, gradient: Array, pace: float) -> None:
        for spread, side in zip(self._spreads, (gradient, gradient.T), strict=False):
            spread *= MEMORY
            spread += side.dot(side.T.copy())
        if self._count % REFRESH == 0 or self._count < 4:
            self._find_axes()
        self._count += 1
        self._mean += (1 - MOMENTUM) * (gradient - self._mean)
        self._square += (1 - MEMORY) * (_along(self._axes, gradient) ** 2 - self._square)
        size = np.sqrt(self._square / (1 - MEMORY**self._count)) + 1e-8
        direction = _along([axes.T for axes in self._axes], _along(self._axes, self._mean) / size)
        self._values *= 1 - pace * self._rate * self._decay
        self._values -= pace * self._rate / (1 - MOMENTUM**self._count) * direction

    def _find_axes(self) -> None:
        """The mean squares go with them."""
        axes = [np.linalg.eigh(each.astype(float))[1].astype(np.float32) for each in self._spreads]
        turns = [old.T.dot(new) ** 2 for old, new in zip(self._axes, axes, strict=True)]
        self._axes = axes
        self._square = _along(turns, self._square)


def _along(axes: Sequence[Array], matrix: Array) -> Array:
    """The matrix in the axes of its rows and of its columns, if it has any."""
    return np.asarray(axes[0].T.dot(matrix).dot(axes[1])) if axes else matrix
