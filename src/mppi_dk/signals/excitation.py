"""How well episodes exercise each input, and how late the robot answers it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout

BINS = 10
VISITED = 0.01
"""The share of the transitions, at most 20, with which a tenth of a range counts as visited."""
LONGEST_DELAY = 60
"""In steps. A model remembers few more."""
MAX_ROWS = 20_000


@dataclass(frozen=True)
class Excitation:
    """Of one input."""

    low: float
    high: float
    coverage: float
    """The share of the range between its limits that was visited."""
    delay: float | None
    """Seconds before a state responds. None if no state clearly does."""


def excitations(episodes: Sequence[Episode], layout: Layout) -> dict[str, Excitation]:
    inputs = np.concatenate([episode.inputs for episode in episodes])
    found = {}
    for item, values, delay in zip(layout.inputs, inputs.T, _delays(episodes, layout), strict=True):
        counts = np.histogram(values.clip(*item.limits), BINS, item.limits)[0]
        visited = np.mean(counts >= min(VISITED * len(values), 20))
        coverage = 1.0 if item.limits[0] == item.limits[1] else float(visited)
        found[item.name] = Excitation(float(values.min()), float(values.max()), coverage, delay)
    return found


def shortcomings(found: dict[str, Excitation], layout: Layout) -> list[str]:
    """A warning for each input of whose range less than half was visited."""
    return [
        f"{item.name} covers {found[item.name].coverage:.0%} of its range. Record it from "
        f"{item.limits[0]:g} to {item.limits[1]:g}, or narrow its limits."
        for item in layout.inputs
        if found[item.name].coverage < 0.5
    ]


def _delays(episodes: Sequence[Episode], layout: Layout) -> list[float | None]:
    """The lag at which each input best explains what the present states do not of the next."""
    lags = max(min(LONGEST_DELAY + 1, max(map(len, episodes)) // 4), 1)
    learned = np.arange(len(layout.states))[layout.body.after_pose]
    states = np.concatenate([episode.states for episode in episodes])
    inputs = np.concatenate([np.pad(episode.inputs, ((0, 1), (0, 0))) for episode in episodes])
    starts = np.cumsum([0, *(len(episode.states) for episode in episodes)])
    pairs = zip(starts, episodes, strict=False)
    rows = np.concatenate([start + np.arange(lags - 1, len(each)) for start, each in pairs])
    rows = rows[:: len(rows) // MAX_ROWS + 1]
    angles = states[rows][:, learned[np.array(layout.angles)[learned]]]
    known = np.column_stack([states[rows][:, learned], np.sin(angles), np.ones(len(rows))])

    def unexplained(values: Array) -> Array:
        rest = values - known @ np.linalg.lstsq(known, values, rcond=None)[0]
        return np.asarray(rest / np.maximum(np.linalg.norm(rest, axis=0), 1e-6))

    changes = unexplained(layout.difference(states[rows + 1], states[rows])[:, learned])
    delays = []
    for values in inputs.T:
        fits = np.abs(unexplained(values[rows[:, None] - np.arange(lags)]).T @ changes).max(axis=1)
        clear = fits.max() > max(0.2, 5 / len(rows) ** 0.5)
        delays.append(round(int(fits.argmax()) * layout.dt, 9) if clear else None)
    return delays
