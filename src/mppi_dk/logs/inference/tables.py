"""The contents of tables, going by their titles and by which columns vary."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from mppi_dk.errors import LogError
from mppi_dk.logs.discovery import joined_logs
from mppi_dk.logs.findings import Findings
from mppi_dk.logs.inference.contents import Contents, drives, name_for
from mppi_dk.logs.names import read_title
from mppi_dk.logs.tables.columns import Finder, columns_of
from mppi_dk.logs.tables.formats import open_sheets
from mppi_dk.logs.tables.plans import no_header, sheets_in
from mppi_dk.logs.tables.sheet import Sheet, read_cells
from mppi_dk.logs.tables.timing import CLOCKS
from mppi_dk.task import Input, Task
from mppi_dk.task.logs import LogSettings
from mppi_dk.task.robot import describe

TWIST = ("cmd_vx", "cmd_vy", "cmd_vz", "cmd_wx", "cmd_wy", "cmd_wz")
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
    sheets = _distinct(files, settings)
    if all(title.isdigit() for title in sheets[0].titles) and not settings.signals:
        raise LogError(no_header(sheets[0], sheets))
    inputs = tuple(Input(name=name, limits=(0, 0)) for name in TWIST)
    body = Task(dt=1, states=describe("base").states, inputs=inputs)
    finder = Finder(sheets, body.model_copy(update={"logs": settings}))
    known = finder.signals()
    clocks = [finder.within(number, name) for number in range(len(sheets)) for name in CLOCKS]
    posed = {"x", "y"} <= {*known}
    taken = [*filter(None, clocks), *(c for n, c in known.items() if posed and n not in TWIST)]
    places = _varying(sheets, settings) - {(each.sheet, each.index) for each in taken}
    rest = [each for each in columns_of(sheets) if (each.sheet, each.index) in places]

    axes = {(each.sheet, each.index): name for name, each in known.items() if name in TWIST}
    likely = [each for each in rest if drives(each.title)]
    ordered = [each for each in likely if "cmd" in read_title(each.title).meaning]
    found = Contents(candidates=[each.title for each in likely or rest])
    if ordered and all((each.sheet, each.index) in axes for each in ordered):
        names = {axes[each.sheet, each.index] for each in ordered}
        found.commands = dict.fromkeys(name for name in TWIST if name in names)
    elif ordered == likely and len({each.sheet for each in ordered}) == 1:
        titles = (sheets[each.sheet].titles[each.index] for each in ordered)
        found.commands = {name_for(t): c.title for t, c in zip(titles, ordered, strict=True)}
    for each in () if posed else rest:
        title = read_title(sheets[each.sheet].titles[each.index])
        quantity = title.meaning - title.qualifiers
        if title.meaning & _POSITIONS and quantity <= _POSITIONS and not drives(each.title):
            words = [word for word in title.words if word not in ("pos", "position", "field")]
            name = "_".join(words if any(map(str.isidentifier, words)) else ["angle", *words])
            found.joints[name] = each.title
    return found


def _distinct(files: Sequence[Path], settings: LogSettings) -> list[Sheet]:
    """The sheets of the first run, without those that are only further runs."""
    runs, kinds, errors = joined_logs(files), dict[tuple[str, ...], Path](), []
    for file in (runs[0].files if runs else files)[:200]:
        try:
            sheets = open_sheets(file, Findings(""))
        except LogError as error:
            errors.append(error)
            continue
        titles = tuple(title for sheet in sheets for title in sheet.titles)
        kinds.setdefault((*titles, str(drives(file.stem))), file)
        if sheets[1:]:
            break
    if not kinds:
        raise errors[0]
    sheets = sheets_in(list(kinds.values()), settings, Findings(""))
    return list({(*s.titles, drives(s.name)): s for s in reversed(sheets)}.values())[::-1]


def _varying(sheets: Sequence[Sheet], settings: LogSettings) -> set[tuple[int, int]]:
    """The places of the columns that hold more than one number, in the first rows of a long log."""
    found = set()
    for number, sheet in enumerate(sheets):
        start = replace(sheet, batches=lambda *given, s=sheet: islice(s.batches(*given), 10))  # type: ignore[misc]
        columns = {str(index): index for index in range(len(sheet.titles))}
        with suppress(*[LogError] * (len(sheets) > 1)):
            for index, cells in read_cells(start, columns, settings, Findings("")).items():
                if len(np.unique(cells.values[np.isfinite(cells.values)])) > 1:
                    found.add((number, int(index)))
    return found
