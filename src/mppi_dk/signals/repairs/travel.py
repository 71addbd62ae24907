"""Checking a robot's yaw against the directions in which it moved."""

from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.messages import axis_named
from mppi_dk.signals.recording import Recording
from mppi_dk.task import POSE, Task

CHORD = 0.4
"""Seconds over which the direction of travel is taken."""
DEGREE = np.pi / 180
COMPASS = "a compass heading"
_CONVENTIONS = {"": (1, 0.0), COMPASS: (-1, np.pi / 2), "clockwise": (-1, 0.0)}


@dataclass(frozen=True)
class Reading:
    degrees: bool
    convention: str

    def of(self, logged: Array) -> Array:
        """Logged yaws, (k,), as radians anticlockwise from x."""
        sign, zero = _CONVENTIONS[self.convention]
        return np.asarray(zero + sign * logged * (DEGREE if self.degrees else 1.0))


class Travel:
    """The directions in which a robot moved, against which its yaw is checked."""

    def __init__(self, recording: Recording, task: Task) -> None:
        states = recording.states
        x, y, yaw = (states.values[:, task.state_names.index(name)] for name in POSE)
        stride = min(max(round(CHORD / states.period), 1), len(states) - 1)
        chords = (x + 1j * y)[stride:] - (x + 1j * y)[:-stride]
        spans = states.times[stride:] - states.times[:-stride]
        telling = (np.abs(chords) > 0.02) & (spans < 1.5 * stride * states.period)
        commands = dict(zip(map(axis_named, task.input_names), recording.commands, strict=True))
        drives = task.body.navigates
        if drives and {"linear.x", "linear.y"} <= {*commands}:
            # One that can go sideways is compared with the way that it was steadily told to go.
            times = states.times[:-stride] + CHORD * np.linspace(-1, 1, 5)[:, None]
            told = np.nan_to_num(
                commands["linear.x"].at(times) + 1j * commands["linear.y"].at(times)
            )
            telling &= np.abs(told.sum(axis=0)) > 0.98 * np.abs(told).sum(axis=0)
            chords *= np.exp(-1j * np.angle(told.sum(axis=0)))
        rows = np.flatnonzero(telling)
        self._chords = chords[rows]
        self._ends = (yaw[rows], yaw[rows + stride])
        self._enough = len(rows) >= max(4 * stride, 10)
        self._steered = drives and len(task.inputs) < 3
        """Whether it has too few inputs to move sideways at will."""

    def fit(self, reading: Reading) -> complex:
        """1 if it always moves along its heading, either way. Half the phase is a steady offset."""
        if not self._enough:
            return 0j
        start, end = map(reading.of, self._ends)
        slips = np.angle(self._chords) - (start + wrap(end - start) / 2)
        lengths = np.abs(self._chords)
        return complex(np.average(np.exp(2j * slips), weights=lengths.clip(0, np.median(lengths))))

    def best(self, first: Reading, bare: bool, on_earth: bool) -> Reading:
        """Another reading wins only if it fits far better than the first does at any offset.

        Args:
            bare: Whether the log gives no unit.
            on_earth: Whether x is known to be east, which leaves no room for an offset.
        """
        units = dict.fromkeys([first.degrees, bare and not first.degrees])
        others = (Reading(degrees, each) for degrees in units for each in _CONVENTIONS)
        best = max(others, key=lambda reading: self.fit(reading).real)
        fit = self.fit(first)
        ours = 1 - self.fit(best).real
        theirs = 1 - (fit.real if on_earth and self._steered else abs(fit))
        # Radians that are taken for degrees hardly turn, like commands in the world's frame.
        turns = self._enough and abs(np.mean(np.exp(2j * best.of(self._ends[0])))) < 0.9
        telling = theirs > 0.1 and (turns or self._steered)
        return best if telling and ours < min(0.15, theirs / 3) else first

    def check(self, reading: Reading, findings: Findings) -> None:
        fit = self.fit(reading)
        if not (self._enough and self._steered):
            return
        if abs(fit) > 0.8 and abs(offset := np.angle(fit) / 2) > 0.25:
            findings.warn(
                f"the robot travels {abs(offset) / DEGREE:.0f} degrees off its yaw. If the sensor "
                f"is turned on it, give --offset yaw={offset:.2f}, or that plus 3.14."
            )
        elif abs(fit) < 0.25 and not self._swings(reading):
            findings.warn(
                "yaw does not follow the direction of travel. Check that it is the robot's, and "
                "in the frame of x and y."
            )

    def _swings(self, reading: Reading) -> bool:
        """Whether its sideways motion is that of a point ahead of its axle, or behind it."""
        start, end = map(reading.of, self._ends)
        turns = wrap(end - start)
        across = (self._chords * np.exp(-1j * (start + turns / 2))).imag
        return bool(abs(across @ turns) > 0.9 * np.linalg.norm(across) * np.linalg.norm(turns))
