"""What a controller says that it pursues, and how it stands. Each is JSON in a String."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from mppi_dk.arrays import Array

REFERENCE = "reference"
STATUS = "status_detail"
"""The names of the topics, under the controller's node."""
NODE = "controller"
WAITING = "waiting"
"""The status of a controller that has nothing to pursue, or may not."""

Kind = Literal["goal", "path", "trajectory"]


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    time: float
    """The stamp of the last state, in seconds. The entry holds from then until the next one."""


class Reference(Entry):
    """What is pursued, in the frame of the states. A goal that moves is sent again as it does."""

    kind: Kind
    frame: str = ""
    names: list[str]
    """Those of the n states."""
    goal: list[float]
    """The state to end in, (n,)."""
    points: list[list[float]] = Field(default=[], repr=False)
    """The first c states along a path or a trajectory, (k, c)."""
    times: list[float] = Field(default=[], repr=False)
    """For a trajectory, the seconds after `time` at which each point is due, (k,)."""
    corrected: bool = False
    """Whether it is the last one still, which the localisation has moved."""

    @model_validator(mode="after")
    def _shapes_agree(self) -> "Reference":
        widths = {len(point) for point in self.points}
        if len(self.goal) != len(self.names):
            raise ValueError("the goal needs a value for each name")
        if self.kind != "goal" and not (len(widths) == 1 and 0 < min(widths) <= len(self.names)):
            raise ValueError("the points need the same number of states each")
        if self.kind == "trajectory" and len(self.times) != len(self.points):
            raise ValueError("a trajectory needs a time for each point")
        return self

    @property
    def rows(self) -> Array:
        """The points, (k, c)."""
        return np.array(self.points)


class StatusChange(Entry):
    status: str
    """A controller's `Status`, or else `stopped`, `refused` or `waiting`."""
    cause: str = ""


class Journal(NamedTuple):
    """A controller's entries, each kind in the order of its times."""

    references: list[Reference]
    statuses: list[StatusChange]
