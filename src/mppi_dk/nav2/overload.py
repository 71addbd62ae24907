"""A tree that tires of waiting for a goal's acceptance gives up, and cancels nothing."""

import math

from mppi_dk.nav2.configuration import ACKNOWLEDGEMENT
from mppi_dk.nav2.follower import Code, Failure

MAX_TICK_GAP = ACKNOWLEDGEMENT / 2000
"""Seconds. Half the tree's timeout, since a goal in a growing queue waits longer than a tick."""
COOLDOWN = 5.0
"""Seconds after an overload in which a goal may still date from it. One that was dropped
meanwhile is sent again at the writer's next heartbeat, and Fast DDS has one every 3 s."""


class OverloadDetector:
    """Tells from the gaps between a timer's ticks that a goal may have waited too long.

    Its times are real ones, as the tree's are.
    """

    def __init__(self) -> None:
        self._ticked = math.inf
        self._ended = -math.inf
        self._seconds = 0.0

    def tick(self, now: float) -> None:
        self._notice(now)
        self._ticked = now

    def check(self, now: float) -> None:
        """Refuse a goal that comes out of an overload, or the robot would drive on for nobody."""
        self._notice(now)
        if now - self._ended < COOLDOWN:
            raise Failure(
                Code.CONTROLLER_TIMED_OUT,
                f"the server was held up for {self._seconds:.1f} s, so the tree may have given "
                "this goal up. The computer is too busy.",
            )

    def _notice(self, now: float) -> None:
        if (gap := now - self._ticked) > MAX_TICK_GAP:
            self._ended = now
            self._seconds = gap
