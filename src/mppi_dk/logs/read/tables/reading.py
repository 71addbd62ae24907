"""From the sheets of a log to recordings. Several sheets are joined on time."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.geometry.quaternions import ANGLES
from mppi_dk.logs.read.tables.columns import Column
from mppi_dk.logs.read.tables.plans import FROM_QUATERNION, Plan, plans_for
from mppi_dk.logs.read.tables.quaternions import angles_in
from mppi_dk.logs.read.tables.sheet import Cells, Sheet, read_cells
from mppi_dk.logs.read.tables.timing import CLOCKS, seconds
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.recording import Mask, Recording, Series
from mppi_dk.signals.repairs import clock
from mppi_dk.task import Task
from mppi_dk.task.logs import Signal


@dataclass(frozen=True)
class _Rows:
    """Those of one sheet that have a time, in its order."""

    received: Array
    stamps: Array
    new_episodes: Mask
    signals: dict[str, Cells]


def read_table(path: Path, task: Task, findings: Findings) -> Recording:
    """The first recording in a file. A CSV file has only one."""
    return read_tables([path], task, findings)[0]


def read_tables(files: Sequence[Path], task: Task, findings: Findings) -> list[Recording]:
    """An empty cell is a signal that was not logged in that row; a command then holds."""
    return [_recording(plan, task, findings) for plan in plans_for(files, task, findings)]


def _recording(plan: Plan, task: Task, findings: Findings) -> Recording:
    plan.report(task, findings)
    sheets = [_rows(sheet, columns, task, findings) for sheet, columns in plan.parts]
    main, *others = sheets
    signals = _signals(main, clock.forward(main.stamps, main.new_episodes))
    for other in others:
        signals |= _signals(other, _placed(other, main))

    first = signals[next(name for name in task.state_names if name in signals)]
    measured = first[0][first[1].filled]
    states = np.full((len(measured), len(task.states)), np.nan)
    for index, name in enumerate(task.state_names):
        if name not in signals:
            continue
        times, cells = signals[name]
        if times is first[0] and cells.filled[first[1].filled].mean() > 0.9:
            states[:, index] = cells.values[first[1].filled]
        else:
            states[:, index] = Series(times, cells.values)[cells.filled].sampled(measured)
    commands = [
        Series(times, cells.values)[cells.filled]
        for times, cells in (signals[name] for name in task.input_names)
    ]
    for name, command in zip(task.input_names, commands, strict=True):
        if len(measured) and not np.isfinite(command.values).any():
            raise LogError(
                f"its column {findings.columns[name]} holds no number. "
                f"Say where {name} is with --source {name}=COLUMN."
            )
    findings.command_rate = 1 / commands[0].period
    return Recording(Series(measured, states), [command.held(task) for command in commands])


def _signals(rows: _Rows, times: Array) -> dict[str, tuple[Array, Cells]]:
    return {name: (times, cells) for name, cells in rows.signals.items()}


def _placed(rows: _Rows, main: _Rows) -> Array:
    """The times of another sheet's rows on the clock of the states."""
    ours = main.received
    theirs = rows.received
    if min(np.diff(ours).min(initial=0), np.diff(theirs).min(initial=0)) < -1:
        raise LogError(
            "time goes back in one of its tables, so they cannot be joined. "
            "Save each run in files of its own."
        )
    if not (len(ours) and len(theirs) and theirs[0] < ours[-1] and ours[0] <= theirs[-1]):
        raise LogError(
            "its tables share no stretch of time, so they cannot be joined. Name a column of "
            "one clock that all of them have with --source t=COLUMN."
        )
    states = clock.StateClock(ours, main.stamps, main.new_episodes)
    return np.maximum.accumulate(states.place(theirs, np.full(len(theirs), np.nan)))


def _rows(sheet: Sheet, columns: Mapping[str, Column], task: Task, findings: Findings) -> _Rows:
    cells = read_cells(sheet, {n: c.index for n, c in columns.items()}, task.logs, findings)
    received = stamps = seconds("t", columns, cells, task, findings)
    if "stamp" in cells:
        with suppress(LogError):  # Stamps that were never set.
            own = seconds("stamp", columns, cells, task, findings)
            stamps = own if np.mean(np.diff(own) > 0) > 0.1 else received
    episodes = cells["episode"].values if "episode" in cells else np.zeros_like(stamps)
    order = np.arange(len(stamps))
    if np.sum(np.diff(stamps) < 0) > 0.9 * len(stamps):  # The newest row is first.
        order = order[::-1]
    order = order[np.argsort(episodes[order], kind="stable")]
    order = order[clock.trusted(stamps[order] + 0 * received[order], findings)]

    signals = {name: cells[name] for name in cells if name in task.state_names + task.input_names}
    if parts := {n: each.values for n, each in cells.items() if n not in (*signals, *CLOCKS)}:
        filled = cells[next(iter(parts))].filled
        for name, angles in zip(ANGLES, angles_in(parts, task.logs, findings).T, strict=True):
            if name in task.state_names and findings.sources[name] == FROM_QUATERNION:
                signals[name] = Cells(angles, filled)
    for name, each in signals.items():
        given = columns.get(name) or task.logs.signals.get(name, Signal())
        scale = 1.0 if given.scale is None else given.scale
        signals[name] = Cells(each.values[order] * scale + given.offset, each.filled[order])
    return _Rows(received[order], stamps[order], np.diff(episodes[order]) != 0, signals)
