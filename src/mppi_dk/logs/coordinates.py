"""Positions in local metres, and angles as REP 103 has them: radians, counter-clockwise from x."""

from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.logs.attitude import ANGLES
from mppi_dk.logs.findings import Findings
from mppi_dk.logs.names import Title, read_title
from mppi_dk.logs.recording import Series
from mppi_dk.logs.velocity import rate_pairs
from mppi_dk.task import POSE, Task

FASTEST = 150.0
"""In m/s."""
CHORD = 0.4
"""Seconds over which the direction of travel is taken."""
DEGREE = np.pi / 180
_CONVENTIONS = {"": (1, 0.0), "a compass heading": (-1, np.pi / 2), "clockwise": (-1, 0.0)}
_OFF = "If that is wrong, give --set logs.guess.angles=false."


def _title(name: str, findings: Findings) -> Title:
    return read_title(findings.columns.get(name, ""))


def in_metres(states: Series, task: Task, findings: Findings) -> Series:
    """With latitude and longitude as x east and y north of the first fix."""
    found = {
        word: task.state_names.index(name)
        for name in {"x", "y"} & {*task.state_names} - {*task.logs.rescaled}
        for word in _title(name, findings).meaning & {"lat", "lon"}
    }
    if len(found) < 2:
        return states
    from pymap3d import geodetic2enu

    fixes = states.values[:, [found["lat"], found["lon"]]]
    fixed = np.isfinite(fixes).all(axis=1) & fixes.any(axis=1)  # No fix is logged as zeros.
    if not fixed.any():
        raise LogError("has no fix of latitude and longitude. Record under the open sky.")
    fixes = np.where(fixed[:, None], fixes, np.nan)
    if _title("x", findings).unit.startswith("deg"):
        fixes /= DEGREE
    if np.nanmedian(np.abs(fixes).max(axis=1)) > 1e4:  # As MAVLink and u-blox count them.
        fixes *= 1e-7
    if np.nanmedian(np.abs(fixes[:, 0])) > 90:
        raise LogError("its latitude is beyond 90 degrees. Save decimal degrees, or metres.")
    fixes[np.abs(fixes[:, 0]) > 90] = np.nan
    origin = fixes[np.isfinite(fixes[:, 0]).argmax()]
    values = states.values.copy()
    east, north, _ = geodetic2enu(*fixes.T, 0.0, *origin, 0.0)
    for name, way, metres in ("x", "east", east), ("y", "north", north):
        values[:, task.state_names.index(name)] = metres
        findings.sources[name] = f"metres {way} of the first fix"
    findings.warn(
        "latitude and longitude were turned into metres east (x) and north (y) of the first fix. "
        "The controller needs odometry in metres."
    )
    return Series(states.times, values)


def check_speed(states: Series, task: Task) -> None:
    if task.pose_size and "x" not in task.logs.rescaled:
        speed = np.hypot(_rate(states, 0, 0.5), _rate(states, 1, 0.5))
        if speed > FASTEST:
            raise LogError(
                f"x and y move by {speed:.3g} a second, so they cannot be in metres. "
                "Give their unit, as in --scale x=0.001 --scale y=0.001."
            )


def in_radians(states: Series, task: Task, findings: Findings) -> Series:
    """With angles converted from degrees, and yaw from a compass, where the log shows that."""
    values, names = states.values.copy(), task.state_names
    angles = [
        index
        for index, state in enumerate(task.states)
        if (task.angles[index] or state.unit == "rad" or state.name in ANGLES)
        and state.name not in task.logs.rescaled
        and task.logs.guess.angles
    ]
    bare = [index for index in angles if not _title(names[index], findings).unit]
    readings = {i: _Reading(i in bare and _in_degrees(states, i, task), "") for i in angles}
    confirmed = []
    if {*POSE} <= {*names} and (yaw := names.index("yaw")) in angles:
        travel = _Travel(states, task)
        first = _Reading(readings[yaw].degrees, "a compass heading" * _names_a_compass(findings))
        readings[yaw] = travel.best(first, yaw in bare)
        travel.check(readings[yaw], findings)
        confirmed = [yaw] * (travel.fit(readings[yaw]).real > 0.8)
    # The angles of one sensor share a unit.
    alike = [
        i
        for i in bare
        if names[i] in findings.columns and (names[i] in ANGLES or not task.pose_size)
    ]
    for index in alike * any(readings[index].degrees for index in alike):
        readings[index] = _Reading(True, readings[index].convention)
    for index, reading in readings.items():
        name = names[index]
        if fault := " and ".join(
            filter(None, ["in degrees" * reading.degrees, reading.convention])
        ):
            values[:, index] = reading.of(values[:, index])
            findings.warn(f"{name} is {fault}, and was converted. {_OFF}")
        elif index in bare and index not in confirmed and _doubtful(states, index, task):
            findings.warn(
                f"{name} reaches {np.abs(values[:, index]).max():.0f}, and was read as radians. "
                f"If it is in degrees, give --scale {name}=0.0174533, or else --scale {name}=1."
            )
    return Series(states.times, values)


