"""How noisy each measurement is."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout


def measurement_noise(layout: Layout, episodes: Sequence[Episode]) -> Array:
    """The deviation, (n,), of what is not smooth in each state."""
    steps = (layout.difference(each.states[1:], each.states[:-1]) for each in episodes)
    third = np.concatenate([np.diff(each, 2, axis=0) for each in steps])
    # Of white noise, a quarter of these lie within 1.425 deviations. Commands spoil the rest.
    return np.asarray(np.quantile(np.abs(third), 0.25, axis=0) / 1.425)
