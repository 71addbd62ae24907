"""Where a stop really ends, past the horizon and no sooner than the logs say, and how clear."""

import math
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import helper, native
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.navigation.columns import TIME, VX, VY, YAW, X, Y
from mppi_dk.navigation.vehicle import STILL, Vehicle
from mppi_dk.navigation.world.obstacles import Obstacles, clearances
from mppi_dk.safety.intrusion import intrusion

LEAST_OVERRUN, MOST_OVERRUN = 2.0, 30.0
"""Seconds past the horizon that a robot which still moves is followed."""

TIE = 1e-3
"""Metres of clearance that make no difference."""

EXTRA_ROWS = 3
"""A stop's track has the present, the horizon's steps, the overrun and the measured end."""


class Outcome(NamedTuple):
    """Of one way to stop."""

    slack: float
    """The least metres that it keeps beyond the margin, which grows as the robot moves."""
    clearance: float
    """The least that it keeps from an obstacle."""
    final: float
    """What it keeps at the horizon."""
    speed: float
    """What is left at the horizon, in m/s."""
    glides: bool
    """Whether it is longer than the measured stop with a push, which might then shorten it."""
    advance: float
    """How far on the robot gets early in it, in any unit."""
    runs_away: bool
    """Whether the robot first gets faster than it is, and than any stop was seen from."""
    struck: bool
    """Whether something that moves comes within the margin. All the above ignores such things."""
    intrusion: float
    """The metres that the robot drives at those, within the margin."""


def judge_stop(
    vehicle: Vehicle,
    obstacles: Obstacles,
    start: Predictor,
    states: Array,
    delay: int,
    pushing: bool,
) -> Outcome:
    """No stop counts as shorter than those that training measured.

    Args:
        states: The stop as predicted, less the origin, (horizon, n).
        delay: The steps after which it begins.
        pushing: Whether it commands more than rest.
    """
    measured = vehicle.measured
    dt = start.task.dt
    now = start.local_state
    velocity = _peak_velocity(now, states, delay)
    shortest = measured.distance(*velocity, pushing=True) + vehicle.last_glide
    distance = shortest if pushing else measured.distance(*velocity)

    track = np.empty((len(states) + EXTRA_ROWS, 4))
    travel = np.empty(len(track))
    outline = vehicle.outline
    swing = outline.swing
    fastest, advance = _track(now, states, start.origin, dt, delay, distance, swing, track, travel)

    found = clearances(outline, obstacles.standing, track[1:], vehicle.ceiling + TIE)
    clearance = float(found.min())
    if clearance < vehicle.ceiling:
        slack = float((found - _margins(vehicle, travel[1:])).min())
    else:
        slack = clearance - vehicle.ceiling
    struck = False
    intruded = 0.0
    if len(circles := obstacles.moving.boxes):
        margins = _margins(vehicle, travel)
        struck, intruded = intrusion(
            outline.corners, outline.radius, swing, circles, track, margins
        )

    last = len(states)
    vx, vy = states[fastest - 1, VX : VY + 1].tolist()
    return Outcome(
        slack=slack,
        clearance=clearance,
        final=found.item(last - 1),
        speed=math.dist(*track[last - 1 : last + 1, :2].tolist()) / dt,
        glides=travel.item(last + 1) - travel.item(delay) > 1.25 * shortest + 0.05,
        advance=advance,
        runs_away=fastest > 0 and math.hypot(vx, vy) > measured.top_speed(vx, vy),
        struck=struck,
        intrusion=intruded,
    )


def _margins(vehicle: Vehicle, travel: Array) -> Array:
    return np.asarray(np.fmin(vehicle.floor + vehicle.slope * travel, vehicle.ceiling))


@native("f8[:], f8[:, :], i8")
def _peak_velocity(now: Array, states: Array, delay: int) -> tuple[float, float]:
    """The vx and vy at the highest speed of a stop that begins after `delay` steps.

    A robot that obeys late goes on speeding up, and the logs' stops were measured from that peak.
    """
    peak = states[delay - 1] if delay else now
    for state in states[delay:]:
        if state[VX] ** 2 + state[VY] ** 2 > peak[VX] ** 2 + peak[VY] ** 2:
            peak = state
    return peak[VX], peak[VY]


