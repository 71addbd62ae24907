"""Positions in local metres, and angles as REP 103 has them: radians, counter-clockwise from x."""

import numpy as np

from mppi_dk.errors import LogError
from mppi_dk.geometry.quaternions import ANGLES
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.names import Title, read_title
from mppi_dk.signals.recording import Recording, Series
from mppi_dk.signals.repairs.travel import COMPASS, DEGREE, Reading, Travel
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import POSE, Task

FASTEST = 150.0
"""In m/s."""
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
    fixed = np.isfinite(fixes.sum(axis=1)) & fixes.any(axis=1)  # No fix is logged as zeros.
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
    if task.body.has_pose and "x" not in task.logs.rescaled:
        speed = np.hypot(_rate(states, 0, 0.5), _rate(states, 1, 0.5))
        if speed > FASTEST:
            raise LogError(
                f"x and y move by {speed:.3g} a second, so they cannot be in metres. "
                "Give their unit, as in --scale x=0.001 --scale y=0.001."
            )


def in_radians(recording: Recording, task: Task, findings: Findings) -> Series:
    """With angles converted from degrees, and yaw from a compass, where the log shows that."""
    states = recording.states
    values = states.values.copy()
    names = task.state_names
    angles = [
        index
        for index, state in enumerate(task.states)
        if (task.angles[index] or state.unit == "rad" or state.name in ANGLES)
        and state.name not in task.logs.rescaled
        and task.logs.guess.angles
    ]
    bare = [index for index in angles if not _title(names[index], findings).unit]
    readings = {i: Reading(i in bare and _in_degrees(states, i, task), "") for i in angles}
    confirmed = []
    if {*POSE} <= {*names} and (yaw := names.index("yaw")) in angles:
        travel = Travel(recording, task)
        first = Reading(readings[yaw].degrees, COMPASS * _names_a_compass(findings))
        readings[yaw] = travel.best(first, yaw in bare, _on_earth(findings))
        travel.check(readings[yaw], findings)
        confirmed = [yaw] * (travel.fit(readings[yaw]).real > 0.8)
    # The angles of one sensor share a unit.
    alike = [
        i
        for i in bare
        if names[i] in findings.columns and (names[i] in ANGLES or not task.body.has_pose)
    ]
    for index in alike * any(readings[index].degrees for index in alike):
        readings[index] = Reading(True, readings[index].convention)
    for index, reading in readings.items():
        name = names[index]
        if fault := " and ".join(
            filter(None, ["in degrees" * reading.degrees, reading.convention])
        ):
            values[:, index] = reading.of(values[:, index])
            zero, one = reading.of(np.array([0.0, 1.0])).tolist()
            findings.scales[name] = one - zero
            findings.offsets[name] = zero
            findings.warn(f"{name} is {fault}, and was converted. {_OFF}")
        elif index in bare and index not in confirmed and _doubtful(states, index, task):
            findings.warn(
                f"{name} reaches {np.abs(values[:, index]).max():.0f}, and was read as radians. "
                f"If it is in degrees, give --scale {name}=0.0174533, or else --scale {name}=1."
            )
    return Series(states.times, values)


def _names_a_compass(findings: Findings) -> bool:
    names = {"compass", "bearing", "azimuth", "course", *["heading"] * _on_earth(findings)}
    return bool(_title("yaw", findings).meaning & names)


def _on_earth(findings: Findings) -> bool:
    return bool(_title("x", findings).meaning & {"lat", "lon", "east", "easting"})


def _in_degrees(states: Series, index: int, task: Task) -> bool:
    """Whether it wraps at 360, or as radians would start or spin as no robot does."""
    values = states.values[:, index]
    name = task.state_names[index]
    if name == "pitch" and name in task.body.tilts and np.mean(np.abs(wrap(values)) > 1.6) > 0.02:
        return True  # In radians, a pitch never passes a quarter turn.
    if np.abs(values).max() < 7:
        return False
    wraps = np.abs(np.abs(np.diff(values)) - 360) < 30
    if name in ("roll", "pitch") or (wraps.any() and np.abs(values).max() <= 360):
        return bool(np.quantile(np.abs(values), 0.99) > 7)
    return _rate(states, index, 0.9) > task.body.max_turn_rate


def _doubtful(states: Series, index: int, task: Task) -> bool:
    """Whether it may as well be in degrees as count whole turns."""
    of_pose = dict(task.body.rate_pairs)
    rate = (dict(rate_pairs(task)) | of_pose).get(index)
    angles = states.values[:, index]
    if not 4 * np.pi < np.abs(angles).max() <= 360:
        return False
    if rate is None or np.isnan(states.values[0, rate]):
        return True
    # Gravity pulls on a joint alike in each turn, which shows how long a turn is.
    stride = min(max(round(0.05 / states.period), 1), len(states) - 1)
    pulls = states.values[stride:, rate] - states.values[:-stride, rate]
    pull = abs(np.sum(pulls * np.exp(1j * angles[stride:]))) / (np.abs(pulls).sum() + 1e-12)
    return _rate(states, index, 0.9) > 3 and (index in of_pose or pull < 0.3)


def _rate(states: Series, index: int, quantile: float) -> float:
    """How fast a state changes, leaving out the leaps of an angle that wraps."""
    stride = min(max(round(0.1 / states.period), 1), len(states) - 1)
    moves = np.abs(states.values[stride:, index] - states.values[:-stride, index])
    rates = (moves / (states.times[stride:] - states.times[:-stride]))[np.abs(moves - 6.28) > 0.3]
    return float(np.quantile(rates, quantile)) if len(rates) else 0.0
