"""Gaussian noise that is read, not drawn: every back end finds the same for the same key."""

import hashlib
import struct

import numpy as np
from scipy.special import ndtri

from mppi_dk.arrays import Array
from mppi_dk.kernel import BLOCK
from mppi_dk.kernel.arithmetic import Value

Key = tuple[int, int]
"""Two 32-bit words."""

LEAST_PERIOD = 4096
"""This many fit the first-level cache, and reach 3.7 deviations."""


def make_key(seed: int, call: int) -> Key:
    digest = hashlib.blake2s(b"%d %d" % (seed, call), digest_size=8).digest()
    return struct.unpack("<II", digest)


class NoisePool:
    """The normal distribution's quantiles, shuffled and repeating.

    Each of a key's `rows` is a run of `draws` values, from a start that no other row has. So the
    values of a row are all different, and rows are uncorrelated.
    """

    def __init__(self, rows: int, draws: int) -> None:
        self.period = 1 << (max(LEAST_PERIOD, rows, draws) - 1).bit_length()
        quantiles = ndtri((np.random.default_rng(0).permutation(self.period) + 0.5) / self.period)
        self.values: Array = np.resize(quantiles, self.period + draws + BLOCK)

    def start(self, row: Value, key: tuple[Value, Value]) -> Value:
        """An odd stride visits every place of a period before it returns."""
        return (key[0] + row * (2 * key[1] + 1)) % self.period