@helper
def _overrun(track: Array, last: int, dt: float) -> None:
    """Write the row after `last`. Past the horizon, the robot slows no faster than at its end."""
    late = max(last // 4, 1)
    east = (track[last, X] - track[last - 1, X]) / dt
    north = (track[last, Y] - track[last - 1, Y]) / dt
    speed = math.hypot(east, north)
    then = last + 1 - late
    stride = math.hypot(track[then, X] - track[then - 1, X], track[then, Y] - track[then - 1, Y])
    seconds = speed * late * dt / max(stride / dt - speed, 1e-9) if speed > STILL else 0.0
    seconds = min(max(seconds, LEAST_OVERRUN), MOST_OVERRUN)
    track[last + 1, X] = track[last, X] + east * seconds
    track[last + 1, Y] = track[last, Y] + north * seconds
    track[last + 1, YAW] = track[last, YAW]
    track[last + 1, TIME] = track[last, TIME]


@helper
def _measured_end(track: Array, first: int, last: int, state: Array, distance: float) -> float:
    """Write the final row: straight on from the farthest, for what the measured stop is longer.

    The stop begins at the row `first`, in `state`. Gives a measure of how far it gets in the first
    quarter of the horizon.
    """
    cosine = math.cos(state[YAW])
    sine = math.sin(state[YAW])
    east = cosine * state[VX] - sine * state[VY]
    north = sine * state[VX] + cosine * state[VY]
    farthest = first
    most = 0.0
    advance = 0.0
    for row in range(first, last + 1):
        ahead = (track[row, X] - track[first, X]) * east + (track[row, Y] - track[first, Y]) * north
        advance += ahead * (row <= max(last // 4, 1) + 1)
        if ahead > most:
            farthest = row
            most = ahead
    east = track[farthest, X] - track[first, X] + 1e-3 * east  # For a stop that takes no distance.
    north = track[farthest, Y] - track[first, Y] + 1e-3 * north
    missing = max(distance / max(math.hypot(east, north), 1e-9) - 1, 0.0)
    if not missing:
        farthest = last + 1
    track[last + 2, X] = track[farthest, X] + missing * east
    track[last + 2, Y] = track[farthest, Y] + missing * north
    track[last + 2, YAW] = track[farthest, YAW]
    track[last + 2, TIME] = track[last, TIME]
    return advance


@native("f8[:], f8[:, :], f8[:], f8, i8, f8, f8, f8[:, :], f8[:]")
def _track(
    now: Array,
    states: Array,
    origin: Array,
    dt: float,
    delay: int,
    distance: float,
    swing: float,
    track: Array,
    travel: Array,
) -> tuple[int, float]:
    """Write a stop's track, and the metres swept up to each of its rows.

    `now` and `states` lack the `origin`, and the logs say that the stop takes `distance` metres.
    Gives the step at which the robot is fastest, and the stop's advance.
    """
    last = len(states)
    fastest = 0
    top = 0.0
    for row in range(last + 1):
        state = states[row - 1] if row else now
        track[row, X] = state[X] + origin[X]
        track[row, Y] = state[Y] + origin[Y]
        track[row, YAW] = state[YAW]
        track[row, TIME] = row * dt
        square = state[VX] ** 2 + state[VY] ** 2
        if square > top:
            fastest = row
            top = square
    _overrun(track, last, dt)
    advance = _measured_end(track, delay, last, states[delay - 1] if delay else now, distance)

    travel[0] = 0.0
    for row in range(1, len(track)):
        turn = (track[row, YAW] - track[row - 1, YAW] + math.pi) % math.tau - math.pi
        east = track[row, X] - track[row - 1, X]
        north = track[row, Y] - track[row - 1, Y]
        travel[row] = travel[row - 1] + math.sqrt(east * east + north * north) + swing * abs(turn)
    return fastest, advance
