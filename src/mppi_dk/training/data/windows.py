"""Cutting episodes into windows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.encoding import PLAIN
from mppi_dk.signals.episode import Episode


def count_windows(episodes: Sequence[Episode], history: int, horizon: int) -> int:
    return sum(max(len(episode) - history - horizon + 2, 0) for episode in episodes)


class Windows:
    """Every stretch of `history` states that `horizon` more follow within one episode.

    Given `shortest`, that many will do, and the episode's last row stands in for the rest.

    Attributes:
        following: For each row of `states` the next one, or itself at an episode's end.
    """

    def __init__(
        self, episodes: Sequence[Episode], history: int, horizon: int, shortest: int | None = None
    ) -> None:
        self.history = history
        self.horizon = horizon
        self.states = np.concatenate([episode.states for episode in episodes])
        lengths = [len(episode.states) for episode in episodes]
        self._last = np.repeat(np.cumsum(lengths) - 1, lengths)
        rows = np.arange(len(self.states))
        self.following = np.minimum(rows + 1, self._last)
        # Repeating each episode's last input keeps inputs in line with states.
        self.inputs = np.zeros((len(rows), episodes[0].inputs.shape[1]))
        self.inputs[rows < self._last] = np.concatenate([episode.inputs for episode in episodes])
        self.inputs[self._last] = self.inputs[self._last - 1]
        self._starts = rows[rows + history + (shortest or horizon) - 1 <= self._last]

    def __len__(self) -> int:
        return len(self._starts)

    def rows(self, windows: NDArray[np.int_]) -> NDArray[np.int_]:
        """The rows of `states` that each window covers, (k, history + horizon)."""
        starts = self._starts[windows, None]
        rows = starts + np.arange(self.history + self.horizon)
        return np.asarray(np.minimum(rows, self._last[starts]))

    def spread(self, most: int) -> NDArray[np.int_]:
        """The rows of all windows, or of `most` of them, evenly spaced."""
        return self.rows(np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int))

    def with_history(self, rows: NDArray[np.int_], history: int) -> NDArray[np.int_]:
        """The rows with a shorter history, or with a longer one that repeats the first row."""
        return rows[:, np.maximum(np.arange(self.history - history, rows.shape[1]), 0)]

    def take(self, rows: NDArray[np.int_]) -> tuple[Array, Array]:
        """States, (k, history + horizon, n), and the inputs between them."""
        return self.states[rows], self.inputs[rows[:, :-1]]


def standardisation(description: Description, windows: Windows) -> tuple[Array, Array]:
    """Each feature's mean and scale.

    The parts of a direction share a scale: the cosine of an angle that hardly moved would otherwise
    be magnified without bound.
    """
    encoding = description.encoding
    features = encoding.encode(windows.states, np.array(description.goal))
    spread = features.std(axis=0)
    columns, forms, _ = np.transpose(encoding.features)
    directions = columns * (columns >= len(encoding.body.pose_names))  # A pose has one: gravity.
    groups = np.where(forms == PLAIN, -1 - np.arange(len(forms)), directions)
    spread = np.array([spread[groups == group].max() for group in groups])
    return features.mean(axis=0), np.where(spread > 1e-6, spread, 1.0)
