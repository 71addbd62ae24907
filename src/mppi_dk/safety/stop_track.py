"""Where a stop really ends: past the horizon, and no sooner than the logs say."""

import math

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import native

OVERRUN = 2.0, 30.0
"""The least and the most seconds past the horizon that a robot which still moves is followed."""

STILL = 0.03
"""Metres a second that count as a stop."""


@native("f8[:], f8[:, :], i8")
def peak_velocity(now: Array, states: Array, start: int) -> tuple[float, float]:
    """The vx and vy at the highest speed of a stop that begins after `start` steps.

    A robot that obeys late goes on speeding up, and the logs' stops were measured from that peak.
    """
    peak = states[start - 1] if start else now
    for state in states[start:]:
        if state[3] ** 2 + state[4] ** 2 > peak[3] ** 2 + peak[4] ** 2:
            peak = state
    return peak[3], peak[4]


@native("f8[:], f8[:, :], f8[:], f8, i8, f8, f8, f8[:, :], f8[:]")
def stop_track(
    now: Array,
    states: Array,
    origin: Array,
    dt: float,
    start: int,
    distance: float,
    swing: float,
    track: Array,
    travel: Array,
) -> tuple[int, float]:
    """Write a stop's x, y, yaw and time, (horizon + 3, 4), and the metres swept up to each row.

    `now` and `states`, (horizon, n), lack the `origin`. The stop begins after `start` steps, and
    the logs say that it takes `distance` metres. Gives the step at which the robot is fastest, and
    a measure of how far it gets in the first quarter of the horizon.
    """
    last, fastest, top = len(states), 0, 0.0
    for row in range(last + 1):
        state = states[row - 1] if row else now
        track[row, 0], track[row, 1] = state[0] + origin[0], state[1] + origin[1]
        track[row, 2], track[row, 3] = state[2], row * dt
        square = state[3] ** 2 + state[4] ** 2
        if square > top:
            fastest, top = row, square

    # Past the horizon, the robot slows no faster than it did at its end.
    late = max(last // 4, 1)
    east, north = (
        (track[last, 0] - track[last - 1, 0]) / dt,
        (track[last, 1] - track[last - 1, 1]) / dt,
    )
    speed, then = math.hypot(east, north), last + 1 - late
    earlier = (
        math.hypot(track[then, 0] - track[then - 1, 0], track[then, 1] - track[then - 1, 1]) / dt
    )
    seconds = speed * late * dt / max(earlier - speed, 1e-9) if speed > STILL else 0.0
    seconds = min(max(seconds, OVERRUN[0]), OVERRUN[1])
    track[last + 1, 0], track[last + 1, 1] = (
        track[last, 0] + east * seconds,
        track[last, 1] + north * seconds,
    )
    track[last + 1, 2], track[last + 1, 3] = track[last, 2], track[last, 3]

    # From its farthest point, it goes straight on for what the measured stop is longer.
    state = states[start - 1] if start else now
    cosine, sine = math.cos(state[2]), math.sin(state[2])
    east, north = cosine * state[3] - sine * state[4], sine * state[3] + cosine * state[4]
    farthest, most, advance = start, 0.0, 0.0
    for row in range(start, last + 1):
        ahead = (track[row, 0] - track[start, 0]) * east + (track[row, 1] - track[start, 1]) * north
        advance += ahead * (row <= late + 1)
        if ahead > most:
            farthest, most = row, ahead
    east = track[farthest, 0] - track[start, 0] + 1e-3 * east  # For a stop that takes no distance.
    north = track[farthest, 1] - track[start, 1] + 1e-3 * north
    missing = max(distance / max(math.hypot(east, north), 1e-9) - 1, 0.0)
    if not missing:
        farthest = last + 1
    track[last + 2, 0] = track[farthest, 0] + missing * east
    track[last + 2, 1] = track[farthest, 1] + missing * north
    track[last + 2, 2], track[last + 2, 3] = track[farthest, 2], track[last, 3]

    travel[0] = 0.0
    for row in range(1, last + 3):
        turn = (track[row, 2] - track[row - 1, 2] + math.pi) % math.tau - math.pi
        east, north = track[row, 0] - track[row - 1, 0], track[row, 1] - track[row - 1, 1]
        travel[row] = travel[row - 1] + math.sqrt(east * east + north * north) + swing * abs(turn)
    return fastest, advance
