"""Cutting a journal into jobs, and finding its stops."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mppi_dk.control.status import Status
from mppi_dk.navigation.reference.path import WINDOW
from mppi_dk.signals.journal import WAITING, Journal, Reference, StatusChange
from mppi_dk.task import Task

STREAMED = 1.5
"""Goals or paths that change again within so many seconds are one that moves."""
FLICKER = 0.5
"""Stops of one cause with fewer seconds between them are one."""
SAME_TIME = 1e-4
"""Seconds by which rounding may part two readings of one stamp."""
DRIVING = Status.MOVING.value, Status.ARRIVED.value


@dataclass(frozen=True)
class Job:
    """One goal, path or trajectory, with each version of it. Times are in seconds."""

    references: Sequence[Reference]
    end: float
    statuses: Sequence[StatusChange]
    """The one that held at the start, and those that followed."""

    @property
    def start(self) -> float:
        return self.references[0].time

    @property
    def kind(self) -> str:
        """`goal`, `moving goal`, `path` or `trajectory`."""
        kind = self.references[0].kind
        goals = {tuple(each.goal) for each in self.references if not each.corrected}
        return "moving goal" if kind == "goal" and len(goals) > 2 else kind

    @property
    def arrival(self) -> float | None:
        """When the controller first said that it had arrived at the last goal that it was given."""
        given = [each for each in self.references if not each.corrected] or self.references
        since = next(each.time for each in given if each.goal == given[-1].goal)
        if status_at(self.statuses, since) == Status.ARRIVED:
            return since
        arrivals = (each.time for each in self.statuses if each.status == Status.ARRIVED)
        return next((time for time in arrivals if time > since), None)


@dataclass(frozen=True)
class Stop:
    """A time in which the controller made no headway."""

    start: float
    duration: float
    status: str
    cause: str


def status_at(statuses: Sequence[StatusChange], time: float) -> str:
    index = bisect_right(statuses, time + SAME_TIME, key=lambda each: each.time)
    return statuses[index - 1].status if index else ""


def find_jobs(journal: Journal, task: Task, end: float) -> list[Job]:
    """`end` is the time of the last state. Jobs that were over before the first are left out."""
    groups: list[list[Reference]] = []
    changed = -np.inf
    for reference in journal.references:
        last = groups[-1][-1] if groups else None
        streamed = reference.time - changed < STREAMED
        if last and _continues(last, reference, streamed, journal.statuses, task):
            groups[-1].append(reference)
        else:
            groups.append([reference])
        if not (reference.corrected or (last and last.goal == reference.goal)):
            changed = reference.time

    nexts = [group[0].time for group in groups[1:]] + [np.inf]
    pairs = zip(groups, nexts, strict=False)
    jobs = [_job(group, until, end, journal.statuses) for group, until in pairs]
    return [job for job in jobs if job.end > max(job.start, 0.0)]


def _continues(
    last: Reference, new: Reference, streamed: bool, statuses: Sequence[StatusChange], task: Task
) -> bool:
    """Whether a reference is the last one again: corrected, moved on, planned anew or repeated."""
    if new.corrected:
        return True
    before = status_at(statuses, new.time - task.dt / 2)
    if new.kind != last.kind or before == WAITING:
        return False
    if new.kind == "trajectory":
        return streamed and new.time < last.time + last.times[-1]
    if new.kind == "goal":
        return streamed or new.goal == last.goal
    sets_off_again = before == Status.ARRIVED and status_at(statuses, new.time) != Status.ARRIVED
    shift = np.linalg.norm(np.subtract(new.goal, last.goal)[task.body.position])
    return not sets_off_again and bool(streamed or shift < WINDOW)


def _job(
    references: list[Reference], until: float, end: float, statuses: Sequence[StatusChange]
) -> Job:
    """It lasts `until` the next, or the log's `end`, unless the controller lets go of it."""
    first = bisect_right(statuses, references[0].time + SAME_TIME, key=lambda each: each.time)
    stop = bisect_right(statuses, until - SAME_TIME, key=lambda each: each.time)
    own = [each for each in statuses[max(first - 1, 0) : stop] if each.time < end + SAME_TIME]
    for change in reversed(own[1:]):
        if change.status != WAITING:
            break
        until = change.time
    return Job(references, min(until, end), own)


def find_stops(statuses: Sequence[StatusChange], end: float) -> list[Stop]:
    """To wait is a stop only if the robot was under way."""
    stops: list[Stop] = []
    under_way = False
    untils = [min(each.time, end) for each in statuses[1:]] + [end]
    for change, until in zip(statuses, untils, strict=False):
        if change.status in DRIVING or change.status in (Status.BLOCKED, Status.STALLED):
            under_way = change.status != Status.ARRIVED
        idle = change.status == WAITING and not under_way
        if change.status in DRIVING or idle or until < 0 or change.time > end + SAME_TIME:
            continue
        last = stops[-1] if stops else None
        if last and last.cause == change.cause and change.time < _end_of(last) + FLICKER:
            stops[-1] = replace(last, duration=until - last.start)
        else:
            start = max(change.time, 0.0)
            stops.append(Stop(start, max(until - start, 0.0), change.status, change.cause))
    return stops


def _end_of(stop: Stop) -> float:
    return stop.start + stop.duration
