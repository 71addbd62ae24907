"""A model in coordinates where A is 2 x 2 blocks: 2 products a lifted state, not r."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Table, Value, product
from mppi_dk.koopman.model import Model

MAX_CONDITION = 3e4
"""The change of coordinates magnifies float32's rounding. Here it reaches about 3e-4 of a state."""
FAINTEST = 1e-7
"""An input is taken to move its coordinate by at least this, which is float32's rounding."""


@dataclass(frozen=True)
class ModalForm:
    """Each block is turned and scaled so that the first two inputs move it by (1, 0) and (b, 1)."""

    into: Array
    """The modal coordinates are `z @ into`."""
    transition: Array
    readout: Array
    units: Array | None


def modal_form(model: Model) -> ModalForm | None:
    """None where the modes are too nearly parallel, or a step must `settle` the features."""
    if model.description.encoding.exact:
        return None
    size = model.size
    rows = model.transition.astype(np.float64)
    planes = _planes(rows[:size])
    if not np.linalg.cond(np.hstack(planes)) < MAX_CONDITION:
        return None
    constant = size + len(model.layout.inputs)
    into = np.hstack([_aligned(plane, rows[size:constant]) for plane in planes])
    back = np.linalg.inv(into)
    products = len(model.layout.inputs) * size * (model.method == "bilinear")
    for first in 0, *range(constant + 1, constant + 1 + products, size):
        rows[first : first + size] = back @ rows[first : first + size]
    pair = np.arange(size) // 2
    lengths = np.linalg.norm(into, axis=0)
    stray = rows[:size] @ into * lengths[:, None] / lengths
    if np.abs(stray[pair[:, None] != pair]).max(initial=0) > 1e-9:
        return None

    def turned(matrix: Array) -> Array:
        return np.vstack([back @ matrix[:size], matrix[size:]])

    units = None if model.units is None else turned(model.units)
    return ModalForm(into, rows @ into, turned(model.readout), units)


def _planes(matrix: Array) -> list[Array]:
    """An orthonormal basis for each pair of modes; last, for a single one, if one is left."""
    values, vectors = np.linalg.eig(matrix)
    planes = [np.stack([mode.real, mode.imag], axis=1) for mode in vectors.T[values.imag > 0]]
    real = vectors.real[:, [index for index in np.argsort(values) if values[index].imag == 0]]
    planes += [real[:, first : first + 2] for first in range(0, real.shape[1], 2)]
    return [np.linalg.qr(plane)[0] for plane in planes]


def _aligned(plane: Array, forced: Array) -> Array:
    """The plane's basis in which B is lower triangular, with ones on its diagonal."""
    turn, triangle = np.linalg.qr((forced @ plane).T, mode="complete")
    scales = np.ones(len(turn))
    diagonal = triangle.diagonal()
    scales[: len(diagonal)] = np.where(abs(diagonal) > FAINTEST, diagonal, FAINTEST)
    return np.asarray(plane @ turn / scales)


def advance_modal(
    z: Sequence[Value], u: Sequence[Value], transition: Table, others: Sequence[Value], rows: Table
) -> list[Value]:
    """`Model.advance` without the products that a modal transition makes needless.

    `others` are the regressors after the constant, if any, and `rows` their part of the transition.
    """
    size = len(z)
    advanced = []
    for column in range(size):
        own = column % 2
        first = column - column % 2
        used = [*enumerate(u, start=size)][own + 1 :] + [*enumerate(z)][first : first + 2]
        terms = (value * transition[row, column] for row, value in used)
        advanced.append(sum(chain(u[own : own + 1], terms), transition[size + len(u), column]))
    if not others:
        return advanced
    return [a + b for a, b in zip(advanced, product(rows, others), strict=True)]
