"""Checks of the speeds and the widths that come with a path."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError


def checked_speeds(speeds: ArrayLike | None, points: int) -> Array | None:
    """In m/s, (points,)."""
    if speeds is None:
        return None
    return _checked(speeds, (points,), f"speeds: expected {points} values in m/s")


def checked_widths(widths: ArrayLike | None, points: int) -> Array | None:
    """In metres, (points, 2)."""
    if widths is None:
        return None
    return _checked(widths, (points, 2), f"widths: expected {points} rows of metres (left, right)")


def _checked(values: ArrayLike, shape: tuple[int, ...], expected: str) -> Array:
    expected += ", one for each point of the path"
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{expected}, got something that is not an array of numbers") from None
    if array.shape != shape and (array.size or shape[0]):
        raise InputError(f"{expected}, got shape {array.shape}")
    wrong = ~np.isfinite(array) | (array < 0)
    if wrong.any():
        found = f"{array[wrong][0]:g} at point {np.argwhere(wrong)[0, 0]}"
        raise InputError(f"{expected}, finite and not negative, got {found}")
    return array
