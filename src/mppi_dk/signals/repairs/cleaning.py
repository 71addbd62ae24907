"""Removing what no robot did: values that are not numbers, spikes, and jumps of the pose."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.recording import Mask, Series, running_median
from mppi_dk.signals.repairs.clock import NEXT_EPISODE
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import Layout

GAP = 0.6
"""A step that is this many periods longer than a log's usual ones is a gap."""
RARE = 0.03
"""The share of a log's steps, its longest, that do not count as usual."""
UNEVEN = 2.5
"""The most periods in a usual step."""
SMALLEST_JUMP = 0.03
"""In metres or radians."""
LARGEST = 1e12


def valid(states: Series, layout: Layout, findings: Findings) -> Series:
    """The measurements that are whole, new and no spike. States never logged stay NaN."""
    finite = np.abs(states.values) < LARGEST
    logged = np.asarray(finite.any(axis=0))
    whole = finite[:, logged].all(axis=1)
    findings.drop("not a number", np.count_nonzero(~whole))
    states = states[whole]
    new = np.diff(states.times, prepend=-np.inf) > 0
    findings.drop("repeated stamp", np.count_nonzero(~new))
    states = states[new]

    spikes = np.zeros(len(states), dtype=bool)
    for index in range(len(layout.states))[layout.body.after_pose]:
        if logged[index] and not layout.angles[index]:
            spikes |= outliers(states.values[:, index])
    findings.drop("spike", np.count_nonzero(spikes))
    return states[~spikes]


def joined(states: Series, layout: Layout, findings: Findings) -> Mask:
    """Whether each measurement leads on to the next, (k - 1,), with no gap or jump between."""
    period = states.period
    steps = np.diff(states.times)
    close = steps <= _longest_step(steps, max(period, layout.dt))
    findings.drop("gap or restart", np.count_nonzero(~close & (np.round(steps) != NEXT_EPISODE)))

    before = states.values[:-1]
    after = states.values[1:]
    moves = list(layout.difference(after, before).T[_turning(layout)])
    moves += list(layout.body.displacement(before, after).T)
    jumps = np.zeros_like(close)
    periods = np.maximum(steps[close] / period, 1.0)
    for move in moves:
        jumps[close] |= outliers(move[close] / periods, SMALLEST_JUMP)
    findings.drop("pose jump", np.count_nonzero(jumps))
    return close & ~jumps


def _longest_step(steps: Array, period: float) -> float:
    """The longest that is no gap. Jitter, and rows that are often missed, lengthen it."""
    usual = np.append(steps[steps <= UNEVEN * period], period)
    return max(float(np.quantile(usual, 1 - RARE, method="lower")), period) + GAP * period


def note_wrapping(states: Series, layout: Layout, findings: Findings) -> None:
    """Find the angles that keep within one turn by leaping from one end of it to the other."""
    for index in _turning(layout):
        name = layout.state_names[index]
        angles = states.values[:, index]
        steps = np.abs(np.diff(angles))[np.diff(states.times) <= (1 + GAP) * states.period]
        if np.ptp(angles) < 2.1 * np.pi and np.any(steps > 1.5 * np.pi):
            findings.wrapping.add(name)
            if not layout.angles[index]:
                findings.warn(
                    f"{name} leaps by whole turns, and the log was cut there. If that joint turns "
                    "freely, give it `angle: true` in the task."
                )


def _turning(layout: Layout) -> list[int]:
    """The states that are a body's or a joint's angles, whether or not they wrap."""
    joints = {of for of, _ in rate_pairs(layout) if layout.states[of].unit == "rad"}
    return [index for index, wraps in enumerate(layout.angles) if wraps or index in joints]


def outliers(values: Array, least: float = 1e-3) -> Mask:
    """Up to three values in a row, of (k,), that stray beyond the signal's range and its noise."""
    if len(values) < 7:
        return np.zeros(len(values), dtype=bool)
    smooth = running_median(values, 7)
    stray = np.abs(values - smooth)
    return np.asarray(stray > max(1.5 * np.ptp(smooth), 10 * np.quantile(stray, 0.9), least))
