"""Checking logged velocities against the logged poses: their frame, sign and unit."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import rotate, wrap
from mppi_dk.logs.findings import Findings
from mppi_dk.logs.recording import Mask, Series
from mppi_dk.logs.velocity import body_velocity, rate_pairs
from mppi_dk.task import Layout

SPEEDS = {"": 1.0, "mm/s": 1e-3, "cm/s": 1e-2, "km/h": 1 / 3.6, "ft/s": 0.3048}
RATES = {"": 1.0, "deg/s": np.pi / 180, "rpm": np.pi / 30}
BLOCK = 0.5
"""Seconds over which both are averaged, so that noise and a filter's lag count for little."""
MOVING = 0.03
"""The RMS speed, in m/s or rad/s, below which nothing can be told."""
AGREED = 0.25
"""The relative RMS difference up to which two velocities agree."""
LIVE = "The controller reads them uncorrected, so fix them at their source."


class _Reading(NamedTuple):
    frame: str
    factors: Array
    fault: str
    changes: int
    error: float
    """Relative to the velocities of the poses, as is `gain`."""
    gain: float

    @property
    def agrees(self) -> bool:
        return self.error < AGREED and abs(self.gain - 1) < 0.12


def in_radians(states: Series, layout: Layout, findings: Findings) -> Series:
    """With a planar robot's yaw converted if, as radians, it would spin as no robot does."""
    if not layout.planar or np.abs(yaw := states.values[:, 2]).max() < 7:
        return states
    stride = min(max(round(0.1 / states.period), 1), len(states) - 1)
    turns = np.abs(yaw[stride:] - yaw[:-stride])
    rates = (turns / (states.times[stride:] - states.times[:-stride]))[np.abs(turns - 6.28) > 0.3]
    if not len(rates) or np.quantile(rates, 0.9) < 10:
        return states
    findings.warn("yaw is in degrees, and was converted.")
    values = states.values.copy()
    values[:, 2] = np.radians(yaw)
    return Series(states.times, values)


def reconciled(states: Series, joined: Mask, layout: Layout, findings: Findings) -> Series:
    """With velocities corrected where that is certain. Those left at zero become NaN."""
    values, steps = states.values.copy(), np.diff(states.times)
    blocks = np.unique(states.times[:-1][joined] // BLOCK, return_inverse=True)[1]
    spans = np.bincount(blocks, steps[joined])
    whole = spans > BLOCK / 2
    if whole.sum() < 4:
        return states

    def rate(moves: Array) -> Array:
        return np.stack([np.bincount(blocks, m[joined]) / spans for m in moves.T], axis=1)[whole]

    def mean(velocities: Array) -> Array:
        return rate((velocities[1:] + velocities[:-1]) / 2 * steps[:, None])

    for columns, moves, units in _pairs(states.values, layout):
        logged, actual = values[:, columns], rate(moves)
        names = " and ".join(layout.state_names[column] for column in columns)
        if np.isnan(logged).any() or max(_size(actual), _size(mean(logged))) < MOVING:
            continue
        if layout.planar and not logged.any() and columns[0] < 6:
            findings.warn(f"{names}: always zero while the pose moves, so taken from the poses.")
            values[:, columns] = np.nan
            continue
        frames = {"": logged}
        if len(columns) == 2:
            turned = rotate(logged[:, 0], logged[:, 1], -values[:, 2])
            frames["in the world's frame"] = np.stack(turned, axis=1)
            frames["swapped"] = logged[:, ::-1]
        plain, *others = _readings(actual, {key: mean(each) for key, each in frames.items()}, units)
        if reading := _certain(plain, others):
            values[:, columns] = frames[reading.frame] * reading.factors
            findings.warn(f"{names}: {reading.fault}, going by the poses, and corrected. {LIVE}")
        elif not plain.agrees:
            findings.warn(
                f"{names}: {plain.error:.0%} off what the poses show ({plain.gain:.2g} times as "
                "large), and used as logged. Check their frame, sign and unit, or log poses alone."
            )
    return Series(states.times, values)


def _pairs(values: Array, layout: Layout) -> Iterator[tuple[list[int], Array, dict[str, float]]]:
    """The columns of each velocity, the moves that it should explain, and its likely units."""
    if layout.planar:
        moves = body_velocity(values[:-1, :3], values[1:, :3], 1.0)
        yield [3, 4], moves[:, :2], SPEEDS
        yield [5], moves[:, 2:], RATES
    for of, rate in rate_pairs(layout):
        moves = np.diff(values[:, [of]], axis=0)
        yield ([rate], wrap(moves), RATES) if layout.angles[of] else ([rate], moves, SPEEDS)


def _readings(actual: Array, frames: dict[str, Array], units: dict[str, float]) -> list[_Reading]:
    """Every way to read the logged velocities, starting with the plain one."""
    readings, size = [], max(_size(actual), 1e-9)
    for frame, unit in itertools.product(frames, units):
        for signs in itertools.product((1, -1), repeat=actual.shape[1]):
            faults = [frame, unit and f"in {unit}", "of the wrong sign" * (-1 in signs)]
            changes = bool(frame) + bool(unit) + signs.count(-1)
            factors = np.array(signs) * units[unit]
            read = frames[frame] * factors
            error, gain = _size(read - actual) / size, np.sum(read * actual) / len(read) / size**2
            fault = " and ".join(filter(None, faults))
            readings.append(_Reading(frame, factors, fault, changes, error, gain))
    return readings


def _certain(plain: _Reading, others: list[_Reading]) -> _Reading | None:
    """The simplest of the readings that fit best, if it agrees and the plain one is far worse."""
    least = min(reading.error for reading in others)
    near = (reading for reading in others if reading.error <= 1.2 * least + 0.01)
    best = min(near, key=lambda reading: (reading.changes, reading.error))
    return best if best.agrees and plain.error > max(2 * best.error, 0.1) else None


def _size(velocities: Array) -> float:
    return float(np.sqrt(np.mean(np.sum(velocities**2, axis=1))))
