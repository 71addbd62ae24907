"""Which sheets make up each recording, and what is read from each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mppi_dk.errors import LogError
from mppi_dk.geometry.quaternions import ANGLES
from mppi_dk.logs.read.tables.columns import Column, Finder, columns_of
from mppi_dk.logs.read.tables.formats import open_sheets
from mppi_dk.logs.read.tables.formats.px4 import in_our_axes
from mppi_dk.logs.read.tables.sheet import Sheet
from mppi_dk.logs.read.tables.timing import CLOCKS
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.names import MEASURED, words_of
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import Task
from mppi_dk.task.logs import NOWHERE, LogSettings, Signal

FROM_QUATERNION = "the quaternion"


class IncompleteError(LogError):
    """Some signals are missing, which other files may hold."""


@dataclass(frozen=True)
class Plan:
    parts: list[tuple[Sheet, dict[str, Column]]]
    """Each sheet that is read, that of the first state first, with its columns by name."""

    def report(self, task: Task, findings: Findings) -> None:
        """Note where each signal is, and which of them are guesses."""
        columns = {name: column for _, found in self.parts for name, column in found.items()}
        trusted = set(MEASURED)
        for name in *task.state_names, *task.input_names:
            if not (column := columns.get(name)):
                findings.sources |= {name: FROM_QUATERNION} if name in ANGLES else {}
                continue
            scale = 1.0 if column.scale is None else column.scale
            scaled = scale != 1 or column.offset
            findings.sources[name] = column.title + f" * {scale:g} {column.offset:+g}" * bool(
                scaled
            )
            findings.columns[name] = column.title
            words = {*words_of(column.title)}
            odometry = words & {"odom", "twist"} and words & {"linear", "angular"}
            if column.rank and not odometry:
                findings.guessed.add(name)
            if column.qualifiers - trusted:
                trusted |= column.qualifiers
                findings.warn(
                    f"{name} was taken from {column.title}, by a part of that name. "
                    f"Confirm or change that with --source {name}=COLUMN."
                )


def plans_for(files: Sequence[Path], task: Task, findings: Findings) -> list[Plan]:
    """One for each sheet that holds everything, or else one that joins them."""
    sheets = sheets_in(files, task.logs, findings)
    whole = []
    for sheet in sheets if len(files) == 1 < len(sheets) else ():
        with suppress(LogError):
            whole.append(_plan([sheet], task))
    return whole or [_plan(sheets, task)]


def sheets_in(files: Sequence[Path], settings: LogSettings, findings: Findings) -> list[Sheet]:
    """Named by what tells them apart, and with the titles that the settings give."""
    sheets = [in_our_axes(sheet) for file in files for sheet in open_sheets(file, findings)]
    names = [words_of(sheet.name) for sheet in sheets if sheet.name]
    shared = set.intersection(*map(set, names)) if files[1:] and names[1:] else set()
    for index, sheet in enumerate(sheets):
        if shared:
            name = "_".join(word for word in words_of(sheet.name) if word not in shared)
            sheet = replace(sheet, name=name or sheet.name)
        if settings.columns and _unnamed(sheet):
            given = settings.columns[: len(sheet.titles)]
            sheet = replace(sheet, titles=[*given, *sheet.titles[len(given) :]])
        sheets[index] = sheet
    return sheets


def _unnamed(sheet: Sheet) -> bool:
    """Whether it has no header, or is one matrix."""
    return all(title.isdigit() for title in sheet.titles) or (
        len({title.partition("[")[0] for title in sheet.titles}) == 1
    )


def _plan(sheets: Sequence[Sheet], task: Task) -> Plan:
    finder = Finder(sheets, task)
    found = finder.signals()
    signals = task.state_names + task.input_names
    optional = {*derivable(task), *ANGLES * any(name not in signals for name in found)}
    sources = {name: task.logs.signals.get(name, Signal()).source for name in optional}
    optional = {name for name in optional if sources[name] in (None, NOWHERE)}
    missing = [n for n in signals if n not in {*found, *optional}]
    if missing:
        missing = missing if found else [*signals]
        missing[:0] = ["t"] * (not task.logs.rate and not finder.within(0, "t"))
        raise IncompleteError(_lacking(missing, sheets))
    order = sorted(found, key=lambda name: name not in task.state_names[:1])
    parts = []
    for number in dict.fromkeys(found[name].sheet for name in order):
        columns = {name: column for name, column in found.items() if column.sheet == number}
        for name in CLOCKS:
            if (name != "stamp" or sheets[1:]) and (column := finder.within(number, name)):
                columns[name] = column
        if "t" not in columns:
            _check_rate(sheets, number, task)
        parts.append((sheets[number], columns))
    return Plan(parts)


def _check_rate(sheets: Sequence[Sheet], number: int, task: Task) -> None:
    if task.logs.rate and task.logs.signals.get("t", Signal()).source in (None, NOWHERE):
        return
    name = f"its table {sheets[number].name} " if sheets[1:] and sheets[number].name else ""
    raise LogError(
        f"{name}has no column for t. Its columns are {listed(sheets[number : number + 1])}. Name "
        "the time with --source t=COLUMN. If there is none, give the rows in a second, as in "
        f"--set logs.rate={1 / task.dt:g}."
    )


def _lacking(missing: Sequence[str], sheets: Sequence[Sheet]) -> str:
    if bare := [sheet for sheet in sheets if all(title.isdigit() for title in sheet.titles)]:
        return f"has no column for {', '.join(missing)}: {no_header(bare[0], sheets)}"
    return (
        f"has no column for {', '.join(missing)}. Its columns are {listed(sheets)}. "
        f"Name the right one with --source {missing[0]}=COLUMN, or check --task."
    )


def no_header(sheet: Sheet, sheets: Sequence[Sheet]) -> str:
    return (
        f"{f'its table {sheet.name}' if sheets[1:] else 'it'} has no header to name its "
        f"{len(sheet.titles)} columns. Name them in their order, as in "
        "--set 'logs.columns=[t, x, y]', or by their numbers from 1, as in --source t=1. "
        "An echo of a message without a stamp has no time either: record a bag."
    )


def listed(sheets: Sequence[Sheet]) -> str:
    titles = [each.title[:60] for each in columns_of(sheets) if each.title]
    titles = [title for title in titles if "covariance" not in title]
    if len(titles) > 80 and sheets[1:]:
        names = ", ".join(sheet.name for sheet in sheets[:100] if sheet.name)
        return f"each written TABLE/COLUMN, and its tables are {names}"
    return ", ".join(titles[:80])
