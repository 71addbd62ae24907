"""Commands that were logged after the robot had answered them."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.signals.episode import Episode
from mppi_dk.signals.excitation import lagged_fits, longest_lag
from mppi_dk.signals.findings import Findings
from mppi_dk.task import Task

FEWEST = 300
"""Transitions, below which nothing can be told."""
HELD = 0.5
"""The share of the commands that must repeat the one before. A pilot's commands follow the motion
too, but if they are held they cannot mirror its every step."""
JITTER = 2
"""The steps by which the stamps of a sound log may be out."""
CLEAR, CERTAIN = 0.5, 0.8
"""The correlation from which an input explains a state, and that which one input must reach."""
BETTER = 1.3
"""A later command must explain it so many times better than any that could have caused it."""


def causal(episodes: Sequence[Episode], task: Task, findings: Findings) -> list[Episode]:
    """The episodes, with their commands moved back if the motion clearly comes before them."""
    lead = _lead(episodes, task)
    if not lead:
        return list(episodes)
    findings.warn(
        f"the robot moves {lead * task.dt:g} s before its commands, so those were logged late, and "
        "were moved back by that. The model cannot know the robot's own delay: mend the clocks."
    )
    findings.drop("no command", sum(min(len(each), lead) for each in episodes))
    kept = [each for each in episodes if len(each) > lead]
    return [Episode(each.states[:-lead], each.inputs[lead:]) for each in kept]


def _lead(episodes: Sequence[Episode], task: Task) -> int:
    """The steps by which the states are ahead of every input that clearly explains one."""
    if sum(map(len, episodes)) < FEWEST:
        return 0
    changes = np.concatenate([np.diff(each.inputs, axis=0).any(axis=1) for each in episodes])
    if changes.sum() > (1 - HELD) * len(changes):
        return 0
    longest = longest_lag(episodes)
    lags = np.arange(-longest, longest + 1)
    fits, chance = lagged_fits(episodes, task, lags)
    fits = fits[fits.max(axis=1) > max(CLEAR, chance)]
    possible = fits[:, lags >= -JITTER].max(axis=1)
    if fits.max(initial=0) < CERTAIN or (fits.max(axis=1) < BETTER * possible).any():
        return 0
    leads = -lags[fits.argmax(axis=1)]
    return int(leads.max()) if np.ptp(leads) <= JITTER else 0
