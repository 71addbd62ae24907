"""Plain least squares, by which traits of a robot are read off its logs."""

import numpy as np

from mppi_dk.arrays import Array


def regress(known: Array, wanted: Array) -> tuple[Array, Array]:
    """The weights of least squares, and what they miss."""
    weights = np.linalg.lstsq(known, wanted, rcond=None)[0]
    return weights, wanted - known @ weights
