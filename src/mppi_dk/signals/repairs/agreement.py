"""Checking logged velocities against the logged poses: their frame, sign, unit and age."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.names import words_of
from mppi_dk.signals.recording import Mask, Series
from mppi_dk.signals.velocity import differences, rate_pairs
from mppi_dk.task import Layout, Task
from mppi_dk.task.logs import NOWHERE

SPEEDS = {"": 1.0, "mm/s": 1e-3, "cm/s": 1e-2, "km/h": 1 / 3.6, "ft/s": 0.3048}
RATES = {"": 1.0, "deg/s": np.pi / 180, "rpm": np.pi / 30}
BLOCK = 0.5
"""Seconds over which both are averaged, so that noise and a filter's lag count for little."""
MOVING = 0.03
"""The RMS speed, in m/s or rad/s, below which nothing can be told."""
AGREED = 0.25
"""The relative RMS difference up to which two velocities agree."""
AGREED_GAIN = 0.12
"""The share by which one of them may be larger throughout."""
PARALLEL = 0.8
"""The cosine above which two series of velocities differ only in size."""
WORLD = "in the world's frame"
BODY = "in the body's frame"
SWAPPED = "swapped"
LIVE = "Live, it takes `ros.repairs` to correct them, which `init --from` writes."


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
        return self.agrees_but_for(0.0, 1)

    def agrees_but_for(self, noise: float, blocks: int) -> bool:
        """Allowing for twice a relative noise in each block. In the gain, that averages out."""
        slack = 2 * noise
        scaled = abs(self.gain - 1) >= AGREED_GAIN + slack / np.sqrt(blocks)
        return bool(self.error < np.hypot(AGREED, slack) and not scaled)


