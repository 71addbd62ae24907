"""Reading a log as one run, whose states, episodes and journal are on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mppi_dk.errors import LogError
from mppi_dk.logs.read.bags.journal import read_journal
from mppi_dk.logs.read.discovery import Log
from mppi_dk.logs.reading import episodes_of, recordings_of
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.journal import WAITING, Entry, Journal
from mppi_dk.signals.recording import Recording, Series
from mppi_dk.signals.repairs.clock import RESTART
from mppi_dk.task import Task

E = TypeVar("E", bound=Entry)


@dataclass(frozen=True)
class RunLog:
    """Times are in seconds from the first state."""

    path: str
    states: Series
    """As the controller saw them, also while no command was sent. NaN for those not logged."""
    episodes: list[tuple[float, Episode]]
    """Each after the time of its first state."""
    journal: Journal
    warnings: list[str]


def read_run(log: Log, task: Task) -> RunLog:
    try:
        return _read(log, task, Findings(str(log.path)))
    except LogError as error:
        raise LogError(f"{log.path}: {error}") from None


def _read(log: Log, task: Task, findings: Findings) -> RunLog:
    try:
        recordings = recordings_of(log, task, findings)
        episodes = episodes_of(recordings[:1], task, findings)
    except LogError as error:
        raise LogError(f"{error}{_why_idle(_journal(log, task, findings))}") from None
    journal = _journal(log, task, findings)
    recording = recordings[0]
    states = _measured(recording) if journal.references else findings.traces[0].states
    restarts = np.flatnonzero(np.diff(states.times) > RESTART - 1)
    cut = bool(journal.references and len(restarts))
    if cut:
        states = states[: restarts[0] + 1]
    end = states.times[-1]
    if cut or len(recordings) > 1:
        findings.warn(f"the clock starts anew after {end:.1f} s. Only what came before is read.")
    starts = [float(start) for start, _ in findings.traces[0].kept]
    timed = [pair for pair in zip(starts, episodes, strict=True) if pair[0] < end]
    journal = Journal(
        _from_origin(journal.references, recording.origin),
        _from_origin(journal.statuses, recording.origin),
        _from_origin(journal.sightings, recording.origin),
    )
    return RunLog(str(log.path), states, timed, journal, findings.warnings)


def _journal(log: Log, task: Task, findings: Findings) -> Journal:
    if not log.is_bag:
        return Journal([], [])
    topic = findings.sources.get(task.state_names[0])
    journal = read_journal(log.files, topic and topic.rpartition("/")[0], findings)
    for reference in journal.references:
        if tuple(reference.names) != task.state_names:
            raise LogError(
                f"its controller had the states {' '.join(reference.names)}, but {task.name} has "
                f"{' '.join(task.state_names)}. Give the task that it ran with."
            )
    return journal


def _why_idle(journal: Journal) -> str:
    """A sentence on why the robot may never have moved."""
    troubles = [each for each in journal.statuses if each.cause and each.status != WAITING]
    telling = troubles[-1:] or journal.statuses[:1]
    cause = "".join(filter(str.isprintable, telling[0].cause)) if telling else ""
    return cause and f' The controller said: "{cause}".'


def _measured(recording: Recording) -> Series:
    finite = np.isfinite(recording.states.values)
    return recording.states[finite[:, finite.any(axis=0)].all(axis=1)]


def _from_origin(entries: Sequence[E], origin: float) -> list[E]:
    return [each.model_copy(update={"time": each.time - origin}) for each in entries]
