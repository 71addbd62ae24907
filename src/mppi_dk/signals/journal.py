"""What a controller pursues, how it stands, and what it avoids. Each is JSON in a String."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from mppi_dk.arrays import Array

NODE = "controller"
NODES = NODE, "controller_server"
"""Those that keep a journal."""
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


class Sighting(Entry):
    """The obstacles around the robot that the last entry did not have, in the states' frame."""

    circles: list[tuple[float, float, float]] = Field(default=[], repr=False)
    """x, y and radius."""
    points: list[tuple[float, float]] = Field(default=[], repr=False)
    """What sensors saw, and the occupied cells of a map."""


TOPICS: dict[type[Entry], str] = {
    Reference: "reference",
    StatusChange: "status_detail",
    Sighting: "sightings",
}
"""Their names under the controller's node, in the order of a `Journal`."""


class Journal(NamedTuple):
    """A controller's entries, each kind in the order of its times."""

    references: list[Reference]
    statuses: list[StatusChange]
    sightings: Sequence[Sighting] = ()
