"""Keeping the observer from winding up against a wall, an emergency stop or a hand.

A dead band or a sag gives way to a larger command, and a wall does not. So each part of the
disturbance may grow a little while the robot stays still in the direction that it acts in. If more
would be needed, the robot is held, and all that growth is given up. Since a sudden load can look
the same, that is tried again after pauses that grow ever longer.

Parts are in shares of their ranges, and states in the model's usual errors.
"""

import math
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import cached
from mppi_dk.mppi.kalman import dot

STILL = 3.0
"""A move of up to so many times the noise counts as none."""
HELD = 0.25
"""So does one of less than this share of what the commands should have done in a window."""
MOST_PUSH = 0.4
"""The share of its range by which a part may grow while nothing moves."""
LEAK = 0.04
"""The share of that growth that is accepted in a step, while the robot moves in other ways."""
FIRST_PAUSE, LONGER = 12, 5
"""The windows until the second try, and the factor on each further pause."""
SMOOTHING = 0.2
"""The share of the way that the lasting error moves to each new one."""

WATCH = np.dtype(
    [
        ("anchor", float),  # The part as it was when the robot last answered.
        ("lasting", float),  # The smoothed error in the part's direction.
        ("travel", float),  # How far the robot has moved in that direction since.
        ("still_for", float),  # In steps.
        ("held_for", float),  # Likewise.
        ("pause", float),  # The steps until the next try.
        ("adds", bool),  # Whether it could wind up: a factor cannot.
    ],
    align=True,
)
"""What is remembered of each part."""


def _is_held(
    watches: Any,
    d: Array,
    effects: Array,
    moved: Array,
    error: Array,
    steps: int,
    noise: float,
    most: float,
) -> bool:
    """Take the next window of the robot's motion, of so many `steps`.

    Args:
        watches: A `WATCH` for each part of d.
        effects: Of each part on the window's last state, (d, n).
        moved: How far the robot moved in it, (n,).
        error: How much farther that is than the model said under d, (n,).
        noise: That of a measurement.
        most: The share of its top speed that a robot which is let go may have.
    """
    under_way = dot(moved, moved) > STILL**2 * len(moved)
    for watch in watches:
        under_way &= not watch["held_for"]
    held = False
    for part, watch in enumerate(watches):
        effect = effects[part]
        size = math.sqrt(dot(effect, effect)) + 1e-9
        real = dot(effect, moved) / size
        missed = dot(effect, error) / size
        grown = d[part] - watch["anchor"]
        expected = real - missed - size * grown
        asked = abs(expected)
        lasting = watch["lasting"] + SMOOTHING * (missed - watch["lasting"])
        changed_sides = lasting * watch["lasting"] <= 0  # So the robot answers, if only a little.
        watch["lasting"] = lasting
        watch["travel"] += real / steps
        answered = abs(watch["travel"]) > max(HELD * asked, STILL * noise)
        if changed_sides or answered:
            recedes = answered and watch["travel"] * expected < 0  # No wall makes it do that.
            watch["anchor"] = d[part]
            watch["travel"] = 0.0
            watch["still_for"] = -steps * recedes
            watch["held_for"] = 0.0
            watch["pause"] = FIRST_PAUSE * steps
            continue
        watch["anchor"] += under_way * LEAK * grown
        watch["still_for"] += 1
        grown_too_much = abs(grown) > MOST_PUSH and watch["still_for"] >= steps
        would_speed = asked > max(most * size, STILL, abs(real) / HELD)
        can_tell = watch["adds"] and watch["still_for"] > 0 and MOST_PUSH * size > STILL
        if watch["held_for"] > watch["pause"]:
            watch["held_for"] = 0.0
            watch["pause"] *= LONGER
        if watch["held_for"] or (can_tell and (grown_too_much or would_speed)):
            watch["held_for"] += 1
            held = True
    return held


is_held = cached(_is_held, "windup")
