"""Settings for logs in which the robot's signals are not found by themselves."""

from typing import Literal

from pydantic import PositiveFloat

from mppi_dk.task.settings import Settings

NOWHERE = "none"
QUATERNION = ("qx", "qy", "qz", "qw")


class Signal(Settings):
    """Where a log holds one quantity, which is `scale` times the logged value plus `offset`."""

    source: str | None = None
    """A table's column, or a bag's TOPIC:FIELD, as in `/rc/out:channels[0]`. `none` takes a
    velocity from the poses, or an angle from the quaternion. Unset: found by name."""
    scale: float | None = None
    """Takes the logged value to SI units. Unset: 1, or what a unit in the column's name implies."""
    offset: float = 0.0
    """Added after scaling."""


class Guesses(Settings):
    """What may be guessed of a log."""

    names: bool = True
    """Find a column by a usual name, and not only by its own or by its `source`."""
    angles: bool = True
    """Convert degrees and compass headings, and tell the order of a numbered quaternion."""
    velocities: bool = True
    """Correct a velocity's frame, sign or unit, or replace it, where the poses show a fault."""
    repeats: bool = True
    """Leave out a pose that was only repeated until the next one came."""


class LogSettings(Settings):
    """How bags and tables are read."""

    state_topic: str | None = None
    """The bag's topic with the measurements. Unset: found by type and name."""
    command_topic: str | None = None
    """The bag's topic with the commands. Unset: found by type and name."""
    signals: dict[str, Signal] = {}
    """By the name of a state or an input, or for a table also `t`, `episode` or `qx` to `qw`."""
    command_timeout: PositiveFloat = 1.0
    """Seconds that a logged command holds at most. Time without a command is left out."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of a CSV. Unset: told from its numbers."""
    columns: tuple[str, ...] = ()
    """The names of the columns, in order, for a table without a header or for one matrix."""
    rate: PositiveFloat | None = None
    """Rows in a second, for a table without a time column."""
    quaternion: Literal["wxyz", "xyzw"] | None = None
    """The order of a quaternion whose columns are numbered. Unset: the one that is upright."""
    frame: Literal["body", "world"] | None = None
    """The frame of the logged linear velocities. Unset: the one that agrees with the poses."""
    guess: Guesses = Guesses()

    @property
    def rescaled(self) -> tuple[str, ...]:
        """The names that have a scale or an offset."""
        return tuple(name for name, each in self.signals.items() if each.scale or each.offset)
