"""From timed states and commands to clean episodes."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.findings import Findings, Trace
from mppi_dk.signals.recording import Recording, Series
from mppi_dk.signals.repairs import agreement, cleaning, clock, coordinates
from mppi_dk.signals.repairs.repeats import without_repeats
from mppi_dk.signals.resampling import resample
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import Input, Task

DIFFERENCES = "differences of the poses"
SLOWEST = 2.5
"""The most steps of `dt` between measurements."""
NOTABLE_LOSS = 0.1
_UNREAD = "bad stamp", "damaged message", "row of another width"
"""The reasons for which a measurement never reaches a recording."""


class TooSlowError(LogError):
    """The states come too seldom for the task's `dt`."""

    def __init__(self, message: str, period: float = 0.0) -> None:
        super().__init__(message)
        self.period = period


def episodes_of(task: Task, states: Array, commands: Array, applied: bool = False) -> list[Episode]:
    """Episodes from signals in memory, cleaned and paired as those of a log are.

    Args:
        states: Rows of a time and a state, (k, 1 + n).
        commands: Rows of a time on the same clock and a command, (j, 1 + m).
        applied: Whether a driver reported the commands, so that silence means disarmed.
    """
    if len(states) < 2 or not len(commands):
        return []
    states, commands = (rows[np.argsort(rows[:, 0], kind="stable")] for rows in (states, commands))
    held = [Series(commands[:, 0], each).held(task, applied) for each in commands[:, 1:].T]
    return prepare(Recording(Series(states[:, 0], states[:, 1:]), held), task, Findings("memory"))


def prepare(recording: Recording, task: Task, findings: Findings) -> list[Episode]:
    _check_states(recording.states, task, findings)
    steps = np.diff(recording.states.times)
    findings.duration += float(steps[np.round(steps) < clock.RESTART].sum())
    findings.measurements += len(recording.states)
    states = cleaning.valid(coordinates.in_metres(recording.states, task, findings), task, findings)
    if len(states) < 2:
        return []
    if task.logs.guess.repeats:
        states = without_repeats(states, task, findings)
    _check_rate(states.period, task, findings)
    coordinates.check_speed(states, task)
    states = coordinates.in_radians(Recording(states, recording.commands), task, findings)
    cleaning.note_wrapping(states, task, findings)
    joined = cleaning.joined(states, task, findings)
    states = agreement.reconciled(states, joined, task, findings)
    for name, value in zip(task.state_names, states.values[0], strict=True):
        if np.isnan(value):
            findings.sources[name] = DIFFERENCES
    pairs = zip(recording.commands, task.inputs, strict=True)
    commands = [_plausible(command, item, findings) for command, item in pairs]
    timed = list(resample(Recording(states, commands), joined, task, findings))
    findings.traces.append(Trace.of(states, [span for span, _ in timed]))
    return [episode for _, episode in timed]


def report_loss(findings: Findings) -> None:
    """Warn if much of a log's time is in no episode, or many of its measurements are faulty."""
    dropped = findings.dropped
    kept = sum(stop - start for trace in findings.traces for start, stop in trace.kept)
    unread = sum(dropped[reason] for reason in _UNREAD)
    faulty = unread + dropped["not a number"] + dropped["spike"]
    lost = max(1 - kept / findings.duration, faulty / (findings.measurements + unread))
    if lost > NOTABLE_LOSS:
        causes = ", ".join(f"{reason}: {count}" for reason, count in dropped.most_common())
        findings.warn(
            f"{min(lost, 1):.0%} of it was left out ({causes or 'its episodes are very short'}). "
            "`mppi-dk inspect --report` shows where."
        )


def _check_states(states: Series, task: Task, findings: Findings) -> None:
    logged = np.asarray((np.abs(states.values) < cleaning.LARGEST).any(axis=0))
    for name, present in zip(task.state_names, logged, strict=True):
        if not present and name not in derivable(task):
            raise LogError(
                f"{findings.sources.get(name, 'the log')} holds no number for {name}. "
                f"Say where it is with --source {name}=..."
            )


def _check_rate(period: float, task: Task, findings: Findings) -> None:
    findings.state_rate = 1 / period
    slow = f"states come at {1 / period:.3g} Hz, but the task steps at {1 / task.dt:.3g} Hz."
    remedy = f"Log them faster, or set `dt: {period:.2g}`."
    if findings.dropped["repeated pose"]:
        remedy += " The rows between only repeat a pose; see `logs.guess.repeats`."
    if period > SLOWEST * task.dt:
        raise TooSlowError(f"{slow} {remedy}", period)
    if period > 1.2 * task.dt:
        findings.warn(f"{slow} The steps between are guessed. {remedy}")


def _plausible(command: Series, item: Input, findings: Findings) -> Series:
    """Without stray values far beyond the input's limits. Many such are in another unit."""
    low, high = item.limits
    given = command.values[np.isfinite(command.values)]
    if len(given):
        least, most = np.quantile(given, [0.005, 0.995])
        usual = given[np.abs(given - (least + most) / 2) <= 5 * (most - least or np.inf)]
        findings.ranges[item.name] = float(usual.min()), float(usual.max())
    if low == high or not len(given):
        return command
    beyond = np.maximum(command.values - high, low - command.values) / (high - low)
    wild = beyond > 5
    limits = f"its limits of {low:g} to {high:g}"
    remedy = f"If it is in another unit, give --scale {item.name}=... and --offset {item.name}=..."
    if wild.sum() > 0.05 * len(given):
        span = f"from {given.min():g} to {given.max():g}"
        raise LogError(f"{item.name} runs {span}, far beyond {limits}. {remedy}")
    if np.any(beyond[~wild] > 0.05):
        findings.warn(f"{item.name} goes beyond {limits}. {remedy}")
    findings.drop("spike", np.count_nonzero(wild))
    return Series(command.times, np.where(wild, np.nan, command.values))