@dataclass(frozen=True)
class _Reading:
    degrees: bool
    convention: str

    def of(self, logged: Array) -> Array:
        sign, zero = _CONVENTIONS[self.convention]
        return np.asarray(zero + sign * logged * (DEGREE if self.degrees else 1.0))


class _Travel:
    """The directions in which a robot moved, against which its yaw is checked."""

    def __init__(self, states: Series, task: Task) -> None:
        x, y, yaw = (states.values[:, task.state_names.index(name)] for name in POSE)
        stride = min(max(round(CHORD / states.period), 1), len(states) - 1)
        chords = (x + 1j * y)[stride:] - (x + 1j * y)[:-stride]
        spans = states.times[stride:] - states.times[:-stride]
        rows = np.flatnonzero((np.abs(chords) > 0.02) & (spans < 1.5 * stride * states.period))
        self._chords, self._ends = chords[rows], (yaw[rows], yaw[rows + stride])
        self._enough = len(rows) >= max(4 * stride, 10)
        self._steered = task.planar and len(task.inputs) < 3
        """Whether it has too few inputs to move sideways at will."""

    def fit(self, reading: _Reading) -> complex:
        """1 if it always moves along its heading, either way. Half the phase is a steady offset."""
        if not self._enough:
            return 0j
        start, end = map(reading.of, self._ends)
        slips = np.angle(self._chords) - (start + wrap(end - start) / 2)
        lengths = np.abs(self._chords)
        return complex(np.average(np.exp(2j * slips), weights=lengths.clip(0, np.median(lengths))))

    def best(self, first: _Reading, bare: bool) -> _Reading:
        """Another reading wins only if it fits well, and no offset of the first fits better."""
        units = dict.fromkeys([first.degrees, bare and not first.degrees])
        others = (_Reading(degrees, each) for degrees in units for each in _CONVENTIONS)
        best = max(others, key=lambda reading: self.fit(reading).real)
        ours, theirs = self.fit(best), self.fit(first)
        least = (theirs.real if self._steered else abs(theirs)) + 0.15
        return best if ours.real > max(0.8, least) and abs(ours) > abs(theirs) else first

    def check(self, reading: _Reading, findings: Findings) -> None:
        fit = self.fit(reading)
        if not (self._enough and self._steered):
            return
        if abs(fit) > 0.8 and abs(offset := np.angle(fit) / 2) > 0.25:
            findings.warn(
                f"the robot travels {abs(offset) / DEGREE:.0f} degrees off its yaw. If the sensor "
                f"is turned on it, give --offset yaw={offset:.2f}, or that plus 3.14."
            )
        elif abs(fit) < 0.25:
            findings.warn(
                "yaw does not follow the direction of travel. Check that it is the robot's, and "
                "in the frame of x and y."
            )


def _names_a_compass(findings: Findings) -> bool:
    yaw, mapped = _title("yaw", findings).meaning, _title("x", findings).meaning
    geographic = mapped & {"lat", "lon", "east", "easting"}
    return bool(yaw & {"compass", "bearing", "azimuth"} or ("heading" in yaw and geographic))


def _in_degrees(states: Series, index: int, task: Task) -> bool:
    """Whether it wraps at 360, or as radians would start or spin as no robot does."""
    values, name = states.values[:, index], task.state_names[index]
    if np.abs(values).max() < 7:
        return False
    wraps = np.abs(np.abs(np.diff(values)) - 360) < 30
    if name in ("roll", "pitch") or (wraps.any() and np.abs(values).max() <= 360):
        return bool(np.quantile(np.abs(values), 0.99) > 7)
    return _rate(states, index, 0.9) > (10 if task.planar else 40)


def _doubtful(states: Series, index: int, task: Task) -> bool:
    """Whether it may as well be in degrees as count whole turns."""
    size, rates = task.pose_size, dict(rate_pairs(task))
    rate = index + size if index < size else rates.get(index)
    measured = rate is not None and np.isfinite(states.values[0, rate])
    turns = 4 * np.pi < np.abs(states.values[:, index]).max() <= 360
    return bool(turns and (not measured or _rate(states, index, 0.9) > 3))


def _rate(states: Series, index: int, quantile: float) -> float:
    """How fast a state changes, leaving out the leaps of an angle that wraps."""
    stride = min(max(round(0.1 / states.period), 1), len(states) - 1)
    moves = np.abs(states.values[stride:, index] - states.values[:-stride, index])
    rates = (moves / (states.times[stride:] - states.times[:-stride]))[np.abs(moves - 6.28) > 0.3]
    return float(np.quantile(rates, quantile)) if len(rates) else 0.0