class _Motion:
    """What the poses show, over the steps that are `joined`."""

    def __init__(self, states: Series, joined: Mask, layout: Layout) -> None:
        self._joined = joined
        self._steps = np.diff(states.times)
        self._period = states.period
        self._stride = max(round(layout.dt / 2 / self._period), 1)
        self._moves = differences(states.values[:-1], states.values[1:], 1.0, layout)
        block = max(BLOCK, 2 * self._period)
        self._blocks = np.unique(states.times[:-1][joined] // block, return_inverse=True)[1]
        self._late = states.times[:-1] % block >= block / 2
        self._spans = np.bincount(self._blocks, self._steps[joined])
        self._whole = self._spans > block / 2
        self.telling = self._whole.sum() >= 4

    def actual(self, columns: list[int]) -> Array:
        """The mean velocities in each block."""
        return self._rate(self._moves[:, columns])

    def mean(self, velocities: Array) -> Array:
        return self._rate(self._integrated(velocities))

    def noise(self, columns: list[int], velocities: Array) -> float:
        """The RMS by which `mean` and `actual` differ by chance.

        A gait's sway and uneven stamps part them, and more so in blocks that gaps cut short. Such a
        difference changes between a block's halves, where a wrong frame or unit stays.
        """
        differences = self._integrated(velocities) - self._moves[:, columns]
        signs = np.where(self._late, 1.0, -1.0)[:, None]
        imbalance = self._rate(signs * self._steps[:, None])
        return _size(self._rate(signs * differences) - imbalance * self._rate(differences))

    def _integrated(self, velocities: Array) -> Array:
        return np.asarray((velocities[1:] + velocities[:-1]) / 2 * self._steps[:, None])

    def _rate(self, moves: Array) -> Array:
        sums = [np.bincount(self._blocks, each[self._joined]) for each in moves.T]
        return np.asarray((np.stack(sums, axis=1) / self._spans[:, None])[self._whole])

    def lag(self, columns: list[int], velocities: Array) -> float:
        """The seconds by which logged velocities clearly trail the poses."""
        half = self._stride
        count = len(velocities)
        shifts = np.unique(np.linspace(0, BLOCK / self._period, 26).round().astype(int))
        sums = np.column_stack([~self._joined, self._steps, self._moves[:, columns]])
        sums = np.cumsum(np.pad(sums, ((1, 0), (0, 0))), axis=0)
        rows = np.arange(half, count - half - shifts[-1], count // 20_000 + 1)
        rows = rows[sums[rows + half + shifts[-1], 0] == sums[rows - half, 0]]
        if len(rows) < 20:
            return 0.0
        around = sums[rows + half] - sums[rows - half]
        errors = [_size(velocities[rows + k] - around[:, 2:] / around[:, 1:2]) for k in shifts]
        return float(shifts[np.argmin(errors)] * self._period * (min(errors) < 0.8 * errors[0]))


def reconciled(states: Series, joined: Mask, task: Task, findings: Findings) -> Series:
    """With velocities corrected where that is certain. Those that are not to be used become NaN."""
    values = states.values.copy()
    motion = _Motion(states, joined, task)
    time_scale = _time_scale(values, motion, task)
    for group, units in _groups(task):
        if not (columns := [each for each in group if np.isfinite(values[0, each])]):
            continue
        names = [task.state_names[column] for column in columns]
        frames = _frames(values, columns, columns == group, task, findings)
        values[:, columns] = frames[""]
        findings.in_world.update(names * (BODY in frames))
        if not motion.telling:
            continue
        actual = motion.actual(columns)
        label = " and ".join(names)
        if max(_size(actual), _size(motion.mean(frames[""]))) < MOVING:
            continue
        means = {key: motion.mean(each) for key, each in frames.items()}
        reading, *others = _readings(actual, means, units)
        free = task.logs.guess.velocities and not {*names} & {*task.logs.rescaled}
        reading = (free and _certain(reading, others)) or reading
        values[:, columns] = frames[reading.frame] * reading.factors
        guessed = free and {*names} <= findings.guessed
        unset = not frames[""].any()
        held = np.mean(np.diff(frames[""], axis=0).any(axis=1)) < 0.7
        # Odometry is filtered, and so a little late. That is no fault: it is as late live.
        fault = ""
        noise = 0.0 if guessed else motion.noise(columns, values[:, columns])
        max_lag = 0.9 * task.dt if guessed or held else max(1.5 * task.dt, 0.08)
        if unset:
            fault = "always zero while the pose moves"
        elif not reading.agrees_but_for(noise / max(_size(actual), MOVING), len(actual)):
            fault = (
                f"{reading.error:.0%} off what the poses show ({reading.gain:.2g} times as large)"
            )
        elif (lag := motion.lag(columns, values[:, columns])) > max_lag:
            fault = f"stale, {lag:.2g} s behind the poses"
        if fault and (guessed or (unset and free)):
            values[:, columns] = np.nan
            logged = " and ".join(findings.sources.get(name, name) for name in names)
            findings.warn(f"{label}: taken from the poses, since what {logged} holds is {fault}.")
            continue
        if reading.fault:
            _note(reading, names, findings)
            findings.warn(f"{label}: {reading.fault}, going by the poses, and corrected. {LIVE}")
        if fault and time_scale:
            findings.warn(
                f"the velocities are about {time_scale:.2g} times what the poses and their stamps "
                "show, in turning as in travel. So the stamps do not keep the robot's time, as "
                "when a simulator falls behind on a busy computer. Record one with use_sim_time."
            )
        elif fault:
            findings.warn(
                f"{label}: {fault}, and used as logged. Check the frame, sign and unit, or use "
                f"the poses' differences: --source {names[0]}={NOWHERE}."
            )
    return Series(states.times, values)


def _note(reading: _Reading, names: list[str], findings: Findings) -> None:
    """Keep a correction, for the live robot."""
    findings.scales.update(zip(names, reading.factors.tolist(), strict=True))
    if reading.frame == WORLD:
        findings.in_world.update(names)
    elif reading.frame == BODY:
        findings.in_world.difference_update(names)
    if reading.frame == SWAPPED or (names[0] in findings.in_world and np.ptp(reading.factors)):
        findings.tangled.update(names)


def _time_scale(values: Array, motion: _Motion, layout: Layout) -> float | None:
    """The factor by which a body's linear and angular velocities are both off, if there is one.

    No frame, sign or unit does that to both, but a clock does.
    """
    if not (layout.body.has_pose and motion.telling):
        return None
    gains = []
    for part in layout.body.linear, layout.body.angular:
        columns = list(range(len(layout.states)))[part]
        actual = motion.actual(columns)
        logged = motion.mean(values[:, columns])
        if not (_size(actual) > MOVING and _size(logged) > MOVING):
            return None
        overlap = np.sum(logged * actual) / len(actual)
        if overlap < PARALLEL * _size(logged) * _size(actual):
            return None
        gains.append(overlap / _size(actual) ** 2)
    alike = max(gains) < (1 + AGREED) * min(gains)
    off = min(gains) > 1 + AGREED_GAIN / 2 or max(gains) < 1 - AGREED_GAIN / 2
    return float(np.mean(gains)) if alike and off else None


def _groups(layout: Layout) -> Iterator[tuple[list[int], dict[str, float]]]:
    """The columns of each velocity, and its likely units."""
    columns = list(range(len(layout.states)))
    yield columns[layout.body.linear], SPEEDS
    yield columns[layout.body.angular], RATES
    for of, rate in rate_pairs(layout):
        yield [rate], RATES if layout.angles[of] or layout.states[of].unit == "rad" else SPEEDS


def _frames(
    values: Array, columns: list[int], whole: bool, task: Task, findings: Findings
) -> dict[str, Array]:
    """A vector in the body's frame, for each frame in which it may have been logged."""
    logged = values[:, columns]
    if len(columns) < 2 or not whole:
        return {"": logged}
    in_body = np.column_stack(task.body.to_own_frame(list(logged.T), list(values.T)))
    name = task.state_names[columns[0]]
    stated = task.logs.frame if name == "vx" else None
    if stated == "world" or (not stated and "world" in words_of(findings.columns.get(name, ""))):
        return {"": in_body, BODY: logged}
    swapped = logged[:, [1, 0, 2][: len(columns)]]
    return {"": logged, SWAPPED: swapped} | ({} if stated else {WORLD: in_body})


def _readings(actual: Array, frames: dict[str, Array], units: dict[str, float]) -> list[_Reading]:
    """Every way to read the logged velocities, starting with the plain one."""
    readings = []
    size = max(_size(actual), 1e-9)
    for frame, unit in itertools.product(frames, units):
        for signs in itertools.product((1, -1), repeat=actual.shape[1]):
            faults = [frame, unit and f"in {unit}", "of the wrong sign" * (-1 in signs)]
            changes = bool(frame) + bool(unit) + signs.count(-1)
            factors = np.array(signs) * units[unit]
            read = frames[frame] * factors
            error = _size(read - actual) / size
            gain = np.sum(read * actual) / len(read) / size**2
            fault = " and ".join(filter(None, faults))
            readings.append(_Reading(frame, factors, fault, changes, error, gain))
    return readings


def _certain(plain: _Reading, others: list[_Reading]) -> _Reading | None:
    """The simplest of the readings that fit best, if it agrees and the plain one is far worse."""
    least = min(reading.error for reading in others)
    near = (reading for reading in others if reading.error <= 1.2 * least + 0.01)
    best = min(near, key=lambda reading: (reading.changes, reading.error))
    # A drone that never turns is only as far from the world's frame as it leans.
    least = min(3 * best.error + 0.01, 0.1) if best.fault == WORLD else 0.1
    return best if best.agrees and plain.error > max(2 * best.error, least) else None


def _size(velocities: Array) -> float:
    return float(np.sqrt(np.mean(np.sum(velocities**2, axis=1))))
