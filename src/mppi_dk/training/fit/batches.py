"""Windows of data as a fit takes them: standardised, with the kinematics taken out."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.model import input_scaling
from mppi_dk.training.data.windows import Windows
from mppi_dk.training.fit.rollout import Tangent

PERTURBATION = 1e-5
"""The step of the finite differences, in standard deviations."""


class Batch(NamedTuple):
    """k windows, each of a history and the steps that follow."""

    y: Tensor
    """The features, (k, history + steps, features)."""
    u: Tensor
    """The inputs between them."""
    real: Tensor
    """Whether each step lies within its episode, (steps, 1, k)."""
    tangent: Tangent | None


class Batches:
    def __init__(
        self, description: Description, windows: Windows, mean: Array, scale: Array
    ) -> None:
        self._encoding = description.encoding
        self._history = windows.history
        self._known = Named(**dict(description.integration))
        self._scaling = (mean, scale)
        old = self._encoding.encode(windows.states, np.array(description.goal))
        made = self._encoding.unsettle(old, old[windows.following], self._known)
        rest, reach = input_scaling(description.layout)
        self._y = _single((old - mean) / scale)
        self._made = _single((made - mean) / scale)
        inputs = description.layout.own_inputs(windows.inputs, windows.states)
        self._u = _single((inputs - rest) / reach)
        self._tangent = self._linearised(np.vstack([old.T, made.T]))
        if self._tangent:  # A fit is told how the exogenous states really went on.
            held = np.isin(self._tangent.exact, self._encoding.held)
            changes = self._y[windows.following] - self._y
            self._tangent.offsets[held] += changes.T[self._tangent.exact[held]]

    def take(self, rows: NDArray[np.int_]) -> Batch:
        steps = np.ascontiguousarray(rows[:, self._history - 1 :].T)
        tangent = self._tangent
        if tangent:
            slopes, offsets = (each.take(steps[:-1], axis=1) for each in tangent[-2:])
            tangent = tangent._replace(slopes=slopes, offsets=offsets)
        y = self._y.take(rows, axis=0)
        u = self._u.take(rows[:, :-1], axis=0)
        real = _single(steps[1:, None] > steps[:-1, None])
        return Batch(torch.from_numpy(y), torch.from_numpy(u), torch.from_numpy(real), tangent)

    def changes(self, rows: NDArray[np.int_]) -> Tensor:
        """What the transition should add to the features at each step, (k, steps, features)."""
        steps = rows[:, self._history - 1 : -1]
        return torch.from_numpy(self._made[steps] - self._y[steps])

    def _linearised(self, point: Array) -> Tangent | None:
        """The tangent at every row of the data, from its old features above its learned ones."""
        encoding = self._encoding
        size = self._encoding.size
        if not len(exact := np.array(encoding.exact, dtype=int)):
            return None
        mean, scale = (np.tile(each, 2)[:, None] for each in self._scaling)

        def settled(values: list[Array]) -> Array:
            features = np.array(encoding.settle(values[:size], values[size:], self._known))
            return np.asarray((features[exact] - mean[exact]) / scale[exact])

        middle = settled(list(point))
        entries = []
        offsets = middle.copy()
        for source, values in enumerate(point):
            perturbed = [
                *point[:source],
                values + PERTURBATION * scale[source],
                *point[source + 1 :],
            ]
            slopes = (settled(perturbed) - middle) / PERTURBATION
            offsets -= slopes * (values - mean[source]) / scale[source]
            moved = np.flatnonzero(slopes.any(axis=1))
            entries += [(source, target, _single(slopes[target])) for target in moved]
        sources, targets, slopes = map(np.array, zip(*entries, strict=True))
        return Tangent(exact, sources, targets, slopes, _single(offsets))


def _single(values: NDArray[np.generic]) -> Array:
    return np.ascontiguousarray(values, dtype=np.float32)
