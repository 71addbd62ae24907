"""What the controller reports."""

from enum import Enum


class Status(str, Enum):
    """What the controller made of its last step."""

    MOVING = "moving"
    ARRIVED = "arrived"
    STALLED = "stalled"
    """It keeps trying, but has come no closer for `goal.patience` seconds."""
    BLOCKED = "blocked"
    """Obstacles leave no safe way on, so it brakes. It goes on when they clear."""
    FAULT = "fault"
    """No sample had a finite cost, so it stopped the robot."""

    def __str__(self) -> str:
        return self.value
