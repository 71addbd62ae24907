"""The array type, and the check that every array from a user passes."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mppi_dk.errors import InputError

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def checked(values: ArrayLike, what: str, columns: Sequence[str], ndim: int = 1) -> Array:
    """A float64 copy of a vector (`ndim` 1) or of rows (2), finite, a value for each column."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        found = "something that is not an array of numbers"
    else:
        if ndim == 2 and array.shape == (0,):
            return array.reshape(0, len(columns))
        if array.ndim != ndim or array.shape[-1] != len(columns):
            found = f"shape {array.shape}"
        elif ndim == 1 and math.isfinite(sum(array.tolist())):  # Quicker, for a few values.
            return array
        elif not (finite := np.isfinite(array)).all():
            found = f"NaN or infinity in {columns[np.argwhere(~finite)[0, -1]]}"
        else:
            return array
    rows = "rows of " if ndim == 2 else ""
    raise InputError(
        f"{what}: expected {rows}{len(columns)} finite values ({', '.join(columns)}), got {found}"
    )


def checked_as(values: ArrayLike, what: str, *forms: tuple[str, ...], ndim: int = 2) -> Array:
    """`checked`, with the columns of any of the forms. An error names the first."""
    try:
        shape = np.shape(values)
    except ValueError:
        shape = ()
    columns = next((form for form in forms if shape[-1:] == (len(form),)), forms[0])
    return checked(values, what, columns, ndim)


def checked_age(age: object, what: str) -> float:
    """The seconds since something was measured."""
    if not (isinstance(age, Real) and 0 <= float(age) < math.inf):
        raise InputError(f"{what}: expected an age of 0 or more seconds, got {age!r}")
    return float(age)


def columns(rows: Array) -> list[Array]:
    """The n columns of an array, (..., n), as a formula takes its values."""
    return [rows[..., index] for index in range(rows.shape[-1])]


def by_columns(formula: Callable[..., Sequence[Any]], *arrays: Array) -> Array:
    """Run a formula on the `columns` of some arrays. Its results are the columns of a new one."""
    values = formula(*map(columns, arrays))
    result = np.empty((*np.broadcast_shapes(*map(np.shape, values)), len(values)))
    for index, value in enumerate(values):
        result[..., index] = value
    return result
