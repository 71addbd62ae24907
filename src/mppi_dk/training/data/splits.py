"""Dividing episodes into what is fitted and what is held out. The two share no transition."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout

PIECES = 20
"""Long episodes are cut so that there are about this many pieces to split."""
SLACK = 2.0
"""Whole runs may make up this many times the share that was asked for, or as many times less."""
UNCOVERED = 0.05
"""The share of a held-out run's steps that may lie beyond all the fitted ones."""
TYPICAL = 0.7
"""The held-out commands must vary at least this share as much as all. On a log's gentle start any
model seems poor, since noise is most of the motion there."""

Parts = tuple[list[Episode], list[Episode]]
"""What is fitted, and what is held out."""


def split(episodes: Sequence[Episode], share: float, shortest: int, seed: int) -> Parts:
    """Hold out random pieces. No cut leaves one of fewer than `shortest` transitions."""
    pieces = _pieces(episodes, shortest, seed)
    held = min(math.ceil(share * len(pieces)), len(pieces) - 1)
    turns = ([*pieces[first:], *pieces[:first]] for first in range(len(pieces)))
    order = next((each for each in turns if held and _is_typical(each[:held], pieces)), pieces)
    return order[held:], order[:held]


def folds(episodes: Sequence[Episode], count: int, shortest: int, seed: int) -> list[Parts]:
    """So many ways to `split`, among which each piece is held out once."""
    pieces = _pieces(episodes, shortest, seed)
    count = min(count, len(pieces))
    return [
        ([each for index, each in enumerate(pieces) if index % count != fold], pieces[fold::count])
        for fold in range(count)
    ]


def split_runs(
    layout: Layout, episodes: Sequence[Episode], share: float, seed: int
) -> Parts | None:
    """Hold out whole episodes, if about that share of them can be spared.

    Pieces of a run share its battery, floor and pilot, so they flatter a model that has learned
    those by heart. But a run that alone turns, or goes fast, is needed for the fit.
    """
    wanted = share * sum(map(len, episodes))
    fitted = dict(enumerate(episodes))
    held_out: list[Episode] = []
    for index in np.random.default_rng(seed).permutation(len(episodes)).tolist():
        held = sum(map(len, held_out))
        if held >= wanted or len(fitted) == 1:
            break
        others = [each for key, each in fitted.items() if key != index]
        run = fitted[index]
        if held + len(run) <= SLACK * wanted and _covers(layout, others, run):
            held_out.append(fitted.pop(index))
    enough = sum(map(len, held_out)) >= wanted / SLACK
    return ([*fitted.values()], held_out) if enough and _is_typical(held_out, episodes) else None


def _is_typical(held_out: Sequence[Episode], episodes: Sequence[Episode]) -> bool:
    own, usual = (
        np.vstack([each.inputs for each in group]).std(axis=0) for group in (held_out, episodes)
    )
    varied = usual > 0
    return not varied.any() or bool(np.mean(own[varied] / usual[varied]) >= TYPICAL)


def _covers(layout: Layout, others: Sequence[Episode], run: Episode) -> bool:
    """Whether the others span the run's commands and states, wherever the robot stood."""

    def values(episode: Episode) -> Array:
        return np.hstack([episode.states[1:, len(layout.body.pose_names) :], episode.inputs])

    known = np.vstack([values(each) for each in others])
    own = values(run)
    beyond = (own < known.min(axis=0)) | (own > known.max(axis=0))
    return bool(beyond.any(axis=1).mean() <= UNCOVERED)


def _pieces(episodes: Sequence[Episode], shortest: int, seed: int) -> list[Episode]:
    """In random order."""
    length = max(sum(map(len, episodes)) // PIECES, shortest)
    pieces = [
        episode.part(start, stop)
        for episode in episodes
        for start, stop in pairwise(
            np.linspace(0, len(episode), max(len(episode) // length, 1) + 1).astype(int)
        )
    ]
    return [pieces[index] for index in np.random.default_rng(seed).permutation(len(pieces))]
