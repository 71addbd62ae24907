"""A log's signals on one clock, before they are cleaned and resampled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array
from mppi_dk.task import Task

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Series:
    """Values, (k,) or (k, n), at times in seconds, (k,), that never go back."""

    times: Array
    values: Array

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Any) -> "Series":
        return Series(self.times[rows], self.values[rows])

    @property
    def period(self) -> float:
        return usual_step(self.times)

    def at(self, times: Array) -> Array:
        """The latest of the values, (k,), at each time. NaN before the first."""
        return np.append(np.nan, self.values)[np.searchsorted(self.times, times, side="right")]

    def sampled(self, times: Array) -> Array:
        """Likewise, but NaN where the latest is overdue."""
        age = times - Series(self.times, self.times).at(times + 1e-6)
        return np.where(age < 3 * self.period, self.at(times + 1e-6), np.nan)

    def held(self, task: Task, applied: bool = False) -> "Series":
        """With a NaN wherever a value lapses before the next one comes.

        A driver reports what it `applied` steadily while armed, so that lapses much sooner.
        """
        patience = hold = task.logs.command_timeout
        if applied:
            hold = min(1.2 * self.period, hold)
            patience = min(max(3 * self.period, 2 * task.dt), patience)
        last = np.flatnonzero(np.diff(self.times, append=np.inf) > patience + 1e-6)
        return Series(
            np.insert(self.times, last + 1, self.times[last] + hold),
            np.insert(self.values, last + 1, np.nan),
        )


@dataclass(frozen=True)
class Recording:
    """Restarts of the log's own clock appear here as gaps."""

    states: Series
    """NaN where a state was not logged."""
    commands: list[Series]
    """One for each input. NaN from when no command is known."""
    origin: float = 0.0
    """The stamp in a bag, in seconds, that is time zero here."""


def usual_step(times: Array) -> float:
    """The median of the steps forward in times, (k,); infinite if there is none."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else np.inf


def running_median(values: Array, width: int, edges: str = "mirror") -> Array:
    """That of values, (k,), over `width` of them."""
    from scipy.ndimage import median_filter  # Slow to import, and a robot never needs it.

    return np.asarray(median_filter(values, size=width, mode=edges))
