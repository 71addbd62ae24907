"""Finding the states that no input moves, such as a battery's voltage or a measured load."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout
from mppi_dk.training.data.regression import regress
from mppi_dk.training.data.windows import Windows, count_windows

SPANS = 1, 4, 16, 64
"""Steps over which the past is averaged, and over which it should foretell a change."""
MOST_WINDOWS = 4000
ROWS_PER_WEIGHT = 10
"""A span is judged if the logs hold so many of it for each weight of the fit."""
CHANCE = 3.0
"""A fit may explain so many times what it would of noise, on average, and prove nothing."""
SLIGHT = 0.02


def find_exogenous(
    layout: Layout, episodes: Sequence[Episode], paired: Collection[str]
) -> tuple[str, ...]:
    """The states whose changes neither the inputs nor the other states foretell.

    Only the past is used, since a pilot's commands may follow a load. A body's states and those
    that are `paired` as a position and its rate are never among them. Nor are all at once: that
    is a fault of the log.
    """
    names = layout.state_names
    free = [name for name in names[layout.body.extra] if name not in paired]
    usual = np.median([len(episode) for episode in episodes])
    spans = [span for span in SPANS if 4 * span < usual]
    if not (free and spans and count_windows(episodes, spans[-1] + 1, spans[-1])):
        return ()
    found = tuple(name for name in free if _is_unmoved(layout, episodes, names.index(name), spans))
    return found if len(found) < len(names) else ()


def _is_unmoved(layout: Layout, episodes: Sequence[Episode], index: int, spans: list[int]) -> bool:
    now = spans[-1]
    windows = Windows(episodes, now + 1, now)
    states, inputs = windows.take(windows.spread(MOST_WINDOWS))
    past = states[:, now::-1]
    commands = inputs[:, now::-1] - layout.rest
    others = np.delete(past, [*range(layout.body.pose.stop), index], axis=2)
    own = np.c_[_means(past[..., [index]], spans), np.ones(len(past))]
    every = np.c_[own, _means(np.dstack([commands, abs(commands), others]), spans)]
    added = every.shape[1] - own.shape[1]
    proofs = []
    for span in spans:
        rows = min(len(windows) / span, len(past))
        if rows >= ROWS_PER_WEIGHT * added:
            change = layout.difference(states[:, now + span], states[:, now])[:, index]
            alone, helped = (_unexplained(known, change) for known in (own, every))
            proofs.append(helped >= (1 - SLIGHT - CHANCE * added / rows) * alone)
    return bool(proofs) and all(proofs)


def _means(past: Array, spans: list[int]) -> Array:
    """Of signals, (k, steps, j), newest first, over stretches that grow longer with their age."""
    return np.hstack([past[:, start:stop].mean(axis=1) for start, stop in pairwise([0, *spans])])


def _unexplained(known: Array, wanted: Array) -> float:
    _, missed = regress(known, wanted)
    return float(missed.dot(missed))
