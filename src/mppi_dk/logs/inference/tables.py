"""The contents of tables, going by their titles and by which columns vary."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from mppi_dk.errors import LogError
from mppi_dk.logs.inference.contents import Contents, drives, name_for
from mppi_dk.logs.read.discovery import joined_logs
from mppi_dk.logs.read.tables.columns import Finder, columns_of
from mppi_dk.logs.read.tables.formats import open_sheets
from mppi_dk.logs.read.tables.plans import no_header, sheets_in
from mppi_dk.logs.read.tables.sheet import Sheet, read_cells
from mppi_dk.logs.read.tables.timing import CLOCKS
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.names import read_title
from mppi_dk.task import Input, Task
from mppi_dk.task.logs import LogSettings
from mppi_dk.task.robot import describe

TWIST = ("cmd_vx", "cmd_vy", "cmd_vz", "cmd_wx", "cmd_wy", "cmd_wz")
FILES = 200
"""The most that are looked at."""
_POSITIONS = {
    "pos",
    "quat",
    "angle",
    "joint",
    "theta",
    "phi",
    "psi",
    "roll",
    "pitch",
    "yaw",
    *"xyz",
}


def contents_of(files: Sequence[Path], settings: LogSettings) -> Contents:
    kinds = _kinds(files, settings)
    sheets = [runs[0] for runs in kinds]
    if all(title.isdigit() for title in sheets[0].titles) and not settings.signals:
        raise LogError(no_header(sheets[0], sheets))
    inputs = tuple(Input(name=name, limits=(0, 0)) for name in TWIST)
    body = Task(dt=1, states=describe("base").states, inputs=inputs)
    finder = Finder(sheets, body.model_copy(update={"logs": settings}), strict=False)
    known = finder.signals()
    clocks = [finder.within(number, name) for number in range(len(sheets)) for name in CLOCKS]
    posed = {"x", "y"} <= {*known, *finder.doubts}
    if posed and (doubts := [each for name, each in finder.doubts.items() if name not in TWIST]):
        raise doubts[0]
    taken = [*filter(None, clocks), *(c for n, c in known.items() if posed and n not in TWIST)]
    variety = [_variety(runs, settings) for runs in kinds]
    for each in taken:
        variety[each.sheet][each.index] = 0
    rest = [c for c in columns_of(sheets) if variety[c.sheet][c.index] > 1]
    rest = [each for each in rest if not {"time", "timestamp"} & read_title(each.title).meaning]
    rest.sort(key=lambda each: -variety[each.sheet][each.index])  # Flags come last.
    if not any(map(any, variety)):
        read_cells(sheets[0], {"first": 0}, settings, Findings(""))  # It may have no rows.

    axes = {(each.sheet, each.index): name for name, each in known.items() if name in TWIST}
    likely = [each for each in rest if drives(each.title)]
    ordered = [each for each in likely if "cmd" in read_title(each.title).meaning]
    ordered = [] if finder.doubts.keys() & TWIST else ordered
    found = Contents(candidates=[each.title for each in likely or rest])
    if ordered and all((each.sheet, each.index) in axes for each in ordered):
        names = {axes[each.sheet, each.index] for each in ordered}
        found.commands = dict.fromkeys(name for name in TWIST if name in names)
    elif ordered == likely and len({each.sheet for each in ordered}) == 1:
        own = (sheets[each.sheet].titles[each.index] for each in ordered)
        found.commands = {name_for(t): c.title for t, c in zip(own, ordered, strict=True)}
    titles = {each.title: read_title(sheets[each.sheet].titles[each.index]) for each in rest}
    meanings = {title.meaning for title in titles.values()}
    for source, title in () if posed else titles.items():
        named = title.meaning & _POSITIONS and title.meaning - title.qualifiers <= _POSITIONS
        paired = "vel" not in title.meaning and title.meaning | {"vel"} in meanings
        if (named or paired) and not drives(source):
            words = [word for word in title.words if word not in ("pos", "position", "field")]
            name = "_".join(words if any(map(str.isidentifier, words)) else ["angle", *words])
            found.joints[name] = source
    if not (posed or found.joints):
        found.others = list(titles)
    return found


def _kinds(files: Sequence[Path], settings: LogSettings) -> list[list[Sheet]]:
    """The sheets of the first files, with those together that are runs of one topic."""
    readable = list[Path]()
    errors = list[LogError]()
    for file in files[:FILES]:
        try:
            if open_sheets(file, Findings(""))[1:] and not readable:
                trials = defaultdict(list)
                for sheet in sheets_in([file], settings, Findings("")):
                    trials[(sheet.name, *sheet.titles)].append(sheet)
                return list(trials.values())
            readable.append(file)
        except LogError as error:
            errors.append(error)
    if not readable:
        raise errors[0]
    kinds = defaultdict(list)
    for run in [log.files for log in joined_logs(readable)] or [readable]:
        for sheet in sheets_in(run, settings, Findings("")):
            kinds[(*sheet.titles, drives(sheet.name))].append(sheet)
    return list(kinds.values())


def _variety(runs: Sequence[Sheet], settings: LogSettings) -> list[int]:
    """For each column, whether it holds no number, one, two, or more, which counts as 3."""
    seen = [set[float]() for _ in runs[0].titles]
    for sheet in runs:
        columns = {str(index): index for index, each in enumerate(seen) if len(each) < 3}
        with suppress(LogError):  # Reading it by the task will name the fault.
            for index, cells in read_cells(sheet, columns, settings, Findings("")).items():
                seen[int(index)].update(np.unique(cells.values[np.isfinite(cells.values)])[:3])
    return [min(len(each), 3) for each in seen]
