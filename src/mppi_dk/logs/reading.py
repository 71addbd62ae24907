"""From the paths of logs to episodes, and what was found on the way."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mppi_dk.errors import LogError
from mppi_dk.logs.read.discovery import Log, find_logs, joined_logs
from mppi_dk.logs.read.tables import read_tables
from mppi_dk.logs.read.tables.plans import IncompleteError
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.preparation import prepare, report_loss
from mppi_dk.signals.recording import Recording
from mppi_dk.signals.repairs.causality import causal
from mppi_dk.signals.repairs.responses import check_responses
from mppi_dk.task import Task


@dataclass(frozen=True)
class Logs:
    """The episodes of some logs, and the findings of each log."""

    episodes: list[Episode]
    findings: list[Findings]

    @property
    def transitions(self) -> int:
        return sum(map(len, self.episodes))

    @property
    def dropped(self) -> Counter[str]:
        return sum((each.dropped for each in self.findings), Counter())

    @property
    def warnings(self) -> list[str]:
        """Each warning once, after the first log that it concerns."""
        paths = defaultdict(list)
        for each in self.findings:
            for warning in each.warnings:
                paths[warning].append(each.path)
        return [
            f"{first}{f' and {len(others)} more' if others else ''}: {warning}"
            for warning, (first, *others) in paths.items()
        ]


Paths = Iterable[str | os.PathLike[str]] | str | os.PathLike[str]


def read_logs(paths: Paths, task: Task) -> Logs:
    """Read bags, tables and folders of either, as `task.logs` says.

    A path with nothing to learn from is an error. Within a folder, such a log is a warning.
    """
    given = []
    seen = set[Path]()
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        given.append([log for log in find_logs(Path(path)) if log.files[0].resolve() not in seen])
        seen |= {log.files[0].resolve() for log in given[-1]}
    tried = {log.files[0]: _attempt(log, task) for found in given for log in found}
    partial = [file for file, each in tried.items() if isinstance(each.error, IncompleteError)]
    for log in joined_logs(partial):
        attempt = _attempt(log, task)
        # Runs that each lack the same column are not parts of one.
        if not (attempt.error and len({str(tried[file].error) for file in log.files}) == 1):
            tried |= dict.fromkeys(log.files, attempt)
    for found in given:
        attempts = [tried[log.files[0]] for log in found]
        if attempts and all(each.error for each in attempts):
            causes = {str(each.error): each.findings.path for each in reversed(attempts)}
            first, *others = dict.fromkeys(str(each.error) for each in attempts)
            text = "\n".join(f"{causes[cause]}: {cause}" for cause in [first, *others[:2]])
            raise LogError(text) from attempts[0].error
    attempts = list(dict.fromkeys(tried.values()))
    return Logs(
        [e for each in attempts for e in each.episodes], [each.findings for each in attempts]
    )


@dataclass(frozen=True, eq=False)
class _Attempt:
    episodes: list[Episode]
    findings: Findings
    error: LogError | None = None


def _attempt(log: Log, task: Task) -> _Attempt:
    findings = Findings(str(log.path))
    try:
        return _Attempt(_read(log, task, findings), findings)
    except LogError as cause:
        error, cause.__context__ = cause.with_traceback(None), None  # Those hold whole tables.
    findings.warn(f"skipped: {error}")
    return _Attempt([], findings, error)


def _read(log: Log, task: Task, findings: Findings) -> list[Episode]:
    episodes = episodes_of(recordings_of(log, task, findings), task, findings)
    episodes = causal(episodes, task, findings)
    check_responses(episodes, task, findings)
    report_loss(findings)
    return episodes


def recordings_of(log: Log, task: Task, findings: Findings) -> list[Recording]:
    """One for each stretch of the log's clock. Its errors leave the log unnamed."""
    try:
        if not log.is_bag:
            return read_tables(log.files, task, findings)
        from mppi_dk.logs.read.bags import read_bag

        return read_bag(log.files, task, findings)
    except OSError as error:
        raise LogError(f"cannot be read ({error.strerror}).") from None


def episodes_of(recordings: Iterable[Recording], task: Task, findings: Findings) -> list[Episode]:
    """At least one. Its errors leave the log unnamed."""
    episodes = [each for recording in recordings for each in prepare(recording, task, findings)]
    if not episodes:
        causes = ", ".join(f"{reason}: {count}" for reason, count in findings.dropped.items())
        raise LogError(
            f"holds no two states in a row with a command between them ({causes or 'too short'}). "
            "Record states and commands together, with times finer than their period."
        )
    return episodes
