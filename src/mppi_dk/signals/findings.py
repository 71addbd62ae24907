"""What reading found in the logs, besides their episodes."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, SupportsInt

from mppi_dk.signals.recording import Series

Span = tuple[float, float]


@dataclass(frozen=True)
class Trace:
    """Enough of a recording to draw it."""

    states: Series
    kept: list[Span]
    """The first and the last time of each episode."""

    @classmethod
    def of(cls, states: Series, kept: list[Span]) -> "Trace":
        rows = [*range(0, len(states) - 1, len(states) // 2000 + 1), -1]
        return cls(states[rows], kept)


@dataclass
class Findings:
    """What was understood of one log."""

    path: str
    format: str = "CSV"
    sources: dict[str, str] = field(default_factory=dict)
    """The column or topic of each state and input."""
    state_rate: float | None = None
    """In Hz, as is `command_rate`."""
    command_rate: float | None = None
    clock_offset: float | None = None
    """Seconds that the states' stamps were ahead of the commands' clock. None for a CSV."""
    dropped: Counter[str] = field(default_factory=Counter)
    """How many measurements or transitions were left out, by reason."""
    measurements: int = 0
    """How many states were read, before any cleaning."""
    duration: float = 0.0
    """The seconds that they span, restarts aside."""
    warnings: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    """The titles and fields among the `sources`, as `logs.signals` would name them."""
    guessed: set[str] = field(default_factory=set)
    """The signals whose columns were found by a usual name, and not by their own."""
    ranges: dict[str, Span] = field(default_factory=dict)
    """The lowest and the highest command of each input, without the odd wild one."""
    wrapping: set[str] = field(default_factory=set)
    """The joints whose angles leap by a whole turn."""
    published: set[str] = field(default_factory=set)
    """The signals that were read from a driver's own messages, as they are live."""
    scales: dict[str, float] = field(default_factory=dict)
    """The factors that were found to correct states, before their `offsets`."""
    offsets: dict[str, float] = field(default_factory=dict)
    in_world: set[str] = field(default_factory=set)
    """The velocities that were turned from the world's frame."""
    tangled: set[str] = field(default_factory=set)
    """The velocities whose correction takes more than a scale and then that turn."""
    traces: list[Trace] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        rates = "state_rate", "command_rate", "clock_offset"
        keys = "path", "format", "sources", *rates, "dropped", "warnings"
        return {key: getattr(self, key) for key in keys}

    def drop(self, reason: str, count: SupportsInt) -> None:
        if int(count):
            self.dropped[reason] += int(count)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
