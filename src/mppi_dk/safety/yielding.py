"""Telling someone else's commands from one's own, on a topic that carries both."""

import math
from collections import deque
from collections.abc import Hashable

QUIET = 1.0
"""Seconds that nobody else must have commanded before a node does."""
UNDER_WAY = 256
"""The most of one's own commands that may be sent and not yet heard."""


class RightOfWay:
    """Each command that is sent explains one that is heard. So a joystick's stop is noticed, even
    if it equals an earlier stop of one's own."""

    def __init__(self) -> None:
        self._unheard: deque[Hashable] = deque(maxlen=UNDER_WAY)
        self._overheard = -math.inf

    def sent(self, command: Hashable) -> None:
        self._unheard.append(command)

    def heard(self, command: Hashable, now: float) -> None:
        if command not in self._unheard:
            self.wait(now)
            return
        while self._unheard.popleft() != command:  # Those before it were lost.
            pass

    def wait(self, now: float) -> None:
        """Begin the quiet time."""
        self._overheard = now

    def yields(self, now: float) -> bool:
        return now - self._overheard <= QUIET
