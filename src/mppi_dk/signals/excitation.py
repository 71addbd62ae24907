"""How well episodes exercise each input, and how late the robot answers it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array, Indices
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
    lags = np.arange(longest_lag(episodes) + 1)
    fits, chance = lagged_fits(episodes, layout, lags)
    return [
        round(int(each.argmax()) * layout.dt, 9) if each.max() > max(0.2, chance) else None
        for each in fits
    ]


def longest_lag(episodes: Sequence[Episode]) -> int:
    """The most steps between a command and its effect that the episodes can show."""
    return max(min(LONGEST_DELAY, max(map(len, episodes)) // 4 - 1), 0)


def lagged_fits(episodes: Sequence[Episode], layout: Layout, lags: Indices) -> tuple[Array, float]:
    """How well each input, so many steps ago, explains what the present states do not of the next.

    Gives the correlation with the state that it explains best, (m, lags), and what chance may give.
    """
    learned = np.arange(len(layout.states))[layout.body.after_pose]
    states = np.concatenate([episode.states for episode in episodes])
    inputs = np.concatenate([np.pad(episode.inputs, ((0, 1), (0, 0))) for episode in episodes])
    starts = np.cumsum([0, *(len(episode.states) for episode in episodes)])
    pairs = zip(starts, episodes, strict=False)
    rows = np.concatenate(
        [at + np.arange(lags.max(), len(each) + lags.min()) for at, each in pairs]
    )
    rows = rows[:: len(rows) // MAX_ROWS + 1]
    angles = states[rows][:, learned[np.array(layout.angles)[learned]]]
    known = np.column_stack([states[rows][:, learned], np.sin(angles), np.ones(len(rows))])

    def unexplained(values: Array) -> Array:
        rest = values - known @ np.linalg.lstsq(known, values, rcond=None)[0]
        return np.asarray(rest / np.maximum(np.linalg.norm(rest, axis=0), 1e-6))

    changes = unexplained(layout.difference(states[rows + 1], states[rows])[:, learned])
    fits = [unexplained(values[rows[:, None] - lags]).T @ changes for values in inputs.T]
    return np.abs(fits).max(axis=2), 5 / len(rows) ** 0.5
