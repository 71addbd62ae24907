"""Gaussian noise that is a function of a key and a counter, so every back end draws the same."""

import hashlib
import math
from functools import singledispatch

import numpy as np

from mppi_dk.kernel.arithmetic import Value, cos, log, sin, sqrt

Key = tuple[int, int]
"""Two 32-bit words."""

RADIUS_BITS, ANGLE_BITS = 20, 12
"""How a hashed word is split. 20 bits of radius cut the tails at 5.4 deviations."""


def make_key(seed: int, call: int) -> Key:
    digest = hashlib.blake2s(b"%d %d" % (seed, call), digest_size=8).digest()
    return divmod(int.from_bytes(digest, "little"), 2**32)


@singledispatch
def real(word: Value) -> Value:
    """An integer below 2^24 as a float."""
    return word.astype(np.float64)


def normal_pair(counter: Value, key: tuple[Value, Value]) -> tuple[Value, Value]:
    """Two independent standard normals for each unsigned 32-bit counter."""
    return box_muller(hashed(counter, key))


def hashed(counter: Value, key: tuple[Value, Value]) -> Value:
    """32 random bits. The multipliers are those of Chris Wellons's lowbias32."""
    word = counter + key[0]
    word = (word ^ (word >> 16)) * 0x7FEB352D + key[1]
    word = (word ^ (word >> 15)) * 0x846CA68B
    return word ^ (word >> 16)


@singledispatch
def box_muller(word: Value) -> tuple[Value, Value]:
    """Two standard normals from 32 random bits."""
    radius = sqrt(-2.0 * log((real(word >> ANGLE_BITS) + 0.5) / 2**RADIUS_BITS))
    angle = real(word & (2**ANGLE_BITS - 1)) * (math.tau / 2**ANGLE_BITS)
    return radius * cos(angle), radius * sin(angle)
