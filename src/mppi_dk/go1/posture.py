"""Standing up and lying down, by what the robot reports of itself."""

import math

from mppi_dk.go1.wire import DOWN, Mode, State

Posture = tuple[tuple[Mode, float], ...]
"""Modes, each with the seconds for which it is sent."""
STAND: Posture = ((Mode.STAND_UP, 2.0), (Mode.FORCE_STAND, 0.5))
LIE_DOWN: Posture = ((Mode.FORCE_STAND, 0.5), (Mode.LIE_DOWN, 2.0))

WALKABLE = Mode.IDLE, Mode.FORCE_STAND, Mode.WALK
LOW = 0.15
"""A trunk that is lower than this, in metres, is not on its legs. A height of 0 is unknown."""
SETTLED = 0.4
"""Seconds that the robot must have been at rest before a posture begins."""
POSTURE_TIMEOUT = 5.0
"""Seconds after which a posture that could not begin is dropped, lest it surprise someone."""


def lying(state: State) -> bool:
    return state.mode in DOWN or 0 < state.height < LOW


def unfit_to_walk(state: State) -> str | None:
    """Why a robot that reports this must not be told to walk, if there is a reason."""
    if state.mode == Mode.DAMPING:
        return "the robot is in damping mode; call stand"
    if lying(state):
        return "the robot is lying down; call stand"
    if state.mode not in WALKABLE:
        return f"the robot is in mode {state.mode}, in which it does not walk; call stand"
    return None


class Sequence:
    """The modes of one posture, which begin once the robot is at rest.

    Attributes:
        over: Whether there is nothing more to send.
        dropped: Whether that is because the robot did not come to rest.
    """

    def __init__(self, posture: Posture, now: float) -> None:
        self._posture = posture
        self._asked = now
        self._begun = math.inf
        self.over = self.dropped = False

    def mode(self, now: float, state: State, rested: float) -> Mode:
        """What to send now, to a robot that has been at rest for so many seconds."""
        if self._begun > now:
            if rested < SETTLED:
                self.over = self.dropped = now - self._asked > POSTURE_TIMEOUT
                return Mode.IDLE
            self._begun = now
            if lying(state) and self._posture == LIE_DOWN:
                self._posture = ()  # Its first mode would ask the robot to stand.
        end = self._begun
        for mode, duration in self._posture:
            if now < (end := end + duration) and state.mode != Mode.WALK:
                return mode
        self.over = True
        return Mode.IDLE
