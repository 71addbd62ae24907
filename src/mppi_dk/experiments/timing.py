"""Timing controllers side by side, so that the machine's other work slows all alike."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from mppi_dk.arrays import Array

Name = TypeVar("Name")


def interleaved(
    steps: Mapping[Name, Callable[[], object]], rounds: int = 10, burst: float = 0.05
) -> dict[Name, Array]:
    """The seconds that each call took. Each function in turn runs for `burst` seconds.

    The first call of a burst refills the processor's caches, and is not counted.
    """
    times: dict[Name, list[float]] = {name: [] for name in steps}
    for _ in range(rounds):
        for name, step in steps.items():
            step()
            ended = begun = time.perf_counter()
            while ended - begun < burst:
                started = time.perf_counter()
                step()
                ended = time.perf_counter()
                times[name].append(ended - started)
    return {name: np.array(each) for name, each in times.items()}
